"""What each move of the stored energy costs in each period. Limits are priced, so that none is in the way."""

import math
from collections.abc import Iterator

import numpy as np

from controller.control.demand import QUARTER_S
from controller.control.reserve import firm_kw
from controller.planning import flows
from controller.planning.dp.lattice import Lattice
from controller.planning.fleets import Fleets, Indexes, dearest_per_kwh, least_genset_kw
from controller.planning.problem import Problem
from controller.series.series import Floats, Series

# Prices for a kWh, as multiples of the dearest kWh at the site.
UNSERVED = 1e6
RESERVE_SHORT = 1e4
NOWHERE_TO_GO = 1e4
ENERGY_OWED = 1e3
# These two only break ties.
DUMPED = 1e-5
CYCLED = 1e-7
# Costs are worked out for about this many moves at a time, which bounds the memory.
CHUNK_MOVES = 200_000
TAPER_POINTS = 65
ROUNDING = 1e-6


class Costs:
    """Stored energy counts from the lowest state of charge."""

    def __init__(self, problem: Problem, fleets: Fleets, final_worth_per_kwh: float | None) -> None:
        self._site, self._fleets, self._hours = problem.site, fleets, problem.hours
        self._final_worth_per_kwh, self._dearest_per_kwh = final_worth_per_kwh, dearest_per_kwh(problem)
        if grid := problem.site.grid:
            self._dearest_per_kwh += grid.demand_charge_per_kw / problem.hours / 100
        self._least_kw = least_genset_kw(problem)
        self._short_per_kw = RESERVE_SHORT * self._dearest_per_kwh * problem.hours
        self._usable_kwh = self.start_kwh = 0.0
        self._taper: tuple[Floats, Floats] | None = None
        if battery := problem.site.battery:
            self._usable_kwh = (battery.soc_max - battery.soc_min) * battery.energy_kwh
            self.start_kwh = (problem.soc - battery.soc_min) * battery.energy_kwh
            if battery.charge_controller:
                socs = np.linspace(battery.soc_min, battery.soc_max, TAPER_POINTS)
                most_kw = [battery.most_charge_kw(soc, problem.hours) for soc in socs.tolist()]
                # The curve is concave, so straight pieces stay below it.
                self._taper = (socs - battery.soc_min) * battery.energy_kwh, np.array(most_kw)

    def at_the_end(self, lattice: Lattice) -> Floats:
        stored_kwh: Floats = lattice.lowest_kwh[-1] + lattice.gap_kwh * np.arange(lattice.levels)
        if self._final_worth_per_kwh is not None:
            return -self._final_worth_per_kwh * stored_kwh
        # From above its range, the battery can come back only to the highest level within it.
        excused_kwh = (
            ROUNDING + (lattice.lenient or self.start_kwh > self._usable_kwh + ROUNDING) * lattice.gap_kwh
        )
        owed_kwh = np.maximum(0.0, min(self.start_kwh, self._usable_kwh) - stored_kwh - excused_kwh)
        return ENERGY_OWED * self._dearest_per_kwh * owed_kwh

    def by_period(self, stretch: Series, lattice: Lattice, fleet: Indexes, order: int) -> Iterator[Floats]:
        """[fleet, level, move] for each period, backwards if `order` is -1. The one array is used again."""
        rows, count, moves = len(stretch), fleet.shape[1], 2 * lattice.reach + 1
        excused_kw = lattice.lenient * lattice.gap_kwh / self._hours
        costs = np.empty((count, lattice.levels, moves))
        chunk = max(1, CHUNK_MOVES // (max(count, lattice.levels) * moves))
        for first in range(0, rows, chunk)[::order]:
            last = min(rows, first + chunk)
            battery_kw, barred, held = self._of_the_battery(lattice, first, last)
            part = stretch.rows(first, last)
            fixed, share = self._of_the_plant(part, fleet[first:last, :, None], battery_kw, excused_kw)
            for row in range(last - first)[::order]:
                if share is None:
                    np.add(fixed[row, :, None], barred[row], out=costs)
                else:
                    np.subtract(share[row, :, None], held[row], out=costs)
                    np.maximum(costs, barred[row], out=costs)
                    costs += fixed[row, :, None]
                yield costs

    def _of_the_battery(self, lattice: Lattice, first: int, last: int) -> tuple[Floats, Floats, Floats]:
        """Each move's power; then by [period, level, move], infinity where barred, and the reserve held."""
        battery = self._site.battery
        if battery is None:
            nothing = np.zeros((last - first, 1, 1))
            return nothing, nothing, nothing
        lowest_kwh = lattice.lowest_kwh[first : last + 1, None, None]
        gain_kwh = np.diff(lowest_kwh, axis=0) + lattice.gap_kwh * np.arange(
            -lattice.reach, lattice.reach + 1
        )
        gain_kwh[np.abs(gain_kwh) < ROUNDING] = 0.0
        battery_kw = flows.power_for(battery, gain_kwh, self._hours)
        possible = (np.abs(battery_kw) <= battery.power_kw + ROUNDING) & ((battery_kw != 0) | (gain_kwh == 0))
        before_kwh = lowest_kwh[:-1] + lattice.gap_kwh * np.arange(lattice.levels)[:, None]
        if np.ptp(lowest_kwh) == 0:
            before_kwh, gain_kwh, possible = before_kwh[:1], gain_kwh[:1], possible[:1]
        after_kwh = before_kwh + gain_kwh
        # A battery that starts outside its range may stay there or come back, but goes no further.
        possible = possible & (after_kwh >= np.minimum(before_kwh, -ROUNDING))
        possible &= after_kwh <= np.maximum(before_kwh, self._usable_kwh + ROUNDING)
        if self._taper:
            possible &= -battery_kw[: len(possible)] <= np.interp(before_kwh, *self._taper) + ROUNDING
        barred = np.where(possible, 0.0, math.inf)
        after_kwh += lattice.lenient * lattice.gap_kwh
        held = self._short_per_kw * flows.reserve_energy_kw(self._site, after_kwh)
        shape = (last - first, *possible.shape[1:])
        return battery_kw, np.broadcast_to(barred, shape), np.broadcast_to(held, shape)

    def _of_the_plant(
        self, part: Series, fleet: Indexes, battery_kw: Floats, excused_kw: float
    ) -> tuple[Floats, Floats | None]:
        """By [period, fleet, move]: the cost, and the price of the battery's share of reserve if unheld."""
        site, fleets, battery = self._site, self._fleets, self._site.battery
        cases = flows.cases_of(site, part, axes=3)
        penalty_kw = CYCLED * np.abs(battery_kw)
        per_h = np.maximum(0.0, battery_kw) * (battery.wear_per_mwh / 1000 if battery else 0.0)
        if site.grid:
            export_kw = flows.export_kw(site, cases, battery_kw)
            allowed_kw = np.clip(export_kw, -site.grid.import_limit_kw, site.grid.export_limit_kw)
            penalty_kw = penalty_kw + NOWHERE_TO_GO * np.abs(export_kw - allowed_kw)
            per_h = per_h - flows.earned_per_h(cases, allowed_kw)
            if cases.peak_kw is not None:
                excess_kw = np.maximum(0.0, -allowed_kw - cases.peak_kw)
                per_h += site.grid.demand_charge_per_kw / max(self._hours, QUARTER_S / 3600) * excess_kw
            return (per_h + penalty_kw * self._dearest_per_kwh) * self._hours, None
        assert site.reserve is not None
        min_kw, max_kw, asked_kw = fleets.min_kw[fleet], fleets.max_kw[fleet], cases.net_kw - battery_kw
        excess_kw = np.maximum(0.0, min_kw + battery_kw - cases.load_kw)
        penalty_kw = penalty_kw + UNSERVED * np.maximum(0.0, asked_kw - max_kw) + DUMPED * excess_kw
        penalty_kw += NOWHERE_TO_GO * np.maximum(0.0, excess_kw - (site.dump.rated_kw if site.dump else 0.0))
        if site.dump and (value_per_kwh := site.dump.heat_value_per_kwh):
            per_h = per_h - value_per_kwh * flows.earned_heat_kw(site, cases, self._least_kw, battery_kw)
        if site.may_stop_all:
            # Inverters that cannot carry the load when one trips are as bad as no supply.
            firm = firm_kw(site)
            penalty_kw += UNSERVED * (max_kw == 0) * (np.maximum(0.0, cases.load_kw - firm) + (firm == 0))
        fixed = (
            per_h + fleets.cost_per_h(fleet, asked_kw) + penalty_kw * self._dearest_per_kwh
        ) * self._hours
        lack_kw = flows.reserve_lack_kw(site, cases, min_kw, max_kw, fleets.largest_kw[fleet], battery_kw)
        lack_kw -= ROUNDING + excused_kw
        if battery is None or not site.reserve.battery_counts:
            return fixed + self._short_per_kw * np.maximum(0.0, lack_kw), None
        share_kw = np.minimum(lack_kw, flows.spare_kw(battery, battery_kw))
        beyond_kw = lack_kw - share_kw
        if site.may_stop_all:
            carried_kw = flows.carried_kw(site, cases, battery_kw) - ROUNDING - excused_kw
            share_kw, beyond_kw = np.where(max_kw == 0, carried_kw, share_kw), beyond_kw * (max_kw > 0)
        return fixed + self._short_per_kw * beyond_kw, self._short_per_kw * share_kw
