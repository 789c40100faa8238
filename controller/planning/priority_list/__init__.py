"""The planner `priority-list`."""
