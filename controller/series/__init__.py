"""Time series and price files in, tidy arrays out."""
