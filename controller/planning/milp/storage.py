"""The battery's part of the programme."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from controller.planning.milp.program import Columns, Program, Term, earlier
from controller.planning.problem import Problem
from controller.series.series import Floats
from controller.site.battery import Battery, ChargeController

# Keeps the chords within 0.2 % of the battery's rating from the charge controller's curve.
TAPER_CHORDS = 16
# A converter that is on passes at least this share of its rating; with none it would draw nothing.
LEAST_SHARE = 1e-3
ROUNDING_SHARE = 1e-6


class Storage:
    """AC power each way, whether each way is in use, and the energy at each period's end."""

    def __init__(self, program: Program, problem: Problem, battery: Battery) -> None:
        self._program, self._problem, self._battery = program, problem, battery
        rated_kw, full_kwh, hours = battery.power_kw, battery.energy_kwh, problem.hours
        idle_kw, slope = battery.converter_loss
        self.first_kwh = problem.soc * full_kwh
        self.floor_kwh, self.ceiling_kwh = battery.soc_min * full_kwh, battery.soc_max * full_kwh
        self._below_kwh = max(0.0, self.floor_kwh - self.first_kwh)
        self._above_kwh = max(0.0, self.first_kwh - self.ceiling_kwh)
        lowest_kwh, highest_kwh = self.floor_kwh - self._below_kwh, self.ceiling_kwh + self._above_kwh
        self.energy = program.variables(highest_kwh, lower=lowest_kwh, size=full_kwh)
        self.charge = program.variables(rated_kw, size=rated_kw)
        self.discharge = program.variables(rated_kw, battery.wear_per_mwh / 1000 * hours, size=rated_kw)
        self.power: list[Term] = [(1.0, self.discharge), (-1.0, self.charge)]
        dc_in: list[Term] = [(1 / slope, self.charge)]
        dc_out: list[Term] = [(slope, self.discharge)]
        self._charging: Columns | None = None
        self._apart = np.zeros(program.periods, dtype=np.bool_)
        if idle_kw or self._below_kwh or self._above_kwh:
            self.keep_apart(np.ones(program.periods, dtype=np.bool_))
        if idle_kw and self._charging is not None:
            dc_in.append((-idle_kw / slope, self._charging))
            dc_out.append((idle_kw, self._discharging))
            least_kw = LEAST_SHARE * rated_kw
            program.require([(1.0, self.charge), (-idle_kw - least_kw, self._charging)], lower=0.0)
            program.require([(1.0, self.discharge), (-least_kw, self._discharging)], lower=0.0)
        first_kwh = (np.arange(program.periods) == 0) * self.first_kwh
        flows = [(-factor * battery.efficiency * hours, columns) for factor, columns in dc_in]
        flows += [(factor / battery.efficiency * hours, columns) for factor, columns in dc_out]
        program.require([(1.0, self.energy), (-1.0, earlier(self.energy, 1)), *flows], first_kwh, first_kwh)
        if battery.charge_controller:
            self._add_taper(battery.charge_controller)

    def keep_apart(self, periods: NDArray[np.bool_]) -> None:
        """Forbid charging and discharging at once in these periods. It takes integers, so only on demand."""
        self._apart |= periods
        program, rated_kw = self._program, self._battery.power_kw
        if self._charging is None:
            self._charging, self._discharging = program.variables(1.0), program.variables(1.0)
            program.require([(1.0, self._charging), (1.0, self._discharging)], upper=1.0)
            program.require([(1.0, self.charge), (-rated_kw, self._charging)], upper=0.0)
            program.require([(1.0, self.discharge), (-rated_kw, self._discharging)], upper=0.0)
            # A battery that starts outside its range may stay there, but not move further out.
            if below_kwh := self._below_kwh:
                program.require([(1.0, self.energy), (-below_kwh, self._discharging)], self.first_kwh)
            if above_kwh := self._above_kwh:
                program.require([(1.0, self.energy), (above_kwh, self._charging)], upper=self.first_kwh)
        program.integer[self._charging[periods]] = program.integer[self._discharging[periods]] = True

    def both_ways(self, values: Floats) -> NDArray[np.bool_]:
        least_kw = np.minimum(values[self.charge], values[self.discharge])
        return (least_kw > ROUNDING_SHARE * self._battery.power_kw) & ~self._apart

    def _add_taper(self, controller: ChargeController) -> None:
        """Chords lie under the controller's curve, so the cells accept whatever is planned."""
        rated_kw, (idle_kw, slope) = self._battery.power_kw, self._battery.converter_loss
        rate = controller.steepness / (1 + controller.offset) / self._battery.energy_kwh
        points_kwh = [2 * math.log(1 - k / TAPER_CHORDS) / rate for k in range(TAPER_CHORDS)]
        empty_kwh = -self._battery.energy_kwh
        for high_kwh, low_kwh in pairwise([*(kwh for kwh in points_kwh if kwh > empty_kwh), empty_kwh]):
            high_kw, low_kw = (rated_kw * (1 - math.exp(rate * kwh)) for kwh in (high_kwh, low_kwh))
            fall = (low_kw - high_kw) / (high_kwh - low_kwh)
            terms = [(1 / slope, self.charge), (fall, self.energy)]
            if self._charging is not None:
                terms.append((fall * self._above_kwh - idle_kw / slope, self._charging))
            limit_kw = high_kw + fall * (self.ceiling_kwh + high_kwh + self._above_kwh)
            self._program.require(terms, upper=limit_kw)

    def reserve(self, hold_s: float) -> Columns:
        """The smaller of the spare power and what the energy at the period's end sustains.

        The plan never counts on more than the rating, though stopping a charge would free more.
        """
        program, battery = self._program, self._battery
        idle_kw, slope = battery.converter_loss
        share = program.variables(battery.power_kw, size=battery.power_kw)
        program.require([(1.0, share), *self.power], upper=battery.power_kw)
        kwh_per_kw = hold_s / 3600 / battery.efficiency
        terms: list[Term] = [(1.0, self.energy), (-slope * kwh_per_kw, share)]
        if threshold_kwh := self._below_kwh + idle_kw * kwh_per_kw:
            holding = program.variables(1.0, integer=True)
            program.require([(1.0, share), (-battery.power_kw, holding)], upper=0.0)
            terms.append((-threshold_kwh, holding))
        program.require(terms, lower=self.floor_kwh - self._below_kwh)
        return share

    def replayed(self, values: Floats) -> tuple[Floats, Floats]:
        """Power and state of charge by the battery's own model, free of the solver's rounding."""
        battery, hours, soc = self._battery, self._problem.hours, self._problem.soc
        powers_kw, socs = [], []
        for power_kw in (values[self.discharge] - values[self.charge]).tolist():
            if abs(power_kw) < ROUNDING_SHARE * battery.power_kw:
                power_kw = 0.0
            elif power_kw > 0:
                power_kw = min(power_kw, battery.most_discharge_kw(soc, hours))
            else:
                power_kw = max(power_kw, -battery.most_charge_kw(soc, hours))
            soc -= battery.drawn_kw(power_kw) * hours / battery.energy_kwh
            powers_kw.append(power_kw)
            socs.append(soc)
        return np.array(powers_kw), np.array(socs)
