"""All the turbines, or all the PV inverters, as one."""

import math

from sim_hw.plant.park import Park

# A park on a grid gives less above this frequency, at this droop: the usual defaults of European grid codes.
HIGH_FREQUENCY_HZ = 0.2
DROOP_SHARE = 0.05


class Parks:
    """What is set here is shared out. The sums are kept, as they are read in every step."""

    def __init__(self, parks: list[Park]) -> None:
        self._parks, self.rated_kw = parks, sum([park.rated_kw for park in parks])
        self._power_kw = self._available_kw = 0.0
        self._before_kw: list[float] | None = None

    @property
    def power_kw(self) -> float:
        return self._power_kw

    @power_kw.setter
    def power_kw(self, power_kw: float) -> None:
        for park in self._parks:
            share = park.power_kw / self._power_kw if self._power_kw else park.rated_kw / self.rated_kw
            park.power_kw = share * power_kw
        self._power_kw = power_kw

    @property
    def available_kw(self) -> float:
        return self._available_kw

    @available_kw.setter
    def available_kw(self, power_kw: float) -> None:
        power_kw, self._available_kw = min(self.rated_kw, max(0.0, power_kw)), 0.0
        for park in self._parks:
            park.available_kw = power_kw * (park.rated_kw / self.rated_kw) * park.light_share
            self._available_kw += park.available_kw

    @property
    def limit_kw(self) -> float:
        return sum([park.limit_kw for park in self._parks])

    @limit_kw.setter
    def limit_kw(self, limit_kw: float) -> None:
        """As an operator would: each gets a like share, and those that cannot keep to theirs are stopped."""
        rated_kw = self.rated_kw
        for park in self._parks:
            park.limit_kw = limit_kw * (park.rated_kw / rated_kw)
            if len(self._parks) > 1 and park.limit_kw < park.min_share * park.rated_kw:
                least_kw = park.min_share * park.rated_kw
                park.limit_kw = least_kw if min(least_kw, park.available_kw) <= limit_kw else 0.0
                limit_kw -= min(park.limit_kw, park.available_kw)
            else:
                limit_kw -= park.limit_kw
            rated_kw -= park.rated_kw

    @property
    def cut_out(self) -> bool:
        return bool(self._parks) and self._parks[0].cut_out

    @cut_out.setter
    def cut_out(self, cut_out: bool) -> None:
        for park in self._parks:
            park.cut_out = cut_out

    def answer_frequency(self, frequency_hz: float, nominal_hz: float) -> None:
        """Each gives less than it did when the frequency became too high, whatever its limit."""
        if (over_hz := frequency_hz - nominal_hz - HIGH_FREQUENCY_HZ) > 0:
            self._before_kw = self._before_kw or [park.power_kw for park in self._parks]
            for park, before_kw in zip(self._parks, self._before_kw, strict=True):
                park.frequency_cap_kw = before_kw * max(0.0, 1 - over_hz / (DROOP_SHARE * nominal_hz))
        elif self._before_kw:
            self._before_kw = None
            for park in self._parks:
                park.frequency_cap_kw = math.inf

    def settle(self, step_s: float) -> None:
        self._power_kw = 0.0
        for park in self._parks:
            park.settle(step_s)
            self._power_kw += park.power_kw

    def move(self, step_s: float, lag_share: float) -> None:
        self._power_kw = 0.0
        for park in self._parks:
            park.move(step_s, lag_share)
            self._power_kw += park.power_kw

    def wait(self, step_s: float) -> None:
        for park in self._parks:
            park.wait(step_s)
