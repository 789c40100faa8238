"""An island's feeders, and its way back from a blackout."""
