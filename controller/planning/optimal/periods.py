"""What the step can do in a period, and what that costs, for every error, fleet and level of charge."""

from typing import NamedTuple

import numpy as np

from controller.planning import flows
from controller.planning.fleets import Fleets, dearest_per_kwh
from controller.planning.problem import Problem
from controller.series.series import Floats, Series

# The powers tried, as shares of the way to the most discharge, and below zero to the most charge.
ISLAND_SHARES = np.array([0.0, 0.5, 1.0, -1.0])[:, None, None, None]
GRID_SHARES = np.array([0.0, 1 / 3, 2 / 3, 1.0, -1 / 3, -2 / 3, -1.0])[:, None, None, None]
# However quick a start is, a shortfall counts for this share of a period.
LEAST_EXPOSURE = 0.3
ROUNDING_KW = 1e-3


class Options(NamedTuple):
    """Each broadcasts to [period, option, fleet, error, level]. Energy is counted in levels."""

    idle_cost: Floats
    move: Floats  # if there is the energy, or the room
    cost_per_level: Floats
    least: Floats  # the bounds on a move
    most: Floats


class Periods(NamedTuple):
    problem: Problem
    fleets: Fleets
    levels: int
    wear_per_kwh: float

    @property
    def level_kwh(self) -> float:
        battery = self.problem.site.battery
        return (
            (battery.soc_max - battery.soc_min) * battery.energy_kwh / (self.levels - 1) if battery else 1.0
        )

    def options(self, usual: Series, errors_kw: Floats, delay_s: float) -> Options:
        """`delay_s` is how long a start takes, and so how long a surprise leaves the reserve short."""
        site, battery, hours = self.problem.site, self.problem.site.battery, usual.step_s / 3600
        cases = self._cases(usual, errors_kw[:, None])
        stored_kwh = np.arange(self.levels, dtype=np.float64) * self.level_kwh
        charge_kw, held_kwh, short_per_h = np.zeros(1), np.zeros(1), np.zeros(1)
        if battery:
            socs = battery.soc_min + stored_kwh / battery.energy_kwh
            charge_kw = np.array([battery.most_charge_kw(soc, hours) for soc in socs.tolist()])
        if site.grid:
            battery_kw = self._powers(
                cases.net_kw + site.grid.export_limit_kw,
                site.grid.import_limit_kw - cases.net_kw,
                np.zeros(1),
            )
        else:
            battery_kw, safe_kw, held_kwh, short_per_h = self._on_the_island(
                cases, stored_kwh, hours, delay_s
            )
            charge_kw = np.minimum(charge_kw, safe_kw)
        idle_per_h = self._per_h(cases, np.zeros(1))
        more_per_h = (
            self._per_h(cases, battery_kw) + self.wear_per_kwh * np.maximum(0.0, battery_kw) - idle_per_h
        )
        move, most = (
            flows.drawn_kw(battery, kw) * (-hours / self.level_kwh) if battery else 0 * kw
            for kw in (battery_kw, -charge_kw)
        )
        return Options(
            (idle_per_h + short_per_h) * hours,
            move,
            more_per_h * hours / np.where(move == 0, np.inf, move),
            np.minimum(0.0, held_kwh - stored_kwh) / self.level_kwh,
            most,
        )

    def _cases(self, usual: Series, errors_kw: Floats) -> flows.Cases:
        """An error is the wind's as far as it can be, then the sun's, then the load's."""
        site = self.problem.site
        cases = flows.cases_of(site, usual, axes=5)
        net_kw = cases.net_kw + errors_kw
        wind_kw = np.clip(cases.wind_kw - errors_kw, 0.0, site.wind.rated_kw if site.wind else 0.0)
        sunniest_kw = np.minimum(2 * cases.pv_kw, site.pv.rated_kw if site.pv else 0.0)
        pv_kw = np.clip(cases.load_kw - wind_kw - net_kw, 0.0, sunniest_kw)
        load_kw = cases.load_kw if site.grid else net_kw + wind_kw + pv_kw
        return cases._replace(load_kw=load_kw, wind_kw=wind_kw, pv_kw=pv_kw)

    def _powers(self, room_kw: Floats, supply_kw: Floats, forced_kw: Floats) -> Floats:
        """Surplus is stored, and `forced_kw` given, before the plan has a say. Surplus is negative room."""
        site = self.problem.site
        if site.battery is None:
            return 0 * room_kw
        rated_kw, shares = site.battery.power_kw, GRID_SHARES if site.grid else ISLAND_SHARES
        highest_kw = room_kw.clip(-rated_kw, rated_kw)
        first_kw = np.minimum(highest_kw, forced_kw)
        lowest_kw = np.where(first_kw > 0, first_kw, np.minimum(first_kw, -supply_kw.clip(0.0, rated_kw)))
        ways_kw = np.where(shares > 0, highest_kw - first_kw, first_kw - lowest_kw)
        powers_kw: Floats = first_kw + shares * ways_kw
        return powers_kw

    def _per_h(self, cases: flows.Cases, battery_kw: Floats) -> Floats:
        site = self.problem.site
        if grid := site.grid:
            export_kw = flows.export_kw(site, cases, battery_kw)
            return -cases.price_per_kwh * np.minimum(export_kw, grid.export_limit_kw)
        fleet, asked_kw = np.arange(len(self.fleets))[:, None, None], cases.net_kw - battery_kw
        beyond_kw: Floats = np.maximum(0.0, asked_kw - self.fleets.max_kw[fleet])
        return self.fleets.cost_per_h(fleet, asked_kw) + dearest_per_kwh(self.problem) * beyond_kw

    def _on_the_island(
        self, cases: flows.Cases, stored_kwh: Floats, hours: float, delay_s: float
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """The powers to try, the most charge, the energy held as reserve, and the price of any shortfall.

        As in the step, the battery never takes the reserve below what it is when idle.
        """
        site, fleets = self.problem.site, self.fleets
        battery, rule = site.battery, site.reserve
        assert rule is not None
        min_kw, max_kw, largest_kw = (
            kw[:, None, None] for kw in (fleets.min_kw, fleets.max_kw, fleets.largest_kw)
        )
        lack_kw = flows.reserve_lack_kw(site, cases, min_kw, max_kw, largest_kw, np.zeros(1))
        room_kw = cases.net_kw - min_kw
        energy_kw = np.minimum(
            flows.reserve_energy_kw(site, stored_kwh), battery.power_kw if battery else 0.0
        )
        margin_kw, forced_kw, held_kwh = -lack_kw, np.zeros(1), np.zeros(1)
        if battery and rule.battery_counts:
            margin_kw = energy_kw - lack_kw
            # What the fleet cannot carry drains the battery all through the period.
            forced_kw = np.maximum(0.0, cases.net_kw - max_kw)
            margin_kw = margin_kw - forced_kw * max(0.0, hours * 3600 / rule.hold_s - 1)
            held_kwh = flows.drawn_kw(battery, lack_kw.clip(0.0, battery.power_kw)) * (rule.hold_s / 3600)
        elif battery and (freed_share := 1 - rule.discharge_share):
            lasting_kw = np.minimum(battery.power_kw, flows.sustained_kw(battery, stored_kwh, hours))
            margin_kw = freed_share * room_kw.clip(0.0, lasting_kw) - lack_kw
            forced_kw = np.maximum(0.0, lack_kw) / freed_share
        share, exposure = np.where(margin_kw < -ROUNDING_KW, 1.0, 0.0), 1.0
        if delay_s:
            # The fleet meets all the errors around each one listed, of which only a share may leave it short.
            width_kw = np.abs(np.gradient(margin_kw, axis=3)) + ROUNDING_KW
            share = np.clip(0.5 - (margin_kw + ROUNDING_KW) / width_kw, 0.0, 1.0)
            exposure = min(1.0, max(LEAST_EXPOSURE, delay_s / 3600 / hours))
        short_kw = exposure * (share * largest_kw.max() + np.maximum(0.0, -margin_kw))
        return (
            self._powers(room_kw, max_kw - cases.net_kw, forced_kw),
            np.maximum(0.0, energy_kw - lack_kw),
            held_kwh,
            site.planning.shortfall_weight * dearest_per_kwh(self.problem) * short_kw,
        )
