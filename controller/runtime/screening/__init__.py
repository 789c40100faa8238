"""Decides which readings to trust, and makes the snapshot of those."""
