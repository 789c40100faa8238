"""A first-order Markov chain that walks through the hours of a record.

Its state is the level at which the last hour ended. The next hour is one from the record, of the same month
and time of day, that followed a like level. So each hour's shape is real, and a calm or a gale lasts.
"""

from bisect import bisect_left, bisect_right
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from controller.series.series import Floats
from sim_hw.studies.move_graph import Indices
from sim_hw.studies.typical_year import KIND_OF_WEEKDAY

# A month with fewer hours than this in the record borrows from its neighbours.
HOURS_TO_KNOW_A_MONTH = 14 * 24
# The past day's part in a level. Without it, a lull in a gale would pass for the start of a calm.
DAY_WEIGHT = 0.45
# Each hour, of moving one rank up, and of moving one down.
STEP_CHANCE = 0.15
# Of so many walks through each stretch, the one is kept that holds the mean so far nearest the record's.
TRIES, STRETCH_HOURS = 6, 30 * 24


class Calendar(NamedTuple):
    """Local time, for each of a run of hours."""

    month: Indices
    day_kind: Indices
    hour: Indices


def calendar_of(start_s: float, hours: int, zone: ZoneInfo) -> Calendar:
    times = (datetime.fromtimestamp(start_s + 3600 * hour, zone) for hour in range(hours))
    return Calendar(*np.array([(t.month, KIND_OF_WEEKDAY[t.weekday()], t.hour) for t in times]).T)


class Pool(NamedTuple):
    """The hours of the record that may come next, in order of the level that they followed."""

    hours: list[int]
    levels: list[float]
    mean: float


def walk(
    by_hour: Floats, known: Calendar, wanted: Calendar, by_weekday: bool, random: np.random.Generator
) -> Indices:
    """For each hour wanted, an hour of the record. `by_hour` is the record, as [hour, step]."""
    means = by_hour.mean(axis=1)
    past_day = np.convolve(np.pad(means, (23, 0), mode="edge"), np.full(24, 1 / 24), "valid")
    after = (1 - DAY_WEIGHT) * by_hour[:, -1] + DAY_WEIGHT * past_day
    before, ends = np.concatenate([after[:1], after[:-1]]), after.tolist()
    contexts = list(
        zip(wanted.month.tolist(), (wanted.day_kind * by_weekday).tolist(), wanted.hour.tolist(), strict=True)
    )
    pools = {}
    for context in set(contexts):
        alike = _hours_like(known, *context, by_weekday)
        alike = alike[np.argsort(before[alike], kind="stable")]
        pools[context] = Pool(alike.tolist(), before[alike].tolist(), float(means[alike].mean()))
    picks, owed, level = [], 0.0, float(random.choice(before))
    for first in range(0, len(contexts), STRETCH_HOURS):
        stretch = [pools[context] for context in contexts[first : first + STRETCH_HOURS]]
        owed += sum(pool.mean for pool in stretch)
        tries = np.array([_steps(stretch, ends, level, random) for _ in range(TRIES)])
        picks.append(tries[np.argmin(np.abs(means[tries].sum(axis=1) - owed))])
        owed, level = owed - means[picks[-1]].sum(), ends[picks[-1][-1]]
    return np.concatenate(picks)


def _steps(pools: list[Pool], ends: list[float], level: float, random: np.random.Generator) -> list[int]:
    """Levels count by their rank, and a step goes to the same rank or a neighbour.

    In the long run every hour of the record is then taken equally often, which keeps its daily shape.
    """
    steps = random.choice([-1, 0, 1], len(pools), p=[STEP_CHANCE, 1 - 2 * STEP_CHANCE, STEP_CHANCE])
    picks = []
    for (hours, levels, _), step, tie in zip(
        pools, steps.tolist(), random.random(len(pools)).tolist(), strict=True
    ):
        low, high, last = bisect_left(levels, level), bisect_right(levels, level), len(hours) - 1
        rank = low + int(tie * (high - low)) if high > low else min(last, max(0, low - (tie < 0.5)))
        picks.append(hours[min(last, max(0, rank + step))])
        level = ends[picks[-1]]
    return picks


def _hours_like(known: Calendar, month: int, day_kind: int, hour: int, by_weekday: bool) -> Indices:
    """Those of this time of day, kind of day and month, or else the nearest that the record has."""
    months_off = np.abs((known.month - month + 6) % 12 - 6)
    enough = np.sort(months_off)[min(HOURS_TO_KNOW_A_MONTH, len(months_off)) - 1]
    alike = np.flatnonzero(months_off <= enough)
    for distance in (
        np.abs((known.hour - hour + 12) % 24 - 12),
        np.abs(known.day_kind - day_kind) * by_weekday,
    ):
        alike = alike[distance[alike] == distance[alike].min()]
    return alike
