"""The planners of the `priority` strategies."""
