"""One battery module behind an inverter that adds its droop to its set-point."""

import math
from typing import NamedTuple

from controller.site.battery import Battery
from controller.site.simulation import Simulation


class Droop(NamedTuple):
    deadband_hz: float
    share: float  # the change in frequency, as a share of nominal, that moves the power by its rating
    response_s: float = 0.0  # the time to 90 % of a step
    # Above nominal frequency, where they differ
    over_deadband_hz: float | None = None
    over_share: float | None = None


class Inverter:
    factory_droop: Droop | None = None

    def __init__(self, name: str, battery: Battery, physics: Simulation) -> None:
        self.name, self.physics = name, physics
        self.battery = battery  # the whole battery as it really is; this is one of its modules
        self.rated_kw = battery.module_kw
        self.soc, self.power_kw = battery.soc_start, 0.0
        # Commands
        self.setpoint_kw = 0.0
        self.droop = self.factory_droop
        self.running = self.is_awake = True
        self.may_energise = False  # a dead bus
        # As it was commissioned: the share of nominal frequency that its rating moves it by while it forms.
        self.forming_share: float | None = None
        self.is_dark = False  # it has lost the bus, and waits for it or for leave to energise it
        self.reactive_kvar = 0.0
        # What a scenario may break
        self.connected = True
        self.charge_limit_kw = self.discharge_limit_kw = math.inf
        self.droop_dead = False
        self.follows_grid = False  # it has fallen back from forming
        self.soc_error = 0.0
        # Where the battery management ends a discharge and a charge.
        self.empty_soc = battery.soc_min + physics.bms_cut_off_soc
        self.full_soc = battery.soc_max - physics.bms_cut_off_soc
        # These are read in every step, and a table's attributes are slow to read.
        self._taper_soc, self._lag_s = physics.bms_taper_soc, physics.inverter_lag_s
        self._modules, self._energy_kwh = battery.modules, battery.energy_kwh
        self._standby_soc_per_h = physics.standby_loss_share * battery.power_kw / battery.energy_kwh
        self._most_soc_per_h = 1.01 * battery.drawn_kw(battery.power_kw) / battery.energy_kwh
        self._has_charge_controller = battery.charge_controller is not None

    @property
    def reported_soc(self) -> float:
        return min(1.0, max(0.0, self.soc + self.soc_error))

    def limits_kw(self) -> tuple[float, float]:
        """The charge and discharge limits that the battery management reports."""
        if self.physics.bms_reports_limits or not (self.connected and self.running):
            return self.true_limits_kw()
        return self.rated_kw, self.rated_kw

    def true_limits_kw(self) -> tuple[float, float]:
        """Those that it enforces."""
        if not (self.connected and self.running):
            return 0.0, 0.0
        charge_kw = min(self.rated_kw, self.charge_limit_kw) if self.soc < self.full_soc else 0.0
        discharge_kw = min(self.rated_kw, self.discharge_limit_kw) if self.soc > self.empty_soc else 0.0
        if self._taper_soc:
            kw_per_soc = self.rated_kw / self._taper_soc
            charge_kw = min(charge_kw, kw_per_soc * max(0.0, self.battery.soc_max - self.soc))
            discharge_kw = min(discharge_kw, kw_per_soc * max(0.0, self.soc - self.battery.soc_min))
        return charge_kw, discharge_kw

    def within_limits(self, power_kw: float, hours: float) -> float:
        """The part of a power that the cells can keep up for so long."""
        if power_kw == 0 or not (self.connected and self.running):
            return 0.0
        soc, near_soc = self.soc, self._taper_soc + self._most_soc_per_h * hours
        if power_kw > 0:
            if soc - self.empty_soc > near_soc:
                return min(power_kw, self.discharge_limit_kw, self.rated_kw)
            cells_kw = self.battery.most_discharge_kw(soc - self.physics.bms_cut_off_soc, hours)
            return min(power_kw, self.true_limits_kw()[1], cells_kw / self._modules)
        if self.full_soc - soc > near_soc and not self._has_charge_controller:
            return -min(-power_kw, self.charge_limit_kw, self.rated_kw)
        cells_kw = self.battery.most_charge_kw(soc + self.physics.bms_cut_off_soc, hours)
        return -min(-power_kw, self.true_limits_kw()[0], cells_kw / self._modules)

    @property
    def says_forming(self) -> bool:
        is_set_to = self.forming_share is not None and self.is_awake and not self.follows_grid
        return is_set_to and self.running and self.connected and not self.is_dark

    @property
    def is_forming(self) -> bool:
        return self.says_forming and not self.droop_dead

    def forming_range_kw(self, hours: float) -> tuple[float, float]:
        """The least and the most that it can give, beside the reactive power that it carries."""
        rated_kva = (self.battery.power_kva or self.battery.power_kw) / self._modules
        most_kw = math.sqrt(max(0.0, rated_kva**2 - self.reactive_kvar**2))
        return self.within_limits(-most_kw, hours), self.within_limits(most_kw, hours)

    @property
    def answers_frequency(self) -> bool:
        return self.is_forming or (self.droop is not None and not self.droop_dead)

    @property
    def response_s(self) -> float:
        """How long its droop really takes to 90 % of a step."""
        return self._lag_s * math.log(10)

    def accepts(self, droop: Droop) -> bool:
        return True

    def droop_kw(self, error_hz: float, nominal_hz: float) -> float:
        droop = self.droop
        if droop is None or self.droop_dead or abs(error_hz) <= droop.deadband_hz:
            return 0.0
        beyond_hz = error_hz - math.copysign(droop.deadband_hz, error_hz)
        return -beyond_hz / (droop.share * nominal_hz) * self.rated_kw

    def move(self, error_hz: float, nominal_hz: float, step_s: float) -> None:
        """One short step, at the frequency that it measures."""
        hours = step_s / 3600
        self.power_kw = self.within_limits(self._wanted_kw(error_hz, nominal_hz, step_s), hours)
        self.store(hours)

    def black_out(self) -> None:
        self.power_kw, self.is_dark = 0.0, True

    def store(self, hours: float) -> None:
        if self.power_kw:
            self.soc -= self.battery.drawn_kw(self.power_kw * self._modules) * hours / self._energy_kwh
        if self._standby_soc_per_h and self.connected:
            self.soc = max(0.0, self.soc - self._standby_soc_per_h * hours)

    def _wanted_kw(self, error_hz: float, nominal_hz: float, step_s: float) -> float:
        """Its power at the end of the step, if the cells allow it."""
        target_kw, rated_kw = self.setpoint_kw + self.droop_kw(error_hz, nominal_hz), self.rated_kw
        target_kw = rated_kw if target_kw > rated_kw else -rated_kw if target_kw < -rated_kw else target_kw
        return self.power_kw + (1 - math.exp(-step_s / self._lag_s)) * (target_kw - self.power_kw)
