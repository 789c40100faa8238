"""What a seed decides. Each file holds a table that is meant to grow."""
