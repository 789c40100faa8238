"""Forecasts, planners and the plan checker. Pure, like the control step."""
