"""Judges the devices: from their readings to a snapshot, with a reason for every doubt."""
