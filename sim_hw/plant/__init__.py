"""The simulated plant's physics."""
