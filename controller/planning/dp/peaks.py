"""The demand charge for `dp`. A month's peak ties all its periods together, so it is searched for apart."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from controller.planning.bill import month_edges_s, paid_peaks_kw, with_peaks
from controller.planning.problem import Problem
from controller.planning.schedule import Schedule
from controller.planning.summary import net_cost, summarise
from controller.series.series import Floats

# Each round narrows the range to 62 %, and these to a thousandth.
ROUNDS = 14
GOLDEN = (math.sqrt(5) - 1) / 2


def best_peaks_kw(problem: Problem, plan: Callable[[Problem], Schedule | None]) -> Floats:
    """For each month, the import to stay under. Each is planned to end with the energy that it began with."""
    edges_s, peaks_kw = month_edges_s(problem.site, problem.series).tolist(), paid_peaks_kw(problem)
    for index, paid_kw in enumerate(peaks_kw.tolist()):
        series = problem.series.between(edges_s[index], edges_s[index + 1])
        peaks_kw[index] = _best_peak_kw(replace(problem, series=series, month_peak_kw=paid_kw), plan)
    return peaks_kw


def _best_peak_kw(month: Problem, plan: Callable[[Problem], Schedule | None]) -> float:
    grid, battery, series = month.site.grid, month.site.battery, with_peaks(month)
    assert grid is not None
    power_kw = battery.power_kw if battery else 0.0

    def cost(peak_kw: float) -> float:
        """With every period's excess charged in full, which makes it convex, and true where it is least."""
        schedule = plan(replace(month, series=series.with_columns(peak_kw=np.full(len(series), peak_kw))))
        assert schedule is not None
        excess_kw = float(np.maximum(0.0, -schedule.export_kw - peak_kw).sum())
        summary = summarise(schedule) | {"demand_cost": grid.demand_charge_per_kw * (peak_kw + excess_kw)}
        return net_cost(summary)

    high_kw = max(month.month_peak_kw, min(grid.import_limit_kw, float(series.demand_kw.max()) + power_kw))
    low_kw = min(high_kw, max(month.month_peak_kw, float(series.net_kw.max()) - power_kw))
    return _least(cost, low_kw, high_kw) if high_kw > low_kw else high_kw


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
