"""A quantity's usual course through the day, and for what people do, through the week."""

from datetime import datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from controller.series.series import DAY_S, Floats

BIN_S = 1800.0
BINS = round(DAY_S / BIN_S)
# Monday is 0, and 1970 began on a Thursday.
FIRST_WEEKDAY = 3
IS_WEEKEND = np.arange(7) >= 5
# In days of evidence: how much all days count towards weekdays or weekends, and those towards each day.
ALL_DAYS_WEIGHT = 0.05
LIKE_DAYS_WEIGHT = 2.0


class UsualDay:
    """The mean for each time of day, in which a day's weight falls by e in `memory_s`.

    With a `zone` it goes by the clocks there, and knows the days of the week. Without, it goes by the sun.
    """

    def __init__(self, times_s: Floats, values: Floats, memory_s: float, zone: tzinfo | None = None) -> None:
        self._zone = zone
        days, of_day_s = self._placed(times_s)
        bins, weights = (of_day_s / BIN_S).astype(np.intp), np.exp((times_s - times_s[-1]) / memory_s)
        total = np.bincount(bins, weights, BINS)
        seen = total > 0
        middles_s, means = (
            np.bincount(bins, weights * each, BINS)[seen] / total[seen] for each in (of_day_s, values)
        )
        self._period_s = float(DAY_S if zone is None else 7 * DAY_S)
        if zone is not None:
            counts, sums = (
                np.bincount(days * BINS + bins, each, 7 * BINS).reshape(7, BINS)[:, seen]
                for each in (weights, weights * values)
            )
            a_day = max(1.0, BIN_S / float(np.diff(times_s).min(initial=BIN_S)))
            alike, prior = np.equal.outer(IS_WEEKEND, IS_WEEKEND), ALL_DAYS_WEIGHT * a_day
            means, prior = (alike @ sums + prior * means) / (alike @ counts + prior), LIKE_DAYS_WEIGHT * a_day
            means = ((sums + prior * means) / (counts + prior)).ravel()
            middles_s = (middles_s + DAY_S * np.arange(7)[:, None]).ravel()
        self._times_s = np.concatenate(
            (middles_s[-1:] - self._period_s, middles_s, middles_s[:1] + self._period_s)
        )
        self._values = np.concatenate((means[-1:], means, means[:1]))

    def at(self, times_s: Floats) -> Floats:
        days, of_day_s = self._placed(times_s)
        values: Floats = np.interp(of_day_s + DAY_S * days, self._times_s, self._values)
        return values

    def _placed(self, times_s: Floats) -> tuple[NDArray[np.intp], Floats]:
        """The day of the week, if that counts, and the time of day."""
        if self._zone is not None:
            times_s = times_s + _offsets_s(self._zone, times_s)
        days = np.floor(times_s / DAY_S)
        weekdays = (days.astype(np.intp) + FIRST_WEEKDAY) % 7 if self._zone else np.zeros(1, dtype=np.intp)
        return weekdays, times_s - DAY_S * days


def offset_s(zone: tzinfo, utc_s: float) -> float:
    """How far the clocks are ahead of UTC."""
    return (datetime.fromtimestamp(utc_s, zone).utcoffset() or timedelta()).total_seconds()


def _offsets_s(zone: tzinfo, times_s: Floats) -> Floats:
    """For rising times. The clocks are not changed and changed back within a fortnight."""
    if not len(times_s):
        return times_s
    first_s = offset_s(zone, times_s[0])
    if times_s[-1] - times_s[0] <= 14 * DAY_S and offset_s(zone, times_s[-1]) == first_s:
        return np.full(len(times_s), first_s)
    half = len(times_s) // 2
    return np.concatenate([_offsets_s(zone, times_s[:half]), _offsets_s(zone, times_s[half:])])
