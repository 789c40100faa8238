"""The `optimal` strategy's planner: the course that is expected, and an outlook for when it proves wrong."""
