"""The loop around the control step, and all that it records."""
