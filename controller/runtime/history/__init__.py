"""What happened, in SQLite: every cycle for days, and summaries and events for years."""
