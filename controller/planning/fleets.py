"""Every set of gensets that may be online, as arrays. Equal units count as one kind."""

import math
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from controller.control.gensets.dispatch import Fleet, fleet_of
from controller.planning.problem import Problem
from controller.series.series import PRICES, Floats

Indexes = NDArray[np.intp]

# Straight pieces that stand for a fleet's cost curve.
PIECES = 32


class Fleets:
    """A grid site has one fleet, with nothing in it. An island that may stop every genset has it too."""

    def __init__(self, problem: Problem) -> None:
        site = problem.site
        self.counts = _counts(problem)
        self.kinds = [site.units[units[0]] for units in site.kinds]
        self.members = [
            fleet_of(
                tuple([unit.curve for unit, n in zip(self.kinds, counts, strict=True) for _ in range(n)])
            )
            for counts in self.counts
        ]
        self.min_kw = np.array([fleet.min_kw for fleet in self.members], dtype=float)
        self.max_kw = np.array([fleet.max_kw for fleet in self.members], dtype=float)
        self.largest_kw = np.array([fleet.largest_kw for fleet in self.members], dtype=float)
        self._piece_kw = np.maximum(self.max_kw - self.min_kw, 1e-6) / PIECES
        costs = np.array([_running_costs(fleet) for fleet in self.members])
        self._costs, self._rises = costs[:, :-1].ravel(), np.diff(costs).ravel()

    def __len__(self) -> int:
        return len(self.counts)

    def cost_per_h(self, fleet: Indexes, genset_kw: Floats) -> Floats:
        """Beyond a fleet's range, its cost at the nearer limit."""
        place = np.clip((genset_kw - self.min_kw[fleet]) / self._piece_kw[fleet], 0.0, PIECES - 1e-9)
        piece = place.astype(np.intp)
        index = fleet * PIECES + piece
        cost: Floats = self._costs[index] + (place - piece) * self._rises[index]
        return cost

    def switch_costs(self, before: list[tuple[int, ...]], start_costs: list[float] | None = None) -> Floats:
        """[one of `before`, fleet]: what the starts and stops between them cost."""
        if start_costs is None:
            start_costs = [unit.start_cost(0.0) for unit in self.kinds]
        change = np.array(self.counts)[None] - np.array(before)[:, None]
        stop_costs = [unit.spec.stop_cost for unit in self.kinds]
        costs: Floats = np.maximum(change, 0.0) @ start_costs + np.maximum(-change, 0.0) @ stop_costs
        return costs


def fleet_count(problem: Problem) -> int:
    """At most this many, without listing them."""
    return math.prod(map(len, _ranges(problem)))


def dearest_per_kwh(problem: Problem) -> float:
    """The most that a kWh costs or earns here: the scale of every penalty."""
    if grid := problem.site.grid:
        prices = [float(np.abs(problem.series[name]).max()) for name in PRICES]
        return max(1.0, *prices, *map(abs, (grid.import_price_per_mwh or {}).values())) / 1000
    return max(
        1e-3, *[unit.curve.cost_per_h(unit.curve.max_kw) / unit.curve.max_kw for unit in problem.site.units]
    )


def least_genset_kw(problem: Problem) -> float:
    """The lowest output that any fleet may have."""
    specs = [
        unit.spec for unit, state in zip(problem.site.units, problem.units, strict=True) if state.available
    ]
    specs.sort(key=lambda spec: (not spec.must_run, spec.min_kw))
    count = max(problem.site.island.min_online, sum(spec.must_run for spec in specs))
    return sum(spec.min_kw for spec in specs[:count])


def _ranges(problem: Problem) -> list[range]:
    ranges = []
    for units, spec in zip(problem.site.kinds, problem.site.gensets.values(), strict=True):
        usable = sum(problem.units[index].available for index in units)
        ranges.append(range(usable if spec.must_run else 0, usable + 1))
    return ranges


def _counts(problem: Problem) -> list[tuple[int, ...]]:
    ranges = _ranges(problem)
    enough = min(problem.site.island.min_online, sum(counts[-1] for counts in ranges))
    return [counts for counts in product(*ranges) if sum(counts) >= enough]


@lru_cache(maxsize=1024)
def _running_costs(fleet: Fleet) -> list[float]:
    return [fleet.cost_per_h(kw) for kw in np.linspace(fleet.min_kw, fleet.max_kw, PIECES + 1).tolist()]
