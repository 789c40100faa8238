"""Each genset's minimum times and ramps, counted in a problem's periods."""

import math
from typing import NamedTuple

from controller.planning.problem import Problem, UnitState
from controller.site.gensets import GensetKind


class UnitLimits(NamedTuple):
    """A limit in kW that does not bind is the unit's rating."""

    up: int  # the shortest run
    down: int  # the shortest rest
    stays_on: int  # periods before it may first stop
    stays_off: int  # periods before it may first run
    ramp_kw: float
    start_up_kw: float
    shut_down_kw: float
    first_kw: float | None  # its output before the first period, if known
    ramps_bind: bool


def unit_limits(problem: Problem) -> list[UnitLimits]:
    step_s, rows = problem.series.step_s, len(problem.series)
    pairs = zip(problem.site.units, problem.units, strict=True)
    return [_limits(unit.spec, state, step_s, rows) for unit, state in pairs]


def _limits(spec: GensetKind, state: UnitState, step_s: float, rows: int) -> UnitLimits:
    def periods(seconds: float) -> int:
        return min(rows, max(0, math.ceil(seconds / step_s - 1e-12)))

    ramp_kw = min(spec.max_kw, (spec.ramp_kw_per_min or math.inf) * step_s / 60)
    start_up_kw = min(spec.max_kw, spec.start_up_kw or math.inf)
    shut_down_kw = min(spec.max_kw, spec.shut_down_kw or math.inf)
    stays_on, stays_off, first_kw = 0, 0, None
    if not state.available:
        stays_off = rows
    elif not state.online:
        stays_off = periods(spec.min_down_s - state.unchanged_s)
    else:
        stays_on = periods(spec.min_up_s - state.unchanged_s)
        if state.power_kw is not None:
            first_kw = min(spec.max_kw, max(spec.min_kw, state.power_kw))
            stays_on = max(stays_on, periods((first_kw - shut_down_kw) / ramp_kw * step_s))
    return UnitLimits(
        max(1, periods(spec.min_up_s)),
        max(1, periods(spec.min_down_s)),
        stays_on,
        stays_off,
        ramp_kw,
        start_up_kw,
        shut_down_kw,
        first_kw,
        ramp_kw < spec.max_kw - spec.min_kw or min(start_up_kw, shut_down_kw) < spec.max_kw,
    )
