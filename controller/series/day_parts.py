"""The time of day where it is written as numbers: hours, minutes, or the periods of a day or an hour."""

import re
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from controller.series.headers import names_an_end, words_of
from controller.series.series import DAY_S, Floats
from controller.series.source import Source, quoted
from controller.series.table import Table, labels_of
from controller.series.time_zone import offset_s
from controller.wording import duration

_PERIODS_S = (3600, 1800, 900, 600, 300)
_PERIODS_IN_AN_HOUR = (2, 4, 6, 12)


class TimeOfDay(NamedTuple):
    """`are_starts` if the numbers name periods. `is_elapsed` if they count on whatever the clocks do."""

    seconds: Floats
    are_starts: bool
    is_elapsed: bool

    def elapsed_s(self, source: Source, table: Table, days: Floats, zone: tzinfo) -> Floats | None:
        """The part that is time passed since midnight and not a reading of the clock, if there is any.

        Hours count so on a day of 23 or 25 of them, if that is the day's last number.
        """
        if not self.are_starts:
            return None
        distinct, day_of = np.unique(days, return_inverse=True)
        shifts_s = [offset_s(d * DAY_S, zone) - offset_s((d + 1) * DAY_S, zone) for d in distinct.tolist()]
        lengths_s = DAY_S + np.array(shifts_s)
        last_s = np.zeros(len(distinct))
        np.maximum.at(last_s, day_of, self.seconds)
        counts_on = self.is_elapsed | ((lengths_s != DAY_S) & (last_s // 3600 + 1 == lengths_s / 3600))
        if (too_late := self.seconds >= np.where(counts_on, lengths_s, DAY_S)[day_of]).any():
            row = int(too_late.argmax())
            raise source.error(
                f"{quoted(table.stamp(row))} is past the end of that day, which has "
                f"{lengths_s[day_of[row]] / 3600:g} hours in {zone}; name the file's own zone with "
                f"{source.option('timezone', 'ZONE')}",
                table.lines[row],
            )
        return np.where(counts_on[day_of], self.seconds, 0.0) if counts_on.any() else None


def numbered_time(source: Source, table: Table) -> TimeOfDay:
    numbers = {
        part: _numbers(source, table, column)
        for part, column in table.time.items()
        if part in ("hour", "minute", "second", "period")
    }
    hours, finer = numbers.get("hour"), numbers.get("minute", numbers.get("period"))
    if hours is not None and "suffix" in table.time:
        is_pm = np.array([cell.lower().startswith("p") for cell in table.cells(table.time["suffix"])])
        table.refuse_times(source, (hours < 1) | (hours > 12))
        return TimeOfDay((hours % 12 + 12 * is_pm) * 3600 + numbers.get("minute", 0) * 60, False, False)
    if "period" in numbers and (hours is None or numbers["period"].max() > max(_PERIODS_IN_AN_HOUR)):
        return _periods_of_the_day(source, table, numbers["period"])
    if hours is None:
        return TimeOfDay(np.zeros(len(table.lines)) if finer is None else finer * 60, False, False)
    if finer is None:
        return _hours_alone(source, table, hours)
    table.refuse_times(source, (hours > 25) | (finer > 60))
    count = int(finer.max())
    if count in _PERIODS_IN_AN_HOUR and np.array_equal(np.unique(finer), np.arange(1, count + 1)):
        first = min(1, int(hours.min()))
        source.understood["hours"] = f"numbered from {first}, in {count} periods"
        return TimeOfDay((hours - first + (finer - 1) / count) * 3600, True, False)
    if "minute" not in numbers:
        if np.ptp(finer) == 0:  # The length of a period, or the quarter of the year.
            return _hours_alone(source, table, hours)
        raise source.error(f"{quoted(table.headers[table.time['period']])} does not divide the hour evenly")
    # There is no 24:15 on a clock, so such hours are numbered from 1.
    hours = hours - bool(((hours == 24) & (finer > 0)).any())
    return TimeOfDay(hours * 3600 + finer * 60 + numbers.get("second", 0), False, False)


def _numbers(source: Source, table: Table, column: int) -> Floats:
    """A letter or a star may mark the hour that the clocks repeat."""
    texts, ids = labels_of(table.cells(column))
    found = (
        re.fullmatch(r"(?:HE? ?)?([0-9]{1,6}(?:[.,][0-9]+)?(?:e-[0-9]+)?) ?[A-Za-z*]?", text)
        for text in texts
    )
    numbers: Floats = np.array([float(n[1].replace(",", ".")) if n else np.nan for n in found])[ids]
    table.refuse_times(source, np.isnan(numbers))
    return numbers


def _hours_alone(source: Source, table: Table, hours: Floats) -> TimeOfDay:
    header, highest = table.headers[table.time["hour"]], hours.max()
    if (hours % 1).any():
        # A spreadsheet's fraction of a day, or hours with decimals.
        table.refuse_times(source, hours > 24)
        is_a_fraction = highest <= 1 and not re.search("hour|hr", words_of(header))
        return TimeOfDay(np.rint(hours * (DAY_S if is_a_fraction else 3600)), False, False)
    if 100 <= highest <= 2400 and (hours % 100 < 60).all():
        return TimeOfDay(hours // 100 * 3600 + hours % 100 * 60, False, False)
    if highest > 25 or source.settings.step_s not in (None, 3600):
        return _periods_of_the_day(source, table, hours)
    stamps = source.settings.stamps if "stamps" in source.settings.model_fields_set else None
    has_0, has_24 = hours.min() == 0, highest >= 24
    if has_0 and (has_24 or stamps == "end" or names_an_end(header)):
        return TimeOfDay(hours * 3600, False, False)
    if not (has_0 or has_24 or stamps or names_an_end(header)):
        raise source.error(
            f"the hours reach neither 0 nor 24; if hour 1 begins at midnight use "
            f"{source.option('stamps', 'end')}, and if at 01:00 {source.option('stamps', 'start')}",
            table.lines[0],
        )
    first = 0 if has_0 or (stamps == "start" and not has_24) else 1
    source.understood["hours"] = f"numbered from {first}"
    return TimeOfDay((hours - first) * 3600, True, False)


def _periods_of_the_day(source: Source, table: Table, periods: Floats) -> TimeOfDay:
    first = min(1, int(periods.min()))
    count = periods.max() - first + 1
    fitting = (step_s for step_s in _PERIODS_S if abs(count * step_s - DAY_S) in (0, 3600))
    step_s = source.settings.step_s or next(fitting, None)
    way = source.option("step_s", "SECONDS")
    if step_s is None or (periods % 1).any():
        raise source.error(
            f"the periods under {quoted(table.time_header)} run to {periods.max():g}, which is no whole day; "
            f"give their length with {way}",
            table.lines[periods.argmax()],
        )
    if step_s == 3600 and not source.settings.step_s and len(periods) <= 25:
        source.warn(f"its {count:g} periods are read as hours; if they are shorter, use {way}")
    source.understood["periods"] = f"of {duration(step_s)}, numbered from {first}"
    return TimeOfDay((periods - first) * step_s, True, True)
