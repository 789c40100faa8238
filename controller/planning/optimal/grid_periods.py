"""A grid site's periods. Where a demand charge is paid, each set-up is a peak that imports keep below."""

import numpy as np

from controller.planning import flows
from controller.planning.optimal.periods import Options, Periods, Stretch
from controller.planning.optimal.spread import Spread
from controller.planning.problem import Problem
from controller.series.series import Floats

LEVELS, LEVELS_BY_PEAK = 25, 13
# The powers tried, as shares of the way to the most discharge, and below zero to the most charge.
SHARES = np.array([0.0, 1 / 3, 2 / 3, 1.0, -1 / 3, -2 / 3, -1.0])[:, None, None, None]
# Where the price changes as export turns to import, the power at that turn is tried too.
SHARES_BESIDE_A_TURN = np.array([0.0, 0.5, 1.0, -0.5, -1.0])[:, None, None, None]
# Until a whole day's load has been seen, any hour may bring the peak. So the battery is kept charged: each
# kWh that it lacks costs as the dearest kWh in the first of these times, and it is spent only on a peak that
# is shorter than the second.
UNSEEN_H, CAUTION_H = 6.0, 12.0


class GridPeriods(Periods):
    def __init__(self, problem: Problem, wear_per_kwh: float, peaks_kw: Floats, spread: Spread) -> None:
        """`peaks_kw` rise, and are none where no demand charge is paid."""
        super().__init__(problem, LEVELS_BY_PEAK if len(peaks_kw) else LEVELS, wear_per_kwh)
        assert problem.site.grid is not None
        self._grid, self._peaks_kw, self._spread = problem.site.grid, peaks_kw, spread

    def after_choosing(self, costs: Floats) -> Floats:
        """A peak can only rise. It is paid for at the month's end."""
        return np.minimum.accumulate(costs[::-1])[::-1] if len(costs) > 1 else costs

    def options(self, stretch: Stretch) -> Options:
        grid, battery, hours = self._grid, self.site.battery, stretch.usual.step_s / 3600
        cases = self._cases(stretch, self._spread.most_load_error_kw, self._spread.darkest_share)
        net_kw, rated_kw = cases.net_kw, battery.power_kw if battery else 0.0
        ceiling_kw = np.array([grid.import_limit_kw])
        if len(self._peaks_kw):
            ceiling_kw = np.minimum(ceiling_kw, self._peaks_kw[:, None, None])
        # Surplus is stored, and imports are held down, before the plan has a say.
        highest_kw = (net_kw + grid.export_limit_kw).clip(-rated_kw, rated_kw)
        first_kw = np.minimum(highest_kw, np.maximum(0.0, net_kw - ceiling_kw))
        lowest_kw = np.where(
            first_kw > 0, first_kw, np.minimum(first_kw, net_kw - ceiling_kw).clip(-rated_kw)
        )
        shares = SHARES if cases.import_per_kwh is None else SHARES_BESIDE_A_TURN
        battery_kw = first_kw + shares * np.where(shares > 0, highest_kw - first_kw, first_kw - lowest_kw)
        if cases.import_per_kwh is not None:
            turn_kw = net_kw.clip(lowest_kw, highest_kw)
            battery_kw = np.concatenate([battery_kw, turn_kw, (first_kw + turn_kw) / 2], axis=1)
        idle_per_h = self._per_h(cases, np.zeros(1))
        idle_cost, more_per_h = idle_per_h * hours, self._per_h(cases, battery_kw) - idle_per_h
        if len(self._peaks_kw):
            over_kw = np.maximum(0.0, net_kw - self._peaks_kw[:, None, None] - self._lasting_kw(hours))
            idle_cost = idle_cost + grid.demand_charge_per_kw * over_kw
            caution = self.caution_per_kwh(stretch.usual.times_s.reshape(-1, 1, 1, 1, 1))
            lack_cost = self.dearest_per_kwh * hours / UNSEEN_H * (self.stored_kwh[-1] - self.stored_kwh)
            idle_cost += (caution > 0) * lack_cost
            more_per_h = more_per_h + caution * np.maximum(0.0, battery_kw)
        return Options(
            idle_cost,
            *self._moves(battery_kw, more_per_h, hours),
            -self.stored_kwh / self.level_kwh,
            self._move(-self._most_charge_kw(hours), hours),
        )

    def caution_per_kwh(self, times_s: Floats) -> Floats:
        """What a discharge must gain besides, at these times."""
        grid = self._grid
        per_kwh = grid.demand_charge_per_kw / CAUTION_H if grid.peak_load_kw else 0.0
        return np.where(times_s < self._spread.load_unseen_until_s, per_kwh, 0.0)

    def _per_h(self, cases: flows.Cases, battery_kw: Floats) -> Floats:
        """As in the step, renewables give way to the export limit, and to any export at a negative price."""
        limit_kw = np.where(cases.price_per_kwh < 0, 0.0, self._grid.export_limit_kw)
        export_kw = np.minimum(np.maximum(limit_kw, battery_kw - cases.load_kw), battery_kw - cases.net_kw)
        return -flows.earned_per_h(cases, export_kw)
