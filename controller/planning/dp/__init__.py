"""The planner `dp`."""
