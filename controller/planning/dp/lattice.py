"""The levels of stored energy that one search may visit."""

import math
from typing import NamedTuple

import numpy as np

from controller.planning.problem import Problem
from controller.series.series import Floats

# A lattice is as fine as it can be with about this many moves in a period, over all fleets and levels.
WORK = 16_000
MOST_WORK = 300_000
# A short series, in whose cost every rounding shows, gets this many in all if its periods are hours.
# Shorter periods get more, as each of them rounds.
LEAST_WORK = 4_000_000
# However many fleets there are, the battery has so many levels, and full power so many steps.
LEAST_LEVELS = 16
LEAST_STEPS = 4
MOST_LEVELS = 600
# Around a path: the levels that a period may move, and the bounds on those to each side.
REACH = 8
SIDE = (12, 120)


class Lattice(NamedTuple):
    """Levels `gap_kwh` apart, from `lowest_kwh[edge]` up, at each edge between two periods."""

    lowest_kwh: Floats
    gap_kwh: float
    levels: int
    reach: int  # the most levels that one period may move
    first: int  # the level at the start
    lenient: bool = False  # excuse the small shortfalls that a finer lattice might make good

    def stored_kwh(self, levels: list[int]) -> Floats:
        stored_kwh: Floats = self.lowest_kwh + self.gap_kwh * np.array(levels)
        return stored_kwh


def whole_range(problem: Problem, rows: int, start_kwh: float, fleets: int | None) -> Lattice:
    """It holds the starting energy, and charging at full power is one of its moves.

    Without a count of fleets, it is the coarsest that will do.
    """
    battery = problem.site.battery
    if battery is None:
        return Lattice(np.zeros(rows + 1), 1.0, 1, 0, 0)
    usable_kwh = (battery.soc_max - battery.soc_min) * battery.energy_kwh
    gain_kwh = min(usable_kwh, -battery.drawn_kw(-battery.power_kw) * problem.hours)
    loss_kwh = min(usable_kwh, battery.drawn_kw(battery.power_kw) * problem.hours)
    gap_kwh = min(usable_kwh / LEAST_LEVELS, gain_kwh / LEAST_STEPS)
    if fleets:
        work = min(MOST_WORK, max(WORK, LEAST_WORK / rows / min(1.0, max(0.1, problem.hours))))
        gap_kwh = min(gap_kwh, math.sqrt(2 * fleets * usable_kwh * loss_kwh / work))
    gap_kwh = gain_kwh / math.ceil(gain_kwh / max(gap_kwh, usable_kwh / MOST_LEVELS) - 1e-9)
    below = max(0, math.floor(start_kwh / gap_kwh + 1e-9))
    levels = below + max(0, math.floor((usable_kwh - start_kwh) / gap_kwh + 1e-9)) + 1
    reach = min(levels - 1, math.floor(loss_kwh / gap_kwh + 1e-9))
    return Lattice(np.full(rows + 1, start_kwh - below * gap_kwh), gap_kwh, levels, reach, below)


def following(lattice: Lattice, gains_kwh: Floats) -> Lattice:
    """The same levels, shifted in each period so that this gain is one of its moves."""
    shifts_kwh = np.append(0.0, gains_kwh.cumsum()) % lattice.gap_kwh - lattice.gap_kwh
    return lattice._replace(
        lowest_kwh=lattice.lowest_kwh + shifts_kwh,
        levels=lattice.levels + 2,
        reach=lattice.reach + 1,
        first=lattice.first + 1,
    )


def around(stored_kwh: Floats, first: Lattice, finer: int, fleets: int) -> Lattice:
    """A corridor along a path. What each period lost to rounding adds up while the battery fills."""
    periods_to_fill = first.levels / max(1, first.reach)
    side = min(SIDE[1], round(REACH * periods_to_fill), WORK // (8 * REACH * fleets))
    side, gap_kwh = max(SIDE[0], side), first.gap_kwh / finer
    return Lattice(stored_kwh - side * gap_kwh, gap_kwh, 2 * side + 1, REACH, side)
