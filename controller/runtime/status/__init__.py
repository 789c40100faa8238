"""What the site is doing, as one document for the terminal, the page and SCADA."""
