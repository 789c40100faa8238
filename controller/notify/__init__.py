"""Calls people out, from a process apart from the controller."""
