"""A wind park, a turbine or a PV inverter, and how it answers its limit."""

import math
from dataclasses import dataclass

from sim_hw.plant.delay import Delay

# A limit of no more than this share of the rating is an order to stop.
STOP_SHARE = 0.005


@dataclass(slots=True)
class Park:
    rated_kw: float
    limit_kw: float
    available_kw: float = 0.0
    power_kw: float = 0.0
    cut_out: bool = False
    # How it differs from an ideal one
    available_gain: float = 1.0
    delay_s: float = 0.0
    ramp_share_per_s: float | None = None
    min_share: float = 0.0
    restart_s: float = 0.0
    light_share: float = 1.0  # of the wind or sun that its neighbours have
    # State
    frequency_cap_kw: float = math.inf  # its own answer to a high frequency, which overrides the limit
    stopped: bool = False
    _released_s: float = 0.0
    _ramped_kw: float = 0.0
    _delay: Delay | None = None

    @property
    def reported_available_kw(self) -> float:
        return self.available_gain * self.available_kw

    def settle(self, step_s: float) -> None:
        """Take the power that it would end a long step at."""
        self._ramped_kw = self._obeyed_kw(self.limit_kw, step_s)
        self.power_kw = max(0.0, min(self.available_kw, self._ramped_kw))
        if self.delay_s:
            self._delay = Delay(self.delay_s, self.limit_kw)

    def move(self, step_s: float, lag_share: float) -> None:
        """One short step, in which its lag closes `lag_share` of the gap."""
        limit_kw = self._delay.passed(self.limit_kw, step_s) if self._delay else self.limit_kw
        limit_kw = self._obeyed_kw(limit_kw, step_s)
        if self.ramp_share_per_s:
            # The ramp slows the answer to a limit, from the present power. It cannot slow the weather.
            most_kw = self.ramp_share_per_s * self.rated_kw * step_s
            from_kw = min(self._ramped_kw, max(self.power_kw, limit_kw))
            limit_kw = self._ramped_kw = min(from_kw + most_kw, max(from_kw - most_kw, limit_kw))
        if self.frequency_cap_kw < limit_kw:
            limit_kw = self.frequency_cap_kw
        self.power_kw += lag_share * (max(0.0, min(self.available_kw, limit_kw)) - self.power_kw)
        self.wait(step_s)

    def wait(self, step_s: float) -> None:
        if self.stopped:
            self._released_s += step_s

    def _obeyed_kw(self, limit_kw: float, step_s: float) -> float:
        """The limit as turbines can keep it: off, or at their minimum or more."""
        if not (self.min_share or self.restart_s):
            return limit_kw
        if self.cut_out or limit_kw <= STOP_SHARE * self.rated_kw:
            self.stopped, self._released_s = True, -math.inf
        elif self.stopped:
            self._released_s = max(0.0, self._released_s)
            self.stopped = self._released_s + step_s / 2 <= self.restart_s
        return 0.0 if self.stopped else max(limit_kw, self.min_share * self.rated_kw)
