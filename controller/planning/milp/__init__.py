"""The planner `milp`."""
