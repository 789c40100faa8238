"""What the step can do in a period, and what that costs, for every error, set-up and level of charge.

A set-up is what carries over from period to period besides the charge: an island's fleet, or the peak of
import that a grid site has to pay for.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from controller.planning import flows
from controller.planning.fleets import dearest_per_kwh
from controller.planning.problem import Problem
from controller.series.import_prices import import_prices
from controller.series.series import PRICE, Floats, Series


class Stretch(NamedTuple):
    """Periods of one length."""

    usual: Series
    errors_kw: Floats  # [period, error]
    chances: Floats  # [error, next error]
    delay_s: float = 0.0  # how long a start takes, and so how long a surprise leaves the reserve short

    @property
    def is_late(self) -> bool:
        """Whether a fleet has to be chosen a period before its error is known."""
        return 2 * self.delay_s >= self.usual.step_s

    def rows(self, first: int, last: int) -> "Stretch":
        return self._replace(usual=self.usual.rows(first, last), errors_kw=self.errors_kw[first:last])


class Options(NamedTuple):
    """Each broadcasts to [period, option, set-up, error, level]. Energy is counted in levels."""

    idle_cost: Floats
    move: Floats  # if there is the energy, or the room
    cost_per_level: Floats
    least: Floats  # the bounds on a move
    most: Floats
    surprise_cost: Floats | None = None  # of meeting the error with the last period's set-up


class Periods(ABC):
    def __init__(self, problem: Problem, levels: int, wear_per_kwh: float) -> None:
        self.site, self.wear_per_kwh = problem.site, wear_per_kwh
        self.dearest_per_kwh, battery = dearest_per_kwh(problem), problem.site.battery
        self.levels, self.level_kwh = 1, 1.0
        if battery:
            self.levels = levels
            self.level_kwh = (battery.soc_max - battery.soc_min) * battery.energy_kwh / (levels - 1)
        self.stored_kwh = np.arange(self.levels, dtype=np.float64) * self.level_kwh

    @abstractmethod
    def options(self, stretch: Stretch) -> Options: ...

    @abstractmethod
    def after_choosing(self, costs: Floats) -> Floats:
        """The least cost from each set-up, where `costs` are those of going on with each."""

    def _cases(
        self, stretch: Stretch, most_load_error_kw: float = np.inf, darkest_share: float = 0.0
    ) -> flows.Cases:
        """An error is the wind's as far as it can be, then the sun's, then the load's."""
        site, errors_kw = self.site, stretch.errors_kw[:, None, None, :, None]
        cases = flows.cases_of(site, stretch.usual, axes=5)
        net_kw = cases.net_kw + errors_kw
        wind_kw = np.clip(cases.wind_kw - errors_kw, 0.0, site.wind.rated_kw if site.wind else 0.0)
        sunniest_kw = np.minimum(2 * cases.pv_kw, site.pv.rated_kw if site.pv else 0.0)
        pv_kw = np.clip(
            cases.load_kw - wind_kw - net_kw,
            np.minimum(darkest_share * cases.pv_kw, sunniest_kw),
            sunniest_kw,
        )
        left_kw = (net_kw + wind_kw + pv_kw - cases.load_kw).clip(-most_load_error_kw, most_load_error_kw)
        return cases._replace(load_kw=cases.load_kw + left_kw, wind_kw=wind_kw, pv_kw=pv_kw)

    def _most_charge_kw(self, hours: float) -> Floats:
        if (battery := self.site.battery) is None:
            return np.zeros(1)
        socs = battery.soc_min + self.stored_kwh / battery.energy_kwh
        return np.array([battery.most_charge_kw(soc, hours) for soc in socs.tolist()])

    def _lasting_kw(self, hours: float) -> Floats:
        """The most discharge, by level, for so long."""
        if (battery := self.site.battery) is None:
            return np.zeros(1)
        return np.minimum(battery.power_kw, flows.sustained_kw(battery, self.stored_kwh, hours))

    def _move(self, battery_kw: Floats, hours: float) -> Floats:
        battery = self.site.battery
        return flows.drawn_kw(battery, battery_kw) * (-hours / self.level_kwh) if battery else 0 * battery_kw

    def _moves(self, battery_kw: Floats, more_per_h: Floats, hours: float) -> tuple[Floats, Floats]:
        """Each power's move, and its cost per level. `more_per_h` is what it costs beyond idling."""
        move = self._move(battery_kw, hours)
        more_per_h = more_per_h + self.wear_per_kwh * np.maximum(0.0, battery_kw)
        return move, more_per_h * hours / np.where(move == 0, np.inf, move)


def final_worth_per_kwh(problem: Problem) -> float:
    """Energy left at the horizon will earn the mean price, or will save the cheapest fuel."""
    site, battery, series = problem.site, problem.site.battery, problem.series
    if battery is None:
        return 0.0
    if site.grid:
        prices = import_prices(site, series)
        prices = series[PRICE] if prices is None else np.where(series.net_kw > 0, prices, series[PRICE])
        saving = float(prices.mean()) / 1000
    else:
        saving = min(unit.curve.b + 2 * unit.curve.c * unit.curve.min_kw for unit in site.units)
    return (
        max(0.0, saving - battery.wear_per_mwh / 1000) * battery.power_kw / battery.drawn_kw(battery.power_kw)
    )
