"""A feeder's breaker, and the load behind it."""

import math
from dataclasses import dataclass

# Thermostats and pumps have all switched on after about this long with no supply.
COOLING_S = 60.0


@dataclass(slots=True)
class SimFeeder:
    name: str
    share: float  # of the island's load
    is_closed: bool = True
    cold: float = 0.0  # from 0 to 1: how much of its cold load it has built up
    power_kw: float = 0.0
    # What a scenario may break
    remote: bool = True
    tripped: bool = False
    breaker_stuck: bool = False

    def operate(self, close: bool) -> None:
        """By remote control."""
        if self.remote and not self.breaker_stuck and not (close and self.tripped):
            self.is_closed = close

    def wait(self, is_live: bool, cold_load_s: float, step_s: float) -> None:
        if is_live and self.is_closed:
            self.cold *= math.exp(-step_s / cold_load_s)
        else:
            self.cold = 1 - (1 - self.cold) * math.exp(-step_s / COOLING_S)
