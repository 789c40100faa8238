"""The sets of gensets that minimum times and ramps allow next. Equal units count as one kind."""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from controller.control.gensets.dispatch import Fleet, fleet_of
from controller.planning.problem import Problem
from controller.site.gensets import Curve, GensetKind, Unit

# Bounds the memory that known moves take.
MOST_KNOWN_MOVES = 50_000

# For each unit, the seconds that it has been online, or less than zero for the seconds that it has been off.
Ages = tuple[float, ...]


class Move(NamedTuple):
    """One way to go on to the next period."""

    units: tuple[int, ...]
    ages: Ages
    cost: float
    fleet: Fleet


class Moves:
    """Equal objects give equal moves, so one can serve plan after plan. Get it from `moves_of`."""

    def __init__(self, problem: Problem) -> None:
        site = problem.site
        self._units, self._kinds, self._min_online = site.units, site.kinds, max(1, site.island.min_online)
        self._step_s = problem.series.step_s
        self._available = tuple([state.available for state in problem.units])
        self._key = (id(self._units), self._min_online, self._step_s, self._available)
        self.ramps_bind = any(self._binds(unit) for unit in self._units)
        self._fleets: dict[tuple[int, ...], Fleet] = {}
        self._known: dict[Ages, list[Move]] = {}
        self._known_count = 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Moves) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def after(self, ages: Ages, power_kw: Mapping[int, float]) -> list[Move]:
        """In order of rising minimum load. The outputs matter only where ramps bind."""
        if self.ramps_bind:
            return self._list(ages, power_kw)
        if ages not in self._known:
            if self._known_count > MOST_KNOWN_MOVES:
                self._known, self._fleets, self._known_count = {}, {}, 0
            self._known[ages] = self._list(ages, {})
            self._known_count += len(self._known[ages])
        return self._known[ages]

    def _binds(self, unit: Unit) -> bool:
        spec = unit.spec
        slow = self._ramp_kw(unit) < spec.max_kw - spec.min_kw
        return slow or spec.start_up_kw is not None or spec.shut_down_kw is not None

    def _ramp_kw(self, unit: Unit) -> float:
        return (unit.spec.ramp_kw_per_min or math.inf) * self._step_s / 60

    def _list(self, ages: Ages, power_kw: Mapping[int, float]) -> list[Move]:
        ways: list[tuple[tuple[int, ...], Ages, float]] = [((), (), 0.0)]
        for kind in self._kinds:
            choices = list(self._choices(kind, ages, power_kw))
            ways = [(a + units, b + aged, c + cost) for a, b, c in ways for units, aged, cost in choices]
        enough = min(self._min_online, len(ways[-1][0]))
        curves = [self._curve(index, age_s, power_kw.get(index)) for index, age_s in enumerate(ages)]
        fleets = {} if self.ramps_bind else self._fleets
        moves = []
        for units, aged, cost in ways:
            if len(units) >= enough:
                if units not in fleets:
                    fleets[units] = fleet_of(tuple([curves[index] for index in units]))
                moves.append(Move(units, aged, cost, fleets[units]))
        return sorted(moves, key=lambda move: move.fleet.min_kw)

    def _choices(
        self, units: tuple[int, ...], ages: Ages, power_kw: Mapping[int, float]
    ) -> Iterator[tuple[tuple[int, ...], Ages, float]]:
        """For one kind: each count of units online, with their new ages and the cost of switching."""
        spec = self._units[units[0]].spec
        usable = [index for index in units if self._available[index]]
        bound = [
            index
            for index in usable
            if ages[index] > 0
            and (ages[index] < spec.min_up_s or power_kw.get(index, 0.0) > (spec.shut_down_kw or math.inf))
        ]
        free = [index for index in usable if ages[index] > 0 and index not in bound]
        free += sorted(
            (index for index in usable if ages[index] < 0 and -ages[index] >= spec.min_down_s),
            key=lambda i: -ages[i],
        )
        for count in range(len(free) if spec.must_run else 0, len(free) + 1):
            online = tuple(sorted(bound + free[:count]))
            new_ages, cost = [], 0.0
            for index in units:
                age_s = ages[index]
                if index in online:
                    cost += self._units[index].start_cost(-age_s) if age_s < 0 else 0.0
                    new_ages.append(_age_s(spec, True, max(age_s, 0.0) + self._step_s))
                else:
                    cost += spec.stop_cost if age_s > 0 else 0.0
                    new_ages.append(_age_s(spec, False, max(-age_s, 0.0) + self._step_s))
            yield online, tuple(new_ages), cost

    def _curve(self, index: int, age_s: float, power_kw: float | None) -> Curve:
        unit = self._units[index]
        curve = unit.curve
        if not self.ramps_bind:
            return curve
        if age_s < 0:
            return curve._replace(max_kw=min(curve.max_kw, unit.spec.start_up_kw or math.inf))
        if power_kw is None:
            return curve
        last_kw, ramp_kw = min(curve.max_kw, max(curve.min_kw, power_kw)), self._ramp_kw(unit)
        return curve._replace(
            min_kw=max(curve.min_kw, last_kw - ramp_kw), max_kw=min(curve.max_kw, last_kw + ramp_kw)
        )


def moves_of(problem: Problem) -> Moves:
    return _first_equal(Moves(problem))


@lru_cache(maxsize=4)
def _first_equal(moves: Moves) -> Moves:
    return moves


def ages_of(problem: Problem) -> Ages:
    return tuple(
        [
            _age_s(unit.spec, state.online, max(state.unchanged_s, 1e-6))
            for unit, state in zip(problem.site.units, problem.units, strict=True)
        ]
    )


def _age_s(spec: GensetKind, online: bool, unchanged_s: float) -> float:
    """Ages stop counting once they no longer matter, so that equal paths merge."""
    if online:
        return min(unchanged_s, max(spec.min_up_s, 1.0))
    cold_s = spec.cold_after_s + 1 if spec.cold_start_cost is not None else 0.0
    return -min(unchanged_s, max(spec.min_down_s + cold_s, 1.0))
