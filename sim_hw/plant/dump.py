"""Flexible loads: a dump load, a boiler or stoves."""

import math
from dataclasses import dataclass


@dataclass(slots=True)
class DumpLoad:
    rated_kw: float
    stages: int | None = None
    setpoint_kw: float = 0.0
    power_kw: float = 0.0
    is_hot: bool = False  # its own thermostat has cut it out

    def move(self, lag_share: float) -> None:
        wanted_kw = 0.0 if self.is_hot else max(0.0, min(self.rated_kw, self.setpoint_kw))
        if self.stages:
            step_kw = self.rated_kw / self.stages
            wanted_kw = math.floor(wanted_kw / step_kw + 0.01) * step_kw
        self.power_kw += lag_share * (wanted_kw - self.power_kw)


class DumpLoads:
    """All of them as one. What is set here is shared out by rating."""

    def __init__(self, loads: list[DumpLoad]) -> None:
        self._loads, self.rated_kw = loads, sum([load.rated_kw for load in loads])

    @property
    def power_kw(self) -> float:
        return sum([load.power_kw for load in self._loads]) if self._loads else 0.0

    @power_kw.setter
    def power_kw(self, power_kw: float) -> None:
        for load in self._loads:
            load.power_kw = power_kw * (load.rated_kw / self.rated_kw)

    @property
    def setpoint_kw(self) -> float:
        return sum([load.setpoint_kw for load in self._loads])

    @setpoint_kw.setter
    def setpoint_kw(self, power_kw: float) -> None:
        for load in self._loads:
            load.setpoint_kw = power_kw * (load.rated_kw / self.rated_kw)

    def move(self, lag_share: float) -> None:
        for load in self._loads:
            load.move(lag_share)
