"""A span of the history as one HTML file, to read after something has gone wrong."""
