"""The stretches of time that a study runs, and how often each counts towards a year."""

from collections import defaultdict
from datetime import datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from controller.control.battery.cycle_budget import YEAR_S
from controller.errors import InputError
from controller.series.series import DAY_S, Floats, Series

SEASONS = ("December to February", "March to May", "June to August", "September to November")
DAY_KINDS = ("weekday", "Saturday", "Sunday")
KIND_OF_WEEKDAY = (0, 0, 0, 0, 0, 1, 2)


class Stretch(NamedTuple):
    series: Series
    weight: float


def times_a_year(series: Series) -> float:
    return YEAR_S / (series.end_s - series.start_s)


def is_part_year(series: Series) -> bool:
    """A fortnight may be missing."""
    return series.end_s - series.start_s < 350 * DAY_S


def whole(series: Series) -> list[Stretch]:
    return [Stretch(series, times_a_year(series))]


def typical_weeks(days: list[Series]) -> list[Stretch]:
    """52 weeks from a weekday, a Saturday and a Sunday of each season, given in that order.

    A season's week counts twelve times. A changeover week, with three weekdays of the old season, once.
    """
    weeks = []
    for old in range(4):
        for new, weight in ((old, 12.0), ((old + 1) % 4, 1.0)):
            week = [
                days[3 * (old if weekday < 3 else new) + kind] for weekday, kind in enumerate(KIND_OF_WEEKDAY)
            ]
            columns = {name: np.concatenate([day[name] for day in week]) for name in days[0].columns}
            weeks.append(Stretch(Series(week[0].start_s, week[0].step_s, columns), weight))
    return weeks


def typical_days(series: Series, zone: ZoneInfo) -> list[Series]:
    """Twelve real days. A mean of days would smooth away the peaks that a battery is for.

    A series of just twelve days is taken to be those days already.
    """
    if DAY_S % series.step_s:
        raise InputError(f"typical days need a step that divides a day, not {series.step_s:g} s; pass --step")
    if series.end_s - series.start_s == 12 * DAY_S:
        edges_s = series.start_s + DAY_S * np.arange(12)
        return [series.between(start_s, start_s + DAY_S) for start_s in edges_s.tolist()]
    alike, days = _days_by_kind(series, zone), []
    for season in SEASONS:
        for kind in DAY_KINDS:
            if not alike[season, kind]:
                raise InputError(
                    f"--typical-days: the series has no whole {kind} from {season};"
                    " give a year, or just the twelve days, or leave the option out"
                )
            days.append(_most_typical(alike[season, kind]))
    return days


def _days_by_kind(series: Series, zone: ZoneInfo) -> dict[tuple[str, str], list[Series]]:
    """Local days, without those that are cut short or hold a clock change."""
    alike = defaultdict(list)
    date = datetime.fromtimestamp(series.start_s, zone).date()
    while (start_s := datetime.combine(date, time(), zone).timestamp()) + DAY_S <= series.end_s:
        end_s = datetime.combine(date + timedelta(days=1), time(), zone).timestamp()
        if start_s >= series.start_s and end_s - start_s == DAY_S:
            day = series.resampled(series.step_s, start_s, round(DAY_S / series.step_s))
            alike[SEASONS[date.month % 12 // 3], DAY_KINDS[KIND_OF_WEEKDAY[date.weekday()]]].append(day)
        date += timedelta(days=1)
    return alike


def _most_typical(days: list[Series]) -> Series:
    """The day whose duration curves of net load, renewables and price are nearest to those of all."""
    renewable_kw = np.array([day["wind_kw"] + day["pv_kw"] for day in days])
    net_kw = np.array([day.net_kw for day in days])
    prices = np.array([day["price_per_mwh"] for day in days])
    return days[int(np.argmin(sum(map(_distances, (net_kw, renewable_kw, prices)))))]


def _distances(days: Floats) -> Floats:
    curve = np.sort(days, axis=None).reshape(days.shape[1], -1).mean(axis=1)
    distances: Floats = ((np.sort(days, axis=1) - curve) ** 2).mean(axis=1) / (days.var() or 1.0)
    return distances
