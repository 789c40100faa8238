"""Seeded draws of how much of the reserve is called on, and a year of the priority planner under each."""

from typing import NamedTuple

import numpy as np

from controller.series.series import Floats
from controller.site.model import Site
from sim_hw.studies.priority_lanes import priority_totals
from sim_hw.studies.typical_year import Stretch

COUNTS = (400, 100, 20, 5)
# A long series averages over its own periods, so fewer draws do.
PERIODS_TO_DRAW = 200_000


class Draws(NamedTuple):
    number: int
    alpha: float
    seed: int


def enough_draws(stretches: list[Stretch]) -> int:
    periods = sum(len(stretch.series) for stretch in stretches)
    return next((count for count in COUNTS if count * periods <= PERIODS_TO_DRAW), COUNTS[-1])


def reserve_use(draws: Draws, draw: int, stretch: int, periods: int) -> Floats:
    """It depends on nothing else, so every battery meets the same calls, however the work is shared out."""
    return 1.25 * np.random.default_rng([draws.seed, draw, stretch]).beta(draws.alpha, 4, periods) - 0.25


def planned_years(
    sites: list[Site], stretches: list[Stretch], relieve: bool, draws: Draws | None, which: range
) -> list[list[list[float]]]:
    """A job: a year's totals by site and draw. Without `draws`, the series' own `reserve_use` is the one."""
    years = []
    for index, (series, weight) in enumerate(stretches):
        uses = [reserve_use(draws, n, index, len(series)) if draws else series["reserve_use"] for n in which]
        years.append(weight * priority_totals(sites, series, np.array(uses), relieve))
    totals: list[list[list[float]]] = np.sum(years, axis=0).tolist()
    return totals
