"""Turns cycles into the lines of the log."""
