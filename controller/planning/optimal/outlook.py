"""The outlook: what each fleet and each level of charge will cost, whatever the forecast's error."""

import math

import numpy as np

from controller.control.battery.cycle_budget import allowed_kwh
from controller.control.plan import Outlook
from controller.planning.fleets import Fleets, dearest_per_kwh
from controller.planning.forecast import Forecast
from controller.planning.optimal.periods import Periods
from controller.planning.optimal.recursion import Stretch, backward
from controller.planning.optimal.spread import Spread
from controller.planning.past import PERIOD_S
from controller.planning.problem import Problem
from controller.planning.request import PlanRequest
from controller.series.series import DAY_S
from controller.site.gensets import Unit

ISLAND_ERRORS, ISLAND_LEVELS = 21, 13
GRID_ERRORS, GRID_LEVELS = 11, 25
# A provider's errors are smaller, and its timing is worth a table for each period.
PROVIDED_ERRORS = 7
ISLAND_TABLE_S = 1800.0
# Short periods go on for this long after the next plan is due.
NEAR_BEYOND_S = 3600.0
# A start must gain at least what the unit costs at its minimum for so long.
LEAST_GAIN_S = 180.0
# The tables keep the worth of a kWh to this share of the dearest.
RESOLUTION = 1e-3


def outlook_of(request: PlanRequest, forecast: Forecast, problem: Problem, replan_s: float) -> Outlook:
    """`problem` has the long periods of the horizon. Its first hours are planned again in short ones."""
    site, spread, fleets = problem.site, Spread(request, forecast), Fleets(problem)
    levels = 1 if site.battery is None else GRID_LEVELS if site.grid else ISLAND_LEVELS
    periods = Periods(problem, fleets, levels, _wear_per_kwh(request, problem))
    start_costs = [_start_cost(unit) for unit in fleets.kinds]
    switch_costs = fleets.switch_costs(fleets.counts, start_costs)
    due_s = request.snapshot.utc_s + replan_s
    near, far = _stretches(request, forecast, spread, problem, due_s)

    values = -final_worth_per_kwh(problem) * periods.level_kwh * np.arange(levels, dtype=float)
    values = np.broadcast_to(values, (len(fleets), len(far.errors_kw), levels))
    values = backward(periods, far, switch_costs, values)[0]
    ahead = backward(periods, near, switch_costs, values)[1:]

    start_s, step_s = near.usual.start_s, near.usual.step_s
    stride = 1 if site.grid or spread.is_provided else max(1, round(ISLAND_TABLE_S / step_s))
    count = math.ceil((due_s - start_s) / (stride * step_s) - 1e-9)
    kept = np.minimum(np.arange(count) * stride + stride // 2, len(ahead) - 1)
    tables = np.array([ahead[row] for row in kept]).transpose(0, 2, 1, 3)
    unit = RESOLUTION * dearest_per_kwh(problem) * periods.level_kwh
    costs = ((tables - tables.min(axis=(2, 3), keepdims=True)) / unit).round().astype(np.int64)
    return Outlook(
        start_s,
        stride * step_s,
        tuple(near.usual.net_kw[kept].round(1).tolist()),
        tuple(near.errors_kw.tolist()),
        tuple(fleets.counts),
        levels,
        periods.level_kwh,
        tuple(costs.ravel().tolist()),
        unit,
        tuple(start_costs),
        periods.wear_per_kwh,
        0.0 if near.delay_s else step_s,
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


def _stretches(
    request: PlanRequest, forecast: Forecast, spread: Spread, problem: Problem, due_s: float
) -> tuple[Stretch, Stretch]:
    """The hours until the next plan is due and a little more, and the rest of the horizon."""
    site, series, cycle_s = problem.site, problem.series, problem.site.control.cycle_s
    slowest_s = max([unit.spec.start_s for unit in site.units], default=0.0)
    delay_s = math.floor(slowest_s / cycle_s + 0.5) * cycle_s
    step_s = _near_period_s(request, delay_s)
    start_s = request.snapshot.utc_s // step_s * step_s
    end_s = math.ceil((due_s + NEAR_BEYOND_S) / series.step_s) * series.step_s
    near = forecast.usual(start_s, step_s, math.ceil((end_s - start_s) / step_s))
    far = forecast.usual(
        near.end_s, series.step_s, max(1, round((series.end_s - near.end_s) / series.step_s))
    )
    count = PROVIDED_ERRORS if spread.is_provided else GRID_ERRORS if site.grid else ISLAND_ERRORS
    errors_kw = spread.errors_kw(count)
    return (
        Stretch(forecast.with_prices(near), errors_kw, spread.chances(errors_kw, step_s), delay_s),
        Stretch(forecast.with_prices(far), errors_kw, spread.chances(errors_kw, series.step_s), 0.0),
    )


def _start_cost(unit: Unit) -> float:
    """Even a start that costs nothing has to gain something, or noise would start and stop units."""
    least_gain = unit.curve.cost_per_h(unit.curve.min_kw) * LEAST_GAIN_S / 3600
    return max(unit.start_cost(0.0), least_gain - unit.spec.stop_cost)


def _near_period_s(request: PlanRequest, delay_s: float) -> float:
    """As long as a start on an island, and as long as a price holds at a grid site."""
    cycle_s, now_s = request.site.control.cycle_s, request.snapshot.utc_s
    if request.prices is None or not request.site.grid:
        shortest_s = max(PERIOD_S, cycle_s)
        return shortest_s * max(1, round(delay_s / shortest_s))
    prices = request.prices.between(now_s - DAY_S, now_s + DAY_S)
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
