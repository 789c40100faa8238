"""Planner `dp`: dynamic programming over the gensets online and the energy stored."""

import math
from dataclasses import replace

import numpy as np

from controller.control.demand import QUARTER_S
from controller.errors import InputError
from controller.planning import flows
from controller.planning.bill import is_priced, with_peaks
from controller.planning.checker import violations
from controller.planning.dp.costs import Costs
from controller.planning.dp.lattice import Lattice, around, following, whole_range
from controller.planning.dp.peaks import best_peaks_kw
from controller.planning.dp.search import Path, Search
from controller.planning.dp.timers import Timers
from controller.planning.fleets import Fleets, Indexes, fleet_count
from controller.planning.problem import Problem
from controller.planning.schedule import Schedule, grid_schedule, island_schedule
from controller.series.series import DAY_S, Floats

MOST_FLEETS = 128
# The later lattices, against the first.
FINER = (4, 16, 64)
# In a series this short, one needless start shows in the cost.
SHORT_S = 4 * DAY_S
# A long series is planned a stretch at a time, each with a view of the days after it.
STRETCH_ROWS = 4032
STRETCH_STATES = 4_000_000
VIEW_S = 4 * DAY_S


def plan_dp(problem: Problem) -> Schedule:
    """By `milp` where `dp` cannot hold the constraints. Only then does the schedule have a `gap`."""
    if not is_priced(problem.site, problem.series):
        raise InputError("planner 'dp' needs prices; add a column price_per_mwh, or pass --prices")
    grid = problem.site.grid
    schedule = _under_peaks(problem) if grid and grid.demand_charge_per_kw else by_levels(problem)
    if schedule is not None and not violations(schedule):
        return schedule
    from controller.planning.milp.planner import plan_milp

    try:
        return plan_milp(problem)
    except InputError as error:
        raise InputError(f"planner 'dp' cannot keep to these gensets' limits, and {error}") from None


def _under_peaks(problem: Problem) -> Schedule | None:
    """None where a quarter-hour spans several periods, whose imports then count only together."""
    series = problem.series
    if series.step_s % QUARTER_S or series.start_s % QUARTER_S:
        return None
    schedule = by_levels(replace(problem, series=with_peaks(problem, best_peaks_kw(problem, by_levels))))
    return schedule and replace(schedule, problem=problem)


def suits(problem: Problem) -> bool:
    """False with many kinds of genset, or with starts that grow dearer as a unit cools."""
    cools = any(unit.start_cost(math.inf) != unit.start_cost(0.0) for unit in problem.site.units)
    return fleet_count(problem) <= MOST_FLEETS and not cools


def by_levels(
    problem: Problem, final_worth_per_kwh: float | None = None, rough: bool = False
) -> Schedule | None:
    """The least cost, ramp limits aside. With no worth given, it ends with the energy that it began with.

    `rough` stops after one coarse lattice, which is enough for a series that is only a forecast.
    Each period's import above the column `peak_kw`, or else the month's peak so far, pays the demand charge.
    """
    if not suits(problem):
        return None
    fleets = Fleets(problem)
    timers = Timers(problem, fleets)
    costs = Costs(problem, fleets, final_worth_per_kwh)
    series, state = with_peaks(problem), timers.first
    fleet_path, stored_kwh = np.zeros(len(series), dtype=np.intp), np.full(len(series) + 1, costs.start_kwh)
    states = len(fleets) * whole_range(problem, STRETCH_ROWS, costs.start_kwh, len(fleets)).levels
    most_rows = min(STRETCH_ROWS, math.ceil(STRETCH_STATES / states))
    view_rows, first = min(most_rows, math.ceil(VIEW_S / series.step_s)), 0
    while first < len(series):
        stretch = series.rows(first, first + most_rows + view_rows)
        rows = len(stretch) if first + len(stretch) == len(series) else most_rows
        lattice = whole_range(problem, len(stretch), float(stored_kwh[first]), None if rough else len(fleets))
        search = Search(fleets, timers, costs, stretch, state)
        path = search.cheapest(lattice)
        if path is None:
            return None
        if problem.site.battery and not rough:
            path = _refined(search, lattice, path)
            if problem.site.may_stop_all:
                path = _without_gensets(search, lattice, path, problem)
            if len(fleets) > 1 and series.end_s - series.start_s <= SHORT_S:
                path = _second_opinion(search, lattice, path)
        fleet_path[first : first + rows] = path.fleets[:rows]
        stored_kwh[first : first + rows + 1] = path.stored_kwh[: rows + 1]
        state, first = timers.after(state, path.fleets[:rows])[0], first + rows
    battery_kw, soc = np.zeros(len(series)), np.zeros(len(series))
    if battery := problem.site.battery:
        battery_kw = flows.power_for(battery, np.diff(stored_kwh).round(6), problem.hours)
        soc = battery.soc_min + stored_kwh[1:] / battery.energy_kwh
    if problem.site.grid:
        return grid_schedule(problem, battery_kw, soc)
    short_kw = _short_kw(problem, fleets, fleet_path, battery_kw, stored_kwh)
    return _on_the_island(problem, fleets, timers, fleet_path, battery_kw, soc, short_kw)


def _refined(search: Search, first: Lattice, path: Path) -> Path:
    """Search ever finer lattices around the path. The coarsest of them may still change the gensets."""
    if len(search.fleets) > 1:
        other = search.cheapest(around(path.stored_kwh, first, FINER[0], len(search.fleets)))
        if other is not None and other.cost < path.cost:
            path = other
    return _polished(search, first, path)


def _polished(search: Search, first: Lattice, path: Path) -> Path:
    for finer in FINER:
        path = search.with_fleets(around(path.stored_kwh, first, finer, 1), path.fleets)
    return path


def _without_gensets(search: Search, first: Lattice, path: Path, problem: Problem) -> Path:
    """With no genset to make up the rest, each period's rounding is lost. So try levels that need none."""
    battery = problem.site.battery
    assert battery is not None
    battery_kw = search.stretch.net_kw.clip(-battery.power_kw, battery.power_kw)
    other = search.cheapest(following(first, -flows.drawn_kw(battery, battery_kw) * problem.hours))
    if other is None:
        return path
    other = _polished(search, first, other)
    return other if other.cost < path.cost else path


def _second_opinion(search: Search, first: Lattice, path: Path) -> Path:
    """Rounding may have ruled out gensets that only just hold the reserve. Give those a chance too."""
    other = search.cheapest(first._replace(lenient=True))
    if other is None or (other.fleets == path.fleets).all():
        return path
    other = _polished(search, first, other)
    return other if other.cost < path.cost else path


def _on_the_island(
    problem: Problem,
    fleets: Fleets,
    timers: Timers,
    path: Indexes,
    battery_kw: Floats,
    soc: Floats,
    short_kw: Floats,
) -> Schedule:
    series, online = problem.series, timers.units_online(path)
    asked_kw = series.net_kw - battery_kw
    genset_kw = np.zeros(online.shape)
    for row, fleet in enumerate(path):
        genset_kw[row, online[row]] = fleets.members[fleet].outputs(float(asked_kw[row]))
    return island_schedule(problem, online, genset_kw, battery_kw, soc, short_kw)


def _short_kw(
    problem: Problem, fleets: Fleets, path: Indexes, battery_kw: Floats, stored_kwh: Floats
) -> Floats:
    site = problem.site
    cases = flows.cases_of(site, problem.series, axes=1)
    lack_kw = flows.reserve_lack_kw(
        site, cases, fleets.min_kw[path], fleets.max_kw[path], fleets.largest_kw[path], battery_kw
    )
    spare_kw = flows.spare_kw(site.battery, battery_kw) if site.battery else 0.0
    short_kw: Floats = np.maximum(
        0.0, lack_kw - np.minimum(spare_kw, flows.reserve_energy_kw(site, stored_kwh[1:]))
    )
    return short_kw.round(3)
