"""Limits for the wind park and the PV plant."""
