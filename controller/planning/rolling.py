"""Re-planning on a rolling horizon, the same on site and in a backtest."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from controller.control.plan import Plan
from controller.control.strategies import STRATEGIES
from controller.planning.bill import is_priced
from controller.planning.checker import violations
from controller.planning.dp.planner import by_levels, suits
from controller.planning.forecast import Forecast, persistence
from controller.planning.optimal.outlook import outlook_of
from controller.planning.optimal.peaks import likely_peak_kw
from controller.planning.optimal.periods import final_worth_per_kwh
from controller.planning.planners import planner_named
from controller.planning.price_ranking import rank_prices
from controller.planning.request import PlanRequest, measured_problem, plan_from
from controller.planning.schedule import Schedule
from controller.site.model import Site

# A plan outlives two failed attempts to replace it.
PLAN_LIFE_IN_REPLANS = 3
# A forecast is too rough to be worth a closer or a longer search.
MILP_GAP = 0.005
MILP_SHARE_OF_DEADLINE = 0.5


class UnsoundPlanError(Exception):
    """A planner's schedule failed the checker."""


class Timing(NamedTuple):
    replan_s: float
    horizon_s: float
    step_s: float


class Rolling(NamedTuple):
    make: Callable[[PlanRequest, str, Timing], Plan | None]
    timing: Timing  # where the site file gives none
    grid_replan_s: float | None = None  # where new prices should not wait, unless a plan spans the month


def _ranked(request: PlanRequest, planner: str, timing: Timing) -> Plan | None:
    return rank_prices(request)


def _scheduled(request: PlanRequest, planner: str, timing: Timing) -> Plan:
    series = persistence(request, timing.step_s, timing.horizon_s)
    schedule = planner_named(planner, request.site.kind)(measured_problem(request, series))
    _check(planner, schedule)
    return plan_from(planner, schedule, request.snapshot.utc_s + PLAN_LIFE_IN_REPLANS * timing.replan_s)


def _optimised(request: PlanRequest, planner: str, timing: Timing) -> Plan | None:
    forecast = Forecast(request)
    series = forecast.expected(timing.step_s, timing.horizon_s)
    if not is_priced(request.site, series):
        return None
    problem = measured_problem(request, series)
    outlook = outlook_of(request, forecast, problem, timing.replan_s) if suits(problem) else None
    if outlook and outlook.peaks_kw:
        problem = replace(problem, month_peak_kw=likely_peak_kw(request.site, outlook))
    worth_per_kwh = final_worth_per_kwh(problem)
    schedule, planner = by_levels(problem, worth_per_kwh, rough=True), "dp"
    if schedule is None or violations(schedule):
        from controller.planning.milp.planner import plan_milp

        limit_s = MILP_SHARE_OF_DEADLINE * request.site.planning.deadline_s
        schedule, planner = plan_milp(problem, limit_s, MILP_GAP, worth_per_kwh), "milp"
        _check(planner, schedule)
    plan = plan_from(planner, schedule, request.snapshot.utc_s + PLAN_LIFE_IN_REPLANS * timing.replan_s)
    return plan._replace(outlook=outlook)


def _check(planner: str, schedule: Schedule) -> None:
    if broken := violations(schedule):
        raise UnsoundPlanError(f"{planner}: {broken[0]}")


ROLLING = {
    "price-ranking": Rolling(_ranked, Timing(3600, 2 * 86400, 3600)),
    "priority-reserve": Rolling(_scheduled, Timing(1800, 6 * 3600, 3600)),
    "priority": Rolling(_scheduled, Timing(1800, 6 * 3600, 3600)),
    "weekly": Rolling(_scheduled, Timing(3600, 7 * 86400, 3600)),
    "optimal": Rolling(_optimised, Timing(6 * 3600, 2 * 86400, 3600), grid_replan_s=3600),
}


def timing_of(site: Site, strategy: str) -> Timing | None:
    """None for a strategy that does not plan."""
    planner = STRATEGIES[strategy].planner
    if planner is None:
        return None
    given, rolling = site.planning, ROLLING[planner]
    default = rolling.timing
    if site.grid and rolling.grid_replan_s and not site.grid.demand_charge_per_kw:
        default = default._replace(replan_s=rolling.grid_replan_s)
    return Timing(
        max(given.replan_s or default.replan_s, site.control.cycle_s),
        given.horizon_s or default.horizon_s,
        given.step_s or default.step_s,
    )


def make_plan(request: PlanRequest) -> Plan | None:
    """None when the strategy does not plan, or there is nothing to plan with."""
    planner, timing = STRATEGIES[request.strategy].planner, timing_of(request.site, request.strategy)
    if planner is None or timing is None or request.snapshot.load_kw is None:
        return None
    return ROLLING[planner].make(request, planner, timing)
