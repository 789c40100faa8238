"""A running `sim-hw` in a tester's hands: what `sim-do` asks of it, and what it shows."""
