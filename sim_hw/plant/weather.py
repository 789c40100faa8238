"""Load and wind as they move from second to second."""

import math
import random

from controller.control.reserve import Conditions
from controller.planning.problem import conditions_of
from controller.series.series import Series

GUST_S = 30.0
# A series steps from row to row; real demand and wind take about this long over it.
BLEND_S = 300.0


class Gusts:
    """Seeded, mean-reverting noise on the available wind, with `share` as its standard deviation."""

    def __init__(self, share: float, seed: int) -> None:
        self._share, self._random, self._deviation = share, random.Random(seed), 0.0

    def blow(self, conditions: Conditions, step_s: float) -> Conditions:
        if not self._share:
            return conditions
        kept = math.exp(-step_s / GUST_S)
        self._deviation = kept * self._deviation + self._random.gauss(0, self._share * math.sqrt(1 - kept**2))
        return conditions._replace(wind_kw=max(0.0, conditions.wind_kw * (1 + self._deviation)))


def played(series: Series, seconds: float) -> Conditions:
    """The conditions so long after the series' start. It repeats when it ends."""
    row, into_s = divmod(seconds, series.step_s)
    present = _row(series, int(row))
    if row == 0 or (share := into_s / min(BLEND_S, series.step_s)) >= 1:
        return present
    before = _row(series, int(row) - 1)
    load_kw, wind_kw, pv_kw = (
        old + share * (new - old) for old, new in zip(before[:3], present[:3], strict=True)
    )
    return present._replace(load_kw=load_kw, wind_kw=wind_kw, pv_kw=pv_kw)


def _row(series: Series, row: int) -> Conditions:
    start_s = series.start_s + row % len(series) * series.step_s
    return next(conditions_of(series.between(start_s, start_s + series.step_s)))
