"""The cheapest path through fleets and levels of stored energy, on one lattice of levels."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from controller.planning.dp.costs import Costs
from controller.planning.dp.lattice import Lattice
from controller.planning.dp.timers import Timers
from controller.planning.fleets import Fleets, Indexes
from controller.series.series import Floats, Series

# States of the timers kept in each period when minimum times bind: so many in all, within these bounds.
BEAM_STATES = 5_000
BEAM_WIDTH = (10, 200)


class Path(NamedTuple):
    cost: float
    fleets: Indexes
    stored_kwh: Floats  # at each edge between periods


class _Values(NamedTuple):
    """[period, fleet, level], from the backward pass, which ignores minimum times."""

    to_go: Floats  # the least cost from here on, with this fleet online in the period
    moves: NDArray[np.int16]  # the change of level that it takes


class Search(NamedTuple):
    """Over one stretch of a problem's series, from one state of the timers."""

    fleets: Fleets
    timers: Timers
    costs: Costs
    stretch: Series
    state: int

    def cheapest(self, lattice: Lattice) -> Path | None:
        """None if the timers leave no fleet that may run."""
        every = np.broadcast_to(np.arange(len(self.fleets)), (len(self.stretch), len(self.fleets)))
        values = self._backward(lattice, every, self.fleets.switch_costs(self.fleets.counts))
        return self._straight(lattice, values) or self._beam(lattice, every, values)

    def with_fleets(self, lattice: Lattice, fleets: Indexes) -> Path:
        """The best use of the battery beside these fleets."""
        values, levels = self._backward(lattice, fleets[:, None], np.zeros((1, 1))), [lattice.first]
        for moves in values.moves[:, 0]:
            levels.append(levels[-1] + int(moves[levels[-1]]))
        cost = float(values.to_go[0, 0, lattice.first]) + self.timers.after(self.state, fleets)[1]
        return Path(cost, fleets, lattice.stored_kwh(levels))

    def _backward(self, lattice: Lattice, fleet: Indexes, switch_costs: Floats) -> _Values:
        (rows, count), levels, reach = fleet.shape, lattice.levels, lattice.reach
        to_go, moves = np.empty((rows, count, levels)), np.empty((rows, count, levels), dtype=np.int16)
        padded = np.full((count, levels + 2 * reach), math.inf)
        later, reachable = (
            padded[:, reach : reach + levels],
            sliding_window_view(padded, 2 * reach + 1, axis=1),
        )
        later[:] = self.costs.at_the_end(lattice)
        starts = np.arange(count * levels).reshape(count, levels) * (2 * reach + 1)
        periods = self.costs.by_period(self.stretch, lattice, fleet, order=-1)
        for row, total in zip(reversed(range(rows)), periods, strict=True):
            total += reachable
            moves[row] = best = total.argmin(axis=2)
            to_go[row] = least = total.take(starts + best)
            later[:] = (switch_costs[:, :, None] + least).min(axis=1) if count > 1 else least
        return _Values(to_go, moves - np.int16(reach))

    def _straight(self, lattice: Lattice, values: _Values) -> Path | None:
        """The backward pass's own path, if it keeps to the minimum times."""
        state, levels = self.state, [lattice.first]
        between, switch_costs = self.fleets.switch_costs(self.fleets.counts), self.timers.moves(state)[1]
        cost = float((switch_costs + values.to_go[0, :, lattice.first]).min())
        fleets: list[int] = []
        for to_go, moves in zip(values.to_go, values.moves, strict=True):
            costs = switch_costs + to_go[:, levels[-1]]
            fleet = int(costs.argmin())
            # Of equal choices, the fleet that is already online.
            if fleets and costs[fleets[-1]] <= costs[fleet]:
                fleet = fleets[-1]
            state, switch_costs = int(self.timers.moves(state)[0][fleet]), between[fleet]
            if state < 0:
                return None
            fleets.append(fleet)
            levels.append(levels[-1] + int(moves[fleet, levels[-1]]))
        return Path(cost, np.array(fleets), lattice.stored_kwh(levels))

    def _beam(self, lattice: Lattice, every: Indexes, values: _Values) -> Path | None:
        """Forward over the timers' states too, keeping those that look best by the backward pass's bound."""
        levels, reach = lattice.levels, lattice.reach
        width = min(BEAM_WIDTH[1], max(BEAM_WIDTH[0], BEAM_STATES // len(every)))
        # For each level after a period and each move: the level before, and its place among the costs.
        origins = np.arange(levels)[:, None] - np.arange(-reach, reach + 1)
        outside = np.where((origins < 0) | (origins >= levels), math.inf, 0.0)
        origins = origins.clip(0, levels - 1)
        places = origins * (2 * reach + 1) + np.arange(2 * reach + 1)
        states, spent = (
            np.array([self.state]),
            np.where(np.arange(levels) == lattice.first, 0.0, math.inf)[None],
        )
        trail = []
        periods = self.costs.by_period(self.stretch, lattice, every, order=1)
        for to_go, costs in zip(values.to_go, periods, strict=True):
            states, fleets, parents, spent = self._most_promising(states, spent, to_go, width)
            if not len(states):
                return None
            total = (costs[fleets] + spent[:, :, None]).reshape(len(states), -1).take(
                places, axis=1
            ) + outside
            best = total.argmin(axis=2)
            spent = np.take_along_axis(total, best[:, :, None], axis=2)[:, :, 0]
            trail.append((fleets, parents.astype(np.int16), best.astype(np.int16)))
        spent += self.costs.at_the_end(lattice)
        place, level = divmod(int(spent.argmin()), levels)
        path_fleets, path_levels = [], [level]
        for fleets, came_from, moves in reversed(trail):
            path_fleets.append(fleets[place])
            path_levels.append(level := int(origins[level, moves[place, level]]))
            place = int(came_from[place, level])
        return Path(float(spent.min()), np.array(path_fleets[::-1]), lattice.stored_kwh(path_levels[::-1]))

    def _most_promising(
        self, states: Indexes, spent: Floats, to_go: Floats, width: int
    ) -> tuple[Indexes, Indexes, Indexes, Floats]:
        """The next states and their fleets; then by [state, level], the best state before and its cost."""
        following, switch_costs = map(np.array, zip(*map(self.timers.moves, states.tolist()), strict=True))
        bounds = (switch_costs + (spent[:, None] + to_go).min(axis=2)).ravel()
        ways = bounds.argsort(kind="stable")[: 2 * width]
        ways = ways[bounds[ways] < math.inf]
        ways = ways[following.take(ways).argsort(kind="stable")]
        states, firsts, merged = np.unique(following.take(ways), return_index=True, return_inverse=True)
        parents, fleets = np.divmod(ways, len(self.fleets))
        by_way = spent[parents] + switch_costs.take(ways)[:, None]
        least = np.minimum.reduceat(by_way, firsts)
        best_parents = np.maximum.reduceat(np.where(by_way == least[merged], parents[:, None], 0), firsts)
        kept = bounds[ways[firsts]].argsort(kind="stable")[:width]
        return states[kept], fleets[firsts[kept]], best_parents[kept], least[kept]
