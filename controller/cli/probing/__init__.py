"""What `bessctl probe` does. Nothing here writes to a device."""
