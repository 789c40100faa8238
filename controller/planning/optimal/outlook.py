"""Backward recursion over the forecast's error, the gensets online and the energy stored."""

import math

import numpy as np

from controller.control.cycle_budget import allowed_kwh
from controller.control.plan import Outlook
from controller.planning.fleets import Fleets, dearest_per_kwh
from controller.planning.forecast import Forecast
from controller.planning.optimal.periods import Periods
from controller.planning.optimal.spread import Spread, net_kw
from controller.planning.past import PERIOD_S
from controller.planning.problem import Problem
from controller.planning.request import PlanRequest
from controller.series.series import Floats, Series

ISLAND_ERRORS, ISLAND_LEVELS = 21, 13
GRID_ERRORS, GRID_LEVELS = 11, 25
# A provider's errors are smaller, and its timing is worth a table for each period.
PROVIDED_ERRORS = 7
ISLAND_TABLE_S = 1800.0
# Short periods go on for this long after the next plan is due.
FINE_BEYOND_S = 3600.0
# However quick a start is, a shortfall counts for this share of a period.
LEAST_EXPOSURE = 0.3
# A start must gain at least what the unit costs at its minimum for so long.
LEAST_GAIN_S = 180.0
# The tables keep the worth of a kWh to this share of the dearest.
RESOLUTION = 1e-3
CHUNK_OPTIONS = 40_000


def outlook_of(request: PlanRequest, forecast: Forecast, problem: Problem, replan_s: float) -> Outlook:
    """`problem` has the long periods of the horizon. Its first hours are planned again in short ones."""
    site, series, now_s = problem.site, problem.series, request.snapshot.utc_s
    spread, fleets = Spread(request, forecast), Fleets(problem)
    errors_kw = spread.errors_kw(
        PROVIDED_ERRORS if spread.is_provided else GRID_ERRORS if site.grid else ISLAND_ERRORS
    )
    levels = 1 if site.battery is None else GRID_LEVELS if site.grid else ISLAND_LEVELS
    wear_per_kwh = _wear_per_kwh(request, problem)
    periods = Periods(problem, fleets, errors_kw, levels, wear_per_kwh)
    start_costs = [
        max(
            unit.start_cost(0.0),
            unit.curve.cost_per_h(unit.curve.min_kw) * LEAST_GAIN_S / 3600 - unit.spec.stop_cost,
        )
        for unit in fleets.kinds
    ]
    switch_costs = fleets.switch_costs(fleets.counts, start_costs).T[:, :, None, None]

    delay_s = _start_delay_s(problem)
    fine_s = _fine_period_s(request, delay_s)
    start_s = now_s // fine_s * fine_s
    fine_rows = math.ceil(
        (math.ceil((now_s + replan_s + FINE_BEYOND_S) / series.step_s) * series.step_s - start_s) / fine_s
    )
    fine = forecast.with_prices(forecast.usual(start_s, fine_s, fine_rows))
    values = np.zeros((len(fleets), len(errors_kw), 1)) - final_worth_per_kwh(
        problem
    ) * periods.level_kwh * np.arange(levels)
    if (rows := round((series.end_s - fine.end_s) / series.step_s)) > 0:
        coarse = forecast.with_prices(forecast.usual(fine.end_s, series.step_s, rows))
        values, _ = _backward(
            periods, coarse, spread.chances(errors_kw, series.step_s), switch_costs, values, 0.0
        )
    _, ahead = _backward(periods, fine, spread.chances(errors_kw, fine_s), switch_costs, values, delay_s)

    stride = 1 if site.grid or spread.is_provided else max(1, round(ISLAND_TABLE_S / fine_s))
    needed = math.ceil((now_s + replan_s - start_s) / (stride * fine_s) - 1e-9)
    kept = np.minimum(np.arange(needed) * stride + stride // 2, fine_rows - 1)
    tables = np.array(ahead)[kept].transpose(0, 2, 1, 3)
    unit = RESOLUTION * dearest_per_kwh(problem) * periods.level_kwh
    costs = ((tables - tables.min(axis=(2, 3), keepdims=True)) / unit).round()
    return Outlook(
        start_s,
        stride * fine_s,
        tuple(net_kw(fine)[kept].round(1).tolist()),
        tuple(errors_kw.tolist()),
        tuple(fleets.counts),
        levels,
        periods.level_kwh,
        tuple(map(int, costs.ravel().tolist())),
        unit,
        tuple(start_costs),
        wear_per_kwh,
        0.0 if delay_s else fine_s,
    )


def final_worth_per_kwh(problem: Problem) -> float:
    """Energy left at the horizon will be sold at the mean price, or will save the cheapest fuel."""
    site, battery = problem.site, problem.site.battery
    if battery is None:
        return 0.0
    if site.grid:
        saving = float(problem.series["price_per_mwh"].mean()) / 1000
    else:
        saving = min(unit.curve.b + 2 * unit.curve.c * unit.curve.min_kw for unit in site.units)
    return (
        max(0.0, saving - battery.wear_per_mwh / 1000) * battery.power_kw / battery.drawn_kw(battery.power_kw)
    )


def _backward(
    periods: Periods, usual: Series, chances: Floats, switch_costs: Floats, values: Floats, delay_s: float
) -> tuple[Floats, list[Floats]]:
    """The cost from the first period's start, and from each period's end, by [fleet, error, level].

    Where a start takes time, a fleet is chosen a period before its error is known.
    """
    levels, ahead = values.shape[2], []
    exposure = min(1.0, max(LEAST_EXPOSURE, delay_s / usual.step_s)) if delay_s else 1.0
    firsts = np.arange(0, values.size, levels).reshape(*values.shape[:2], 1)
    chunk = max(1, CHUNK_OPTIONS // (5 * values.size))
    for first in reversed(range(0, len(usual), chunk)):
        part = usual.between(*(usual.start_s + row * usual.step_s for row in (first, first + chunk)))
        costs, level_after = periods.options(part, exposure)
        level_after = level_after.clip(0.0, max(0.0, levels - 1 - 1e-9))
        below = level_after.astype(np.intp)
        upper = level_after - below
        below += firsts
        for row in reversed(range(len(part))):
            ahead.append(values := chances @ values)
            if delay_s:
                values = (switch_costs + values[:, None]).min(axis=0)
            lower = values.take(below[row])
            higher = values.take(below[row] + 1, mode="clip")
            values = (costs[row] + lower + upper[row] * (higher - lower)).min(axis=0)
            if not delay_s and len(values) > 1:
                values = (switch_costs + values[:, None]).min(axis=0)
    return values, ahead[::-1]


def _start_delay_s(problem: Problem) -> float:
    """The slowest start, to the nearest cycle."""
    cycle_s = problem.site.control.cycle_s
    return (
        math.floor(max([unit.spec.start_s for unit in problem.site.units], default=0.0) / cycle_s + 0.5)
        * cycle_s
    )


def _fine_period_s(request: PlanRequest, delay_s: float) -> float:
    """As long as a start on an island, and as long as a price holds at a grid site."""
    cycle_s, now_s = request.site.control.cycle_s, request.snapshot.utc_s
    if request.prices is None or not request.site.grid:
        shortest_s = max(PERIOD_S, cycle_s)
        return shortest_s * max(1, round(delay_s / shortest_s))
    prices = request.prices.between(now_s - 86400, now_s + 86400)
    changes_s = prices.times_s[1:][np.abs(np.diff(prices["price_per_mwh"])) > 1e-6]
    return max(cycle_s, next((s for s in (3600.0, 1800.0, 900.0) if not (changes_s % s).any()), PERIOD_S))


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
