"""Forward dynamic programming over sets of online gensets, with the battery's three priority functions."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from controller.control.dispatch import Fleet, fleet_of
from controller.control.functions.hold_reserve import whole_modules_kw
from controller.control.reserve import Conditions, reserve_state
from controller.planning.problem import Problem, conditions_of
from controller.planning.schedule import Schedule, island_schedule
from controller.site.gensets import Curve, Unit

PATHS_PER_STATE = 3
# Bounds the work at sites with many kinds of genset.
MOST_STATES = 48

# For each unit, the seconds that it has been online, or less than zero for the seconds that it has been off.
Ages = tuple[float, ...]


class Move(NamedTuple):
    """One way to go on to the next period."""

    units: tuple[int, ...]
    ages: Ages
    cost: float
    fleet: Fleet


class Period(NamedTuple):
    """What the priority functions do with one fleet in one period."""

    genset_kw: float
    battery_kw: float
    soc: float
    reserve_short_kw: float
    called_kw: float


class Path(NamedTuple):
    cost: float
    lack_kw: float  # load and reserve not covered, summed over the periods
    soc: float
    ages: Ages
    power_kw: dict[int, float]
    period: Period | None = None
    before: "Path | None" = None


def plan_priority_reserve(problem: Problem) -> Schedule:
    return cheapest_path(problem, relieve=False)


def plan_priority(problem: Problem) -> Schedule:
    return cheapest_path(problem, relieve=True)


def cheapest_path(problem: Problem, relieve: bool, paths_per_state: int = PATHS_PER_STATE) -> Schedule:
    """`relieve` adds the third function: free modules discharge until the gensets reach their minimum."""
    moves = _Moves(problem)
    ages = tuple((1 if state.online else -1) * max(state.unchanged_s, 1e-6) for state in problem.units)
    outputs = {i: state.power_kw for i, state in enumerate(problem.units) if state.power_kw is not None}
    paths = [Path(0.0, 0.0, problem.soc, ages, outputs)]
    for conditions, use in zip(
        conditions_of(problem.series), problem.series["reserve_use"].tolist(), strict=True
    ):
        by_state: dict[tuple[int, ...], list[Path]] = defaultdict(list)
        for path in paths:
            for move in least_curtailing(problem, conditions, path.soc, moves.after(path)):
                period = run_functions(problem, conditions, use, move.fleet, path.soc, relieve)
                power_kw = move.fleet.outputs(period.genset_kw)
                by_state[move.units].append(
                    Path(
                        path.cost + move.cost + move.fleet.cost_of(power_kw) * problem.hours,
                        path.lack_kw + period.reserve_short_kw,
                        period.soc,
                        move.ages,
                        dict(zip(move.units, power_kw, strict=True)),
                        period,
                        path,
                    )
                )
        kept = sorted(
            (_best(group, paths_per_state) for group in by_state.values()), key=lambda g: _rank(g[0])
        )
        paths = [path for group in kept[:MOST_STATES] for path in group]
    return _schedule(problem, min(paths, key=_rank))


def least_curtailing(problem: Problem, conditions: Conditions, soc: float, moves: list[Move]) -> list[Move]:
    """Function 1: of the moves whose reserve the battery can complete, those that curtail least.

    If there is none, those that come nearest to it.
    """
    held_kw, net_kw = _can_hold_kw(problem, soc), conditions.net_kw
    best, kept = (math.inf, math.inf), []
    for move in sorted(moves, key=lambda move: move.fleet.min_kw):
        curtailed_kw = max(0.0, move.fleet.min_kw - net_kw)
        if best[0] == 0 and curtailed_kw > best[1]:
            break
        short_kw = -reserve_state(problem.site, conditions, move.fleet).margin_kw - held_kw
        rank = (round(short_kw, 6) if short_kw > 1e-6 else 0.0, curtailed_kw)
        if rank < best:
            best, kept = rank, [move]
        elif rank == best:
            kept.append(move)
    return kept


def run_functions(
    problem: Problem, conditions: Conditions, use: float, fleet: Fleet, soc: float, relieve: bool
) -> Period:
    """Hold reserve, answer the call on it, then store surplus and relieve gensets with the modules left."""
    site, battery, hours = problem.site, problem.site.battery, problem.hours
    reserve = reserve_state(site, conditions, fleet)
    share_kw = min(max(0.0, -reserve.margin_kw), _can_hold_kw(problem, soc))
    short_kw = max(0.0, -reserve.margin_kw - share_kw)
    called_kw = use * reserve.needed_kw
    asked_kw = max(conditions.net_kw, fleet.min_kw) + called_kw
    genset_kw = min(fleet.max_kw, max(fleet.min_kw, asked_kw))
    if battery is None or site.reserve is None:
        return Period(genset_kw, 0.0, soc, short_kw, called_kw)
    free_kw = battery.power_kw - whole_modules_kw(battery, share_kw)
    curtailed_kw = max(0.0, fleet.min_kw - conditions.net_kw) + max(0.0, fleet.min_kw - asked_kw)
    battery_kw = 0.0
    if asked_kw > fleet.max_kw:
        battery_kw = min(asked_kw - fleet.max_kw, battery.most_discharge_kw(soc, hours))
    elif curtailed_kw > 0:
        battery_kw = -min(curtailed_kw, free_kw, battery.most_charge_kw(soc, hours))
    # The paper lets some modules discharge while others charge, which only burns energy.
    if relieve and genset_kw > fleet.min_kw and battery_kw >= 0:
        held_kwh = battery.drawn_kw(share_kw) * site.reserve.hold_s / 3600
        spare_kwh = (soc - battery.soc_min) * battery.energy_kwh
        spare_kwh -= max(held_kwh, battery.drawn_kw(battery_kw) * hours)
        relief_kw = min(genset_kw - fleet.min_kw, free_kw, battery.sustained_kw(spare_kwh, hours))
        relief_kw = max(0.0, min(relief_kw, battery.power_kw - battery_kw))
        genset_kw -= relief_kw
        battery_kw += relief_kw
    soc -= battery.drawn_kw(battery_kw) * hours / battery.energy_kwh
    return Period(genset_kw, battery_kw, soc, short_kw, called_kw)


def _can_hold_kw(problem: Problem, soc: float) -> float:
    battery, rule = problem.site.battery, problem.site.reserve
    if battery is None or rule is None or not rule.battery_counts:
        return 0.0
    return battery.most_discharge_kw(soc, rule.hold_s / 3600)


class _Moves:
    """The moves that minimum times and ramps allow. Equal units count as one kind."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._units, self._step_s = problem, problem.site.units, problem.series.step_s
        self._ramps_bind = any(self._binds(unit) for unit in self._units)
        self._known: dict[Ages, list[Move]] = {}

    def after(self, path: Path) -> list[Move]:
        if self._ramps_bind:
            return self._list(path)
        if path.ages not in self._known:
            self._known[path.ages] = self._list(path)
        return self._known[path.ages]

    def _binds(self, unit: Unit) -> bool:
        spec = unit.spec
        slow = self._ramp_kw(unit) < spec.max_kw - spec.min_kw
        return slow or spec.start_up_kw is not None or spec.shut_down_kw is not None

    def _ramp_kw(self, unit: Unit) -> float:
        return (unit.spec.ramp_kw_per_min or math.inf) * self._step_s / 60

    def _list(self, path: Path) -> list[Move]:
        site = self._problem.site
        choices = list(product(*(list(self._choices(units, path)) for units in site.kinds)))
        enough = min(
            site.island.min_online, max(sum(len(units) for units, _, _ in parts) for parts in choices)
        )
        moves = []
        for parts in choices:
            units = tuple([index for part in parts for index in part[0]])
            if len(units) >= enough:
                curves = tuple([self._curve(index, path) for index in units])
                ages = tuple([age for part in parts for age in part[1]])
                moves.append(Move(units, ages, sum([part[2] for part in parts]), fleet_of(curves)))
        return moves

    def _choices(self, units: tuple[int, ...], path: Path) -> Iterator[tuple[list[int], list[float], float]]:
        """For one kind: each count of units online, with their new ages and the cost of switching."""
        spec, ages, states = self._units[units[0]].spec, path.ages, self._problem.units
        usable = [index for index in units if states[index].available]
        bound = [
            index
            for index in usable
            if ages[index] > 0
            and (
                ages[index] < spec.min_up_s or path.power_kw.get(index, 0.0) > (spec.shut_down_kw or math.inf)
            )
        ]
        free = [index for index in usable if ages[index] > 0 and index not in bound]
        free += sorted(
            (index for index in usable if ages[index] < 0 and -ages[index] >= spec.min_down_s),
            key=lambda i: -ages[i],
        )
        for count in range(len(free) if spec.must_run else 0, len(free) + 1):
            online = sorted(bound + free[:count])
            new_ages, cost = [], 0.0
            for index in units:
                age_s = ages[index]
                # Ages stop counting once they no longer matter, so that equal paths merge.
                if index in online:
                    cost += self._units[index].start_cost(-age_s) if age_s < 0 else 0.0
                    new_ages.append(min(max(age_s, 0.0) + self._step_s, max(spec.min_up_s, 1.0)))
                else:
                    cost += spec.stop_cost if age_s > 0 else 0.0
                    cold_s = spec.cold_after_s + 1 if spec.cold_start_cost is not None else 0.0
                    new_ages.append(max(min(age_s, 0.0) - self._step_s, -max(spec.min_down_s + cold_s, 1.0)))
            yield online, new_ages, cost

    def _curve(self, index: int, path: Path) -> Curve:
        unit = self._units[index]
        curve = unit.curve
        if not self._ramps_bind:
            return curve
        if path.ages[index] < 0:
            return curve._replace(max_kw=min(curve.max_kw, unit.spec.start_up_kw or math.inf))
        if index not in path.power_kw:
            return curve
        last_kw, ramp_kw = min(curve.max_kw, max(curve.min_kw, path.power_kw[index])), self._ramp_kw(unit)
        return curve._replace(
            min_kw=max(curve.min_kw, last_kw - ramp_kw), max_kw=min(curve.max_kw, last_kw + ramp_kw)
        )


def _rank(path: Path) -> tuple[float, float]:
    return round(path.lack_kw, 3), path.cost


def _best(paths: list[Path], count: int) -> list[Path]:
    """The cheapest few, without those that are a dearer way to the same place."""
    distinct: dict[object, Path] = {}
    for path in sorted(paths, key=_rank):
        distinct.setdefault((round(path.soc, 9), path.ages, *path.power_kw.values()), path)
        if len(distinct) == count:
            break
    return list(distinct.values())


def _schedule(problem: Problem, last: Path) -> Schedule:
    rows = len(problem.series)
    online = np.zeros((rows, len(problem.units)), dtype=np.bool_)
    genset_kw, periods = np.zeros(online.shape), np.zeros((rows, len(Period._fields)))
    path: Path | None = last
    for row in reversed(range(rows)):
        assert path is not None
        for index, power_kw in path.power_kw.items():
            online[row, index], genset_kw[row, index] = True, power_kw
        periods[row] = path.period
        path = path.before
    _, battery_kw, soc, short_kw, called_kw = periods.T
    return island_schedule(problem, online, genset_kw, battery_kw, soc, short_kw, called_kw)
