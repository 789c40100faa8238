"""All that stands in for the plant."""
