"""The settings of under-frequency load shedding."""

# Frequency as a share of nominal, and the share of the load that goes.
SHEDDING_STAGES = ((0.980, 0.10), (0.974, 0.15), (0.968, 0.25))
SHEDDING_DELAY_S = 0.1
RECONNECT_AFTER_S = 60.0
