"""The outlook: what each set-up and each level of charge will cost, whatever the forecast's error."""

import math

import numpy as np

from controller.control.battery.cycle_budget import allowed_kwh
from controller.control.demand import month_of
from controller.control.plan import Outlook
from controller.planning.bill import month_edges_s
from controller.planning.fleets import dearest_per_kwh
from controller.planning.forecast import Forecast
from controller.planning.optimal.binding import Binding
from controller.planning.optimal.grid_periods import GridPeriods
from controller.planning.optimal.island_periods import IslandPeriods
from controller.planning.optimal.peaks import possible_peaks_kw, with_doubt
from controller.planning.optimal.periods import Periods, Stretch, final_worth_per_kwh
from controller.planning.optimal.recursion import backward
from controller.planning.optimal.spread import ProvidedSpread, Spread, spread_of
from controller.planning.past import PERIOD_S
from controller.planning.problem import Problem
from controller.planning.request import PlanRequest
from controller.planning.usual_day import offset_s
from controller.series.series import DAY_S, IMPORT_PRICE, PRICE, PRICES, Floats, Series

ISLAND_ERRORS, GRID_ERRORS = 21, 11
# A provider's errors are smaller, and its timing is worth a table for each period.
PROVIDED_ERRORS = 7
ISLAND_TABLE_S = 1800.0
# The control process holds the tables, so with many fleets there are fewer of them.
MOST_ENTRIES = 250_000
# Short periods go on for this long after the next plan is due.
NEAR_BEYOND_S = 3600.0
# A peak is paid for until the month ends, so the outlook goes on until then, in periods this long.
REST_OF_MONTH_STEP_S = 3 * 3600.0
# The tables keep the worth of a kWh to this share of the dearest.
RESOLUTION = 1e-3


def outlook_of(request: PlanRequest, forecast: Forecast, problem: Problem, replan_s: float) -> Outlook:
    """`problem` has the long periods of the horizon. Its first hours are planned again in short ones."""
    due_s = request.snapshot.utc_s + replan_s
    horizon = _Horizon(request, forecast, problem, due_s)
    return (_at_the_grid if problem.site.grid else _on_an_island)(request, problem, horizon)


class _Horizon:
    """`near` is the hours until the next plan is due and a little more, and `far` the rest."""

    def __init__(self, request: PlanRequest, forecast: Forecast, problem: Problem, due_s: float) -> None:
        site, series = problem.site, problem.series
        self.due_s, self.spread, self.forecast = due_s, spread_of(request, forecast), forecast
        count = GRID_ERRORS if site.grid else ISLAND_ERRORS
        self._sizes = self.spread.sizes(PROVIDED_ERRORS if isinstance(self.spread, ProvidedSpread) else count)
        # The true time, whatever the cycle, so that a study's step does not make the strategy bolder.
        delay_s = max([unit.spec.start_s for unit in site.units], default=0.0)
        step_s = _near_period_s(request, delay_s)
        end_s = math.ceil((due_s + NEAR_BEYOND_S) / series.step_s) * series.step_s
        start_s = request.snapshot.utc_s // step_s * step_s
        near = self.stretch(start_s, step_s, math.ceil((end_s - start_s) / step_s))
        self.near, start_s = near._replace(delay_s=delay_s), near.usual.end_s
        self.far = self.stretch(
            start_s, series.step_s, max(1, round((series.end_s - start_s) / series.step_s))
        )

    def stretch(self, start_s: float, step_s: float, rows: int) -> Stretch:
        usual = self.forecast.with_prices(self.forecast.usual(start_s, step_s, rows))
        return Stretch(
            usual, self.spread.errors_kw(self._sizes, usual), self.spread.chances(self._sizes, step_s)
        )

    def final_values(self, problem: Problem, periods: Periods, set_ups: int) -> Floats:
        values = -final_worth_per_kwh(problem) * periods.stored_kwh
        return np.broadcast_to(values, (set_ups, len(self._sizes), periods.levels))


def _on_an_island(request: PlanRequest, problem: Problem, horizon: _Horizon) -> Outlook:
    periods, near = IslandPeriods(problem, _wear_per_kwh(request, problem)), horizon.near
    values = backward(periods, horizon.far, horizon.final_values(problem, periods, len(periods.fleets)))[0]
    binding = Binding(periods, near)
    ahead = backward(periods, near, values, binding.after_choosing if binding.staying else None)[1:]
    stride = max(1, round(ISLAND_TABLE_S / near.usual.step_s)) if type(horizon.spread) is Spread else 1
    entries = len(ahead) * values.size * (2 if binding.staying else 1)
    stride = max(stride, math.ceil(entries / MOST_ENTRIES))
    outlook, kept = _tabled(periods, horizon, ahead, stride)
    return outlook._replace(
        fleets=tuple(periods.fleets.counts),
        start_costs=tuple(periods.start_costs),
        heat_per_kwh=periods.heat_per_kwh,
        lead_s=0.0 if near.is_late else near.usual.step_s,
        bound_costs=_in_units(_tables(binding.costs[::-1], kept), outlook.unit) if binding.staying else (),
    )


def _at_the_grid(request: PlanRequest, problem: Problem, horizon: _Horizon) -> Outlook:
    site, near, far = problem.site, horizon.near, horizon.far
    assert site.grid is not None
    peaks_kw = possible_peaks_kw(problem, far.usual, horizon.spread.most_load_error_kw)
    periods = GridPeriods(problem, _wear_per_kwh(request, problem), peaks_kw, horizon.spread)
    values = horizon.final_values(problem, periods, max(1, len(peaks_kw)))
    if len(peaks_kw):
        bills = site.grid.demand_charge_per_kw * peaks_kw[:, None, None]
        month = Series(request.snapshot.utc_s, 32 * DAY_S, {PRICE: np.zeros(1)})
        end_s, values = month_edges_s(site, month)[1], values + bills
        if (rows := round((end_s - far.usual.end_s) / REST_OF_MONTH_STEP_S)) > 0:
            rest = horizon.stretch(far.usual.end_s, REST_OF_MONTH_STEP_S, rows)
            values = backward(periods, rest, values)[0]
        elif end_s < far.usual.end_s:
            # The next month is taken to need the peak that this one has.
            row = max(0, far.usual.row_at(end_s))
            values = backward(periods, far.rows(row, len(far.usual)), values)[0][:1] + bills
            far = far.rows(0, row)
    values = backward(periods, far, values)[0]
    if len(peaks_kw):
        values = with_doubt(values, peaks_kw, site.grid.demand_charge_per_kw, request.past)
    ahead = backward(periods, near, values)[1:]
    outlook, kept = _tabled(periods, horizon, ahead, 1)
    serves_load = site.grid.peak_load_kw and IMPORT_PRICE in near.usual
    return outlook._replace(
        wear_per_kwh=periods.wear_per_kwh + float(periods.caution_per_kwh(near.usual.times_s)[kept[-1]]),
        import_prices_per_mwh=tuple(near.usual[IMPORT_PRICE][kept].tolist()) if serves_load else (),
        fleets=((),) * len(values),
        lead_s=near.usual.step_s,
        peaks_kw=tuple(peaks_kw.tolist()),
        month=month_of(site, request.snapshot.utc_s) if len(peaks_kw) else 0,
    )


def _tabled(
    periods: Periods, horizon: _Horizon, ahead: list[Floats], stride: int
) -> tuple[Outlook, list[int]]:
    """What every outlook has, with a table for each `stride` periods, and the periods that those are of."""
    usual = horizon.near.usual
    count = math.ceil((horizon.due_s - usual.start_s) / (stride * usual.step_s) - 1e-9)
    kept = [min(table * stride + stride // 2, len(ahead) - 1) for table in range(count)]
    tables, errors_kw = _tables(ahead, kept), horizon.near.errors_kw[kept]
    unit = RESOLUTION * periods.dearest_per_kwh * periods.level_kwh
    outlook = Outlook(
        usual.start_s,
        stride * usual.step_s,
        tuple(usual.net_kw[kept].round(1).tolist()),
        tuple(errors_kw[0].tolist()),
        (),
        periods.levels,
        periods.level_kwh,
        _in_units(tables - tables.min(axis=(2, 3), keepdims=True), unit),
        unit,
        (),
        periods.wear_per_kwh,
        0.0,
        later_errors_kw=tuple(map(tuple, errors_kw[1:].tolist()))
        if (errors_kw != errors_kw[0]).any()
        else (),
    )
    if periods.site.pv:
        times_s, pv_kw = usual.times_s[kept], usual["pv_kw"][kept]
        shares = horizon.forecast.setting_share(times_s + usual.step_s / 2)
        outlook = outlook._replace(
            setting_sun=tuple(zip(pv_kw.round(1).tolist(), shares.round(3).tolist(), strict=True))
        )
    return outlook, kept


def _tables(values: list[Floats], kept: list[int]) -> Floats:
    return np.array([values[row] for row in kept]).transpose(0, 2, 1, 3)


def _in_units(costs: Floats, unit: float) -> tuple[int, ...]:
    return tuple((costs / unit).round().astype(np.int64).ravel().tolist())


def _near_period_s(request: PlanRequest, delay_s: float) -> float:
    """As long as a start on an island, and as long as a price holds at a grid site."""
    site, now_s = request.site, request.snapshot.utc_s
    if not site.grid:
        shortest_s = max(PERIOD_S, site.control.cycle_s)
        return shortest_s * max(1, round(delay_s / shortest_s))
    zone_s = offset_s(site.zone, now_s)
    changes_s = [60.0 * int(begins[3:]) - zone_s for begins in site.grid.import_price_per_mwh or ()]
    if request.prices is not None:
        prices = request.prices.between(now_s - DAY_S, now_s + DAY_S)
        for name in PRICES:
            changes_s += prices.times_s[1:][np.abs(np.diff(prices[name])) > 1e-6].tolist()
    step_s = next((s for s in (3600.0, 1800.0, 900.0) if not any(at_s % s for at_s in changes_s)), PERIOD_S)
    return max(site.control.cycle_s, step_s)


def _wear_per_kwh(request: PlanRequest, problem: Problem) -> float:
    """As the warranty's allowance runs out, a cycle grows dearer, so that the least useful ones go first."""
    battery, memory = request.site.battery, request.memory
    if battery is None:
        return 0.0
    scarcity = 0.0
    if battery.warranty:
        in_hand = (allowed_kwh(battery, memory.age_s) - memory.charged_kwh) / allowed_kwh(battery, 0.0)
        scarcity = min(1.0, max(0.0, 1 - 2 * in_hand))
    return battery.wear_per_mwh / 1000 + scarcity * dearest_per_kwh(problem)
