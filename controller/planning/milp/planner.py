"""The `milp` planner: the least-cost schedule as a mixed-integer programme, with a proven gap."""

import math
from dataclasses import replace

import numpy as np

from controller.errors import InputError
from controller.planning import flows
from controller.planning.bill import is_priced
from controller.planning.fleets import least_genset_kw
from controller.planning.milp.model import Model
from controller.planning.milp.program import Program, Solution
from controller.planning.priority_list.planner import plan_priority_list
from controller.planning.problem import Problem
from controller.planning.schedule import Schedule, grid_schedule
from controller.planning.shortfalls import shortfalls
from controller.planning.summary import net_cost, summarise
from controller.planning.weekly import plan_weekly
from controller.series.series import Floats

TIME_LIMIT_S = 60.0
GAP = 1e-4
# Beyond this an island's programme takes gigabytes, and the solver finds nothing in any useful time.
MOST_ISLAND_PERIODS = 10_000
# A solution in hand is worth this much time beyond the limit, to clear its rounding.
POLISH_S = 5.0


def plan_milp(
    problem: Problem,
    time_limit_s: float = TIME_LIMIT_S,
    gap: float = GAP,
    final_worth_per_kwh: float | None = None,
) -> Schedule:
    """Least cost on an island, most revenue less wear on a grid.

    The battery ends with at least the energy that it began with, unless `final_worth_per_kwh` prices each
    kWh left in its cells instead. If the solver finds nothing in time, the answer is a rule of thumb's
    schedule, whose `gap` is None.
    """
    site, rows = problem.site, len(problem.series)
    if not is_priced(site, problem.series):
        raise InputError("planner 'milp' needs prices; add a column price_per_mwh, or pass --prices")
    if site.units and rows > MOST_ISLAND_PERIODS:
        raise InputError(
            f"planner 'milp' takes at most {MOST_ISLAND_PERIODS:,} periods on an island, and the series has "
            f"{rows:,}; use a shorter series, or the planner 'weekly'"
        )
    # Half of the gap is for the straight pieces that stand in for the fuel curves, half for the search.
    model = Model(problem, Program(rows, time_limit_s), gap / 2, final_worth_per_kwh)
    solution = _solve(model, gap / 2)
    if solution is None:
        return _plain_schedule(problem)
    schedule, worth = model.schedule(solution.values), final_worth_per_kwh or 0.0
    if model.program.left_s <= 0:
        # What a search holds when its time runs out can be far from good.
        plain = _plain_schedule(problem)
        if not shortfalls(plain) and sum(_costs(plain, worth)) < sum(_costs(schedule, worth)):
            schedule = plain
    # The programme leaves out units that are not available, and so their stops.
    lost = [
        u for u, state in zip(site.units, problem.units, strict=True) if state.online and not state.available
    ]
    bound, costs = solution.bound + sum(unit.spec.stop_cost for unit in lost), _costs(schedule, worth)
    proven = max(0.0, sum(costs) - bound) / max(1.0, *map(abs, costs))
    return replace(schedule, gap=proven if math.isfinite(proven) else None)


def _costs(schedule: Schedule, final_worth_per_kwh: float) -> tuple[float, float]:
    """The true net cost, with only the heat that is earned; and the final energy's worth, negated."""
    summary, battery = summarise(schedule), schedule.problem.site.battery
    final_kwh = summary["final_soc"] * battery.energy_kwh if battery else 0.0
    cost, problem = net_cost(summary), schedule.problem
    if (dump := problem.site.dump) and dump.heat_value_per_kwh:
        cases = flows.cases_of(problem.site, problem.series, axes=1)
        earned_kw = flows.earned_heat_kw(problem.site, cases, least_genset_kw(problem), schedule.battery_kw)
        cost += summary["heat_value"] - dump.heat_value_per_kwh * float(earned_kw.sum()) * problem.hours
    return cost, -final_worth_per_kwh * final_kwh


def _solve(model: Model, gap: float) -> Solution | None:
    storage, grid = model.storage, model.connection
    if storage and grid and grid.is_paid_to_import.any():
        storage.keep_apart(grid.is_paid_to_import)
    # Burning energy in the battery's losses seldom pays, so it is forbidden only once the solver tries it.
    while True:
        with model.program.trial() as program:
            solution = _least_short_then_cheapest(model, gap)
            if solution is None:
                return None
            values = program.polish(
                model.cost_with_ties_broken(), solution.values, max(program.left_s, POLISH_S)
            )
        if storage is None or not storage.both_ways(values).any():
            return solution._replace(values=values)
        everywhere = np.ones(program.periods, dtype=np.bool_)
        storage.keep_apart(storage.both_ways(values) if grid else everywhere)


def _least_short_then_cheapest(model: Model, gap: float) -> Solution | None:
    """A limit gives way only if it must, and then no further than it must, whatever that costs."""
    program = model.program
    allowed = program.upper.copy()
    for columns in model.shortfalls:
        program.upper[columns] = 0.0
    if solution := program.solve(program.cost, gap):
        return solution
    program.upper = allowed
    start: Floats | None = None
    for columns in model.shortfalls:
        shortfall = np.zeros(len(program.cost))
        shortfall[columns] = 1.0
        least = program.solve(shortfall, gap, share=0.4, start=start)
        if least is None:
            break
        start = program.polish(shortfall, least.values, POLISH_S)
        program.limit_total(columns, float(start[columns].sum()) * (1 + 1e-7) + 1e-3)
    if start is None:
        return None
    return program.solve(program.cost, gap, start=start) or Solution(start, -math.inf)


def _plain_schedule(problem: Problem) -> Schedule:
    rows = len(problem.series)
    if problem.site.grid:
        return grid_schedule(problem, np.zeros(rows), np.full(rows, problem.soc))
    weekly = plan_weekly(problem)
    return weekly if weekly.soc[-1] >= problem.soc - 1e-9 else plan_priority_list(problem)
