"""Minimum up and down times, as the periods that each unit must still wait."""

import math

import numpy as np
from numpy.typing import NDArray

from controller.planning.fleets import Fleets, Indexes
from controller.planning.problem import Problem
from controller.series.series import Floats

# For one kind: the waits of the units online, and of those that are off, each in rising order.
Waits = tuple[tuple[int, ...], tuple[int, ...]]


class Timers:
    """Numbers the states of all waits as they are met, and remembers the moves between them."""

    def __init__(self, problem: Problem, fleets: Fleets) -> None:
        self._problem, self._fleets = problem, fleets
        self._states: list[tuple[Waits, ...]] = []
        self._numbers: dict[tuple[Waits, ...], int] = {}
        self._moves: dict[int, tuple[Indexes, Floats]] = {}
        self.first = self._number(tuple([self._at_the_start(units) for units in problem.site.kinds]))

    def moves(self, state: int) -> tuple[Indexes, Floats]:
        """For each fleet: the state after it, and the cost of switching, infinite if it may not follow."""
        if state not in self._moves:
            waits = self._states[state]
            choices = [self._choices(kind, *waits[kind]) for kind in range(len(waits))]
            following = np.array(
                [
                    self._number(tuple(map(dict.__getitem__, choices, counts)))
                    if all(map(dict.__contains__, choices, counts))
                    else -1
                    for counts in self._fleets.counts
                ]
            )
            costs = self._fleets.switch_costs([tuple([len(online) for online, _ in waits])])[0]
            self._moves[state] = following, np.where(following < 0, math.inf, costs)
        return self._moves[state]

    def after(self, state: int, path: Indexes) -> tuple[int, float]:
        """The state after a path of fleets, and the cost of its starts and stops."""
        cost = 0.0
        for fleet in path.tolist():
            following, costs = self.moves(state)
            state, cost = int(following[fleet]), cost + float(costs[fleet])
        return state, cost

    def units_online(self, path: Indexes) -> NDArray[np.bool_]:
        """[period, unit] for a path of fleets. The unit that has waited longest is the one that switches."""
        site, states = self._problem.site, self._problem.units
        online = np.zeros((len(path), len(states)), dtype=np.bool_)
        for units, counts in zip(site.kinds, np.array(self._fleets.counts)[path].T, strict=True):
            usable = sorted((i for i in units if states[i].available), key=lambda i: -states[i].unchanged_s)
            running = [index for index in usable if states[index].online]
            resting = [index for index in usable if not states[index].online]
            changes = np.flatnonzero(np.diff(counts, prepend=-1)).tolist()
            for first, last in zip(changes, [*changes[1:], len(path)], strict=True):
                while len(running) < counts[first]:
                    running.append(resting.pop(0))
                while len(running) > counts[first]:
                    resting.append(running.pop(0))
                online[first:last, running] = True
        return online

    def _number(self, waits: tuple[Waits, ...]) -> int:
        if waits not in self._numbers:
            self._numbers[waits] = len(self._states)
            self._states.append(waits)
        return self._numbers[waits]

    def _periods(self, seconds: float) -> int:
        return max(0, math.ceil(seconds / self._problem.series.step_s - 1e-9))

    def _at_the_start(self, units: tuple[int, ...]) -> Waits:
        spec = self._problem.site.units[units[0]].spec
        states = [state for index in units if (state := self._problem.units[index]).available]
        return (
            tuple(sorted(self._periods(spec.min_up_s - s.unchanged_s) for s in states if s.online)),
            tuple(sorted(self._periods(spec.min_down_s - s.unchanged_s) for s in states if not s.online)),
        )

    def _choices(self, kind: int, online: tuple[int, ...], off: tuple[int, ...]) -> dict[int, Waits]:
        """For each count that may follow, the waits a period later."""
        spec, choices = self._fleets.kinds[kind].spec, {}
        for change in range(-online.count(0), off.count(0) + 1):
            starts, stops = max(0, change), max(0, -change)
            up = online[stops:] + (self._periods(spec.min_up_s),) * starts
            down = off[starts:] + (self._periods(spec.min_down_s),) * stops
            choices[len(up)] = (tuple([max(0, n - 1) for n in up]), tuple([max(0, n - 1) for n in down]))
        return choices
