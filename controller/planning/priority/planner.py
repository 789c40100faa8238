"""Forward dynamic programming over sets of online gensets, with the battery's three priority functions."""

import math
from collections import defaultdict
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from controller.control.battery.cycle_budget import affordable_kw
from controller.control.functions.hold_reserve import whole_modules_kw
from controller.control.gensets.dispatch import Fleet
from controller.control.reserve import Conditions, reserve_state
from controller.planning.priority.moves import Ages, Move, ages_of, moves_of
from controller.planning.problem import Problem, conditions_of
from controller.planning.schedule import Schedule, island_schedule

PATHS_PER_STATE = 3
# Bounds the work at sites with many kinds of genset.
MOST_STATES = 48


class Period(NamedTuple):
    """What the priority functions do with one fleet in one period."""

    genset_kw: float
    battery_kw: float
    soc: float
    reserve_short_kw: float
    called_kw: float


class Outcome(NamedTuple):
    """A period, dispatched."""

    period: Period
    outputs_kw: tuple[float, ...]
    cost: float
    charged_kwh: float
    place: tuple[float, ...]  # with the units' ages, all that the future depends on


class Path(NamedTuple):
    lack_kw: float  # load and reserve not covered, summed over the periods
    cost: float
    soc: float
    charged_kwh: float
    ages: Ages
    units: tuple[int, ...]
    outputs_kw: tuple[float, ...]
    period: Period | None = None
    before: "Path | None" = None


# A path's lack and cost after one more period, and that period. A bare tuple, as most are thrown away.
Candidate = tuple[float, float, Path, Move, Outcome]
_rank = itemgetter(0, 1)


def plan_priority_reserve(problem: Problem) -> Schedule:
    return cheapest_path(problem, relieve=False)


def plan_priority(problem: Problem) -> Schedule:
    return cheapest_path(problem, relieve=True)


def cheapest_path(problem: Problem, relieve: bool, paths_per_state: int = PATHS_PER_STATE) -> Schedule:
    """`relieve` adds the third function: free modules discharge until the gensets reach their minimum.

    That function keeps to the warranty's cycle budget, counted from the first period.
    """
    known = {i: state.power_kw for i, state in enumerate(problem.units) if state.power_kw is not None}
    paths = [Path(0.0, 0.0, problem.soc, 0.0, ages_of(problem), tuple(known), tuple(known.values()))]
    battery, ways = problem.site.battery, _Ways(problem)
    uses = problem.series["reserve_use"].tolist()
    for row, (conditions, use) in enumerate(zip(conditions_of(problem.series), uses, strict=True)):
        ways.turn_to(conditions, use)
        by_state: dict[tuple[int, ...], list[Candidate]] = defaultdict(list)
        for path in paths:
            relief_kw = 0.0
            if relieve and battery:
                age_s = row * problem.series.step_s
                relief_kw = affordable_kw(battery, age_s, path.charged_kwh, path.soc, problem.hours)
                relief_kw = min(relief_kw, battery.power_kw)
            for move, outcome in ways.after(path, relief_kw):
                lack_kw = path.lack_kw + outcome.period.reserve_short_kw
                by_state[move.units].append(
                    (lack_kw and round(lack_kw, 3), path.cost + move.cost + outcome.cost, path, move, outcome)
                )
        for group in by_state.values():
            group.sort(key=_rank)
        kept = sorted(by_state.values(), key=lambda group: _rank(group[0]))[:MOST_STATES]
        paths = [path for group in kept for path in _best(group, paths_per_state)]
    return _schedule(problem, paths[0])


class _Ways:
    """How each path may go on. Many paths share a charge and a fleet, and a flat forecast repeats both."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._moves = problem, moves_of(problem)
        self._conditions, self._use = Conditions(math.nan), 0.0
        # Load above a fleet's rating drains the battery for the whole period, and not just for the hold time.
        rule = problem.site.reserve
        self._further_holds = max(0.0, problem.series.step_s / rule.hold_s - 1) if rule else 0.0
        self._lacks_kw: dict[Fleet, float] = {}
        self._outcomes: dict[tuple[Fleet, float, float], Outcome] = {}
        self._ways: dict[object, list[tuple[Move, Outcome]]] = {}

    def turn_to(self, conditions: Conditions, use: float) -> None:
        """Begin a period."""
        if (conditions, use) != (self._conditions, self._use):
            self._conditions, self._use = conditions, use
            self._lacks_kw, self._outcomes, self._ways = {}, {}, {}

    def after(self, path: Path, relief_kw: float) -> list[tuple[Move, Outcome]]:
        outputs_kw = path.outputs_kw if self._moves.ramps_bind else ()
        key = (path.ages, outputs_kw, path.soc, relief_kw)
        if (ways := self._ways.get(key)) is None:
            moves = self._moves.after(path.ages, dict(zip(path.units, outputs_kw, strict=False)))
            ways = self._ways[key] = [
                (move, self._outcome(move.fleet, path.soc, relief_kw))
                for move in self._least_curtailing(moves, path.soc)
            ]
        return ways

    def _least_curtailing(self, moves: list[Move], soc: float) -> list[Move]:
        """Function 1: of the moves whose reserve the battery can complete, those that curtail least.

        If there is none, those that come nearest to it.
        """
        held_kw, net_kw, lacks_kw = _can_hold_kw(self._problem, soc), self._conditions.net_kw, self._lacks_kw
        least_short_kw, most_minimum_kw, kept = math.inf, math.inf, []
        for move in moves:
            fleet = move.fleet
            if least_short_kw == 0 and fleet.min_kw > most_minimum_kw:
                break
            if fleet not in lacks_kw:
                lacks_kw[fleet] = -reserve_state(self._problem.site, self._conditions, fleet).margin_kw
                lacks_kw[fleet] += max(0.0, net_kw - fleet.max_kw) * self._further_holds
            short_kw = lacks_kw[fleet] - held_kw
            if short_kw > least_short_kw + 1e-6:
                continue
            if short_kw < least_short_kw - 1e-6 and least_short_kw > 0:
                # Moves come in order of minimum load, so none of those after this one curtails less.
                least_short_kw = short_kw if short_kw > 1e-6 else 0.0
                most_minimum_kw, kept = max(fleet.min_kw, net_kw), [move]
            elif fleet.min_kw <= most_minimum_kw:
                kept.append(move)
        return kept

    def _outcome(self, fleet: Fleet, soc: float, relief_kw: float) -> Outcome:
        key, problem = (fleet, soc, relief_kw), self._problem
        if (outcome := self._outcomes.get(key)) is None:
            period = run_functions(problem, self._conditions, self._use, fleet, soc, relief_kw)
            outputs_kw, hours = fleet.outputs(period.genset_kw), problem.hours
            outcome = self._outcomes[key] = Outcome(
                period,
                outputs_kw,
                fleet.cost_of(outputs_kw) * hours,
                max(0.0, -period.battery_kw) * hours,
                (round(period.soc, 9), *outputs_kw),
            )
        return outcome


def run_functions(
    problem: Problem, conditions: Conditions, use: float, fleet: Fleet, soc: float, most_relief_kw: float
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
    if most_relief_kw > 0 and genset_kw > fleet.min_kw and battery_kw >= 0:
        # Load above the fleet's rating is part of the share, but must be served for the whole period.
        hold_h, over_kw = site.reserve.hold_s / 3600, max(0.0, conditions.net_kw - fleet.max_kw)
        held_kwh = battery.drawn_kw(share_kw) * hold_h + battery.drawn_kw(over_kw) * max(0.0, hours - hold_h)
        spare_kwh = (soc - battery.soc_min) * battery.energy_kwh
        spare_kwh -= max(held_kwh, battery.drawn_kw(battery_kw) * hours)
        relief_kw = min(genset_kw - fleet.min_kw, free_kw, battery.sustained_kw(spare_kwh, hours))
        relief_kw = max(0.0, min(relief_kw, most_relief_kw, battery.power_kw - battery_kw))
        genset_kw -= relief_kw
        battery_kw += relief_kw
    soc -= battery.drawn_kw(battery_kw) * hours / battery.energy_kwh
    return Period(genset_kw, battery_kw, soc, short_kw, called_kw)


def _can_hold_kw(problem: Problem, soc: float) -> float:
    battery, rule = problem.site.battery, problem.site.reserve
    if battery is None or rule is None or not rule.battery_counts:
        return 0.0
    return battery.most_discharge_kw(soc, rule.hold_s / 3600)


def _best(ranked: list[Candidate], count: int) -> list[Path]:
    """The cheapest few, without those that are a dearer way to the same place."""
    distinct: dict[object, Path] = {}
    for _, cost, before, move, (period, outputs_kw, _, charged_kwh, place) in ranked:
        if (key := (move.ages, place)) not in distinct:
            lack_kw, charged_kwh = before.lack_kw + period.reserve_short_kw, before.charged_kwh + charged_kwh
            distinct[key] = Path(
                lack_kw, cost, period.soc, charged_kwh, move.ages, move.units, outputs_kw, period, before
            )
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
        for index, power_kw in zip(path.units, path.outputs_kw, strict=True):
            online[row, index], genset_kw[row, index] = True, power_kw
        periods[row] = path.period
        path = path.before
    _, battery_kw, soc, short_kw, called_kw = periods.T
    return island_schedule(problem, online, genset_kw, battery_kw, soc, short_kw, called_kw)
