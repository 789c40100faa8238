"""The pure control step: no I/O, no clock, no randomness."""
