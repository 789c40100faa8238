"""One battery module behind its inverter."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from controller.site.battery import Battery


class Droop(NamedTuple):
    deadband_hz: float
    share: float  # the change in frequency, as a share of nominal, that moves the power by its rating


@dataclass(slots=True)
class Inverter:
    name: str
    battery: Battery  # the whole battery as it really is; this is one of its modules
    soc: float
    power_kw: float = 0.0
    # Commands
    setpoint_kw: float = 0.0
    droop: Droop | None = None
    running: bool = True
    # What a scenario may break
    connected: bool = True
    charge_limit_kw: float = math.inf
    discharge_limit_kw: float = math.inf
    droop_dead: bool = False
    soc_error: float = 0.0

    @property
    def reported_soc(self) -> float:
        return min(1.0, max(0.0, self.soc + self.soc_error))

    def limits_kw(self) -> tuple[float, float]:
        """The charge and discharge limits that the battery management reports."""
        if not (self.connected and self.running):
            return 0.0, 0.0
        rated_kw = self.battery.module_kw
        return (
            min(rated_kw, self.charge_limit_kw) if self.soc < self.battery.soc_max else 0.0,
            min(rated_kw, self.discharge_limit_kw) if self.soc > self.battery.soc_min else 0.0,
        )

    def within_limits(self, power_kw: float, hours: float) -> float:
        """The part of a power that the cells can keep up for so long."""
        if power_kw == 0 or not (self.connected and self.running):
            return 0.0
        battery = self.battery
        if power_kw > 0:
            return min(
                power_kw,
                self.discharge_limit_kw,
                battery.most_discharge_kw(self.soc, hours) / battery.modules,
            )
        return -min(
            -power_kw, self.charge_limit_kw, battery.most_charge_kw(self.soc, hours) / battery.modules
        )

    @property
    def answers_frequency(self) -> bool:
        return self.droop is not None and not self.droop_dead

    def droop_kw(self, error_hz: float, nominal_hz: float) -> float:
        if self.droop is None or self.droop_dead or abs(error_hz) <= self.droop.deadband_hz:
            return 0.0
        beyond_hz = error_hz - math.copysign(self.droop.deadband_hz, error_hz)
        return -beyond_hz / (self.droop.share * nominal_hz) * self.battery.module_kw

    def store(self, hours: float) -> None:
        if self.power_kw:
            battery = self.battery
            self.soc -= battery.drawn_kw(self.power_kw * battery.modules) * hours / battery.energy_kwh
