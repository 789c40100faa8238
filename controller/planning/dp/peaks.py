"""The demand charge for `dp`. A month's peak ties all its periods together, so it is searched for apart."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from controller.planning.bill import month_edges_s, paid_peaks_kw, with_peaks
from controller.planning.problem import Problem
from controller.planning.schedule import Schedule
from controller.planning.summary import net_cost, summarise
from controller.series.series import DAY_S, Floats

# Each round narrows the range to 62 %, and these to a thousandth.
ROUNDS = 14
# A month is planned with this much of its neighbours, which can hand it energy and take some.
VIEW_S = DAY_S
GOLDEN = (math.sqrt(5) - 1) / 2


def best_peaks_kw(problem: Problem, plan: Callable[[Problem], Schedule | None]) -> Floats:
    """For each month in turn, the import to stay under. The months after it have no limit yet."""
    site, grid, battery = problem.site, problem.site.grid, problem.site.battery
    assert grid is not None
    problem = replace(problem, series=with_peaks(problem))  # a tariff is read off the clock just once
    edges_s, peaks_kw = month_edges_s(site, problem.series).tolist(), paid_peaks_kw(problem)
    power_kw, paid_kw = battery.power_kw if battery else 0.0, peaks_kw.tolist()
    peaks_kw[:] = grid.import_limit_kw

    def cost(month: int, peak_kw: float) -> float:
        """With every period's excess charged in full, which makes it convex, and true where it is least."""
        peaks_kw[month] = peak_kw
        series = with_peaks(problem, peaks_kw).between(edges_s[month] - VIEW_S, edges_s[month + 1] + VIEW_S)
        schedule = plan(replace(problem, series=series))
        assert schedule is not None
        excess_kw = float(np.maximum(0.0, -schedule.export_kw - series["peak_kw"]).sum())
        return net_cost(
            summarise(schedule) | {"demand_cost": grid.demand_charge_per_kw * (peak_kw + excess_kw)}
        )

    for month, least_kw in enumerate(paid_kw):
        own = problem.series.between(edges_s[month], edges_s[month + 1])
        high_kw = max(least_kw, min(grid.import_limit_kw, float(own.demand_kw.max()) + power_kw))
        low_kw = min(high_kw, max(least_kw, float(own.net_kw.max()) - power_kw))
        peaks_kw[month] = _least(partial(cost, month), low_kw, high_kw) if high_kw > low_kw else high_kw
    return peaks_kw


def _least(cost: Callable[[float], float], low: float, high: float) -> float:
    """Golden-section search."""
    left, right = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
    at_left, at_right = cost(left), cost(right)
    for _ in range(ROUNDS):
        if at_left < at_right:
            high, right, at_right = right, left, at_left
            at_left = cost(left := high - GOLDEN * (high - low))
        else:
            low, left, at_left = left, right, at_right
            at_right = cost(right := low + GOLDEN * (high - low))
    return left if at_left < at_right else right
