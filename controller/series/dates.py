"""The day of each row, counted from 1970: the order of day and month, and years that are left out."""

import re
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from controller.series.headers import words_of
from controller.series.series import DAY_S, Floats
from controller.series.source import Source, quoted
from controller.series.stamps import LEAP_YEAR, ORDERS, days_of, lacks_year, month_of, with_year
from controller.series.table import Labels, Table, labels_of

_STATED_ORDERS = {
    "dmy": r"\b(dd|tt|jj)\W?mm\W?(yy|jj|aa)",
    "mdy": r"\bmm\W?dd\W?yy",
    "ymd": r"\byy\W?mm\W?dd",
}


def start_of(source: Source, table: Table, lack: str = "date") -> datetime:
    if source.settings.start is None:
        way = source.option("start", "DATE")
        cause = f"{quoted(table.stamp(0))} has no {lack}; give the date of the first row with {way}"
        raise source.error(cause, table.lines[0])
    return datetime.fromisoformat(source.settings.start)


def days_in_stamps(source: Source, table: Table, dates: Labels, seconds: Floats) -> Floats:
    texts, has_years = dates.texts, not lacks_year(dates.texts[0])
    if not has_years:
        start_of(source, table, "year")
        texts = [with_year(text, LEAP_YEAR) or "" for text in texts]
    days = np.array([days_of(text) or (np.nan,) * 3 for text in texts], dtype=float)
    table.refuse_times(source, np.isnan(days).all(axis=1)[dates.ids])
    found: Floats = days[:, _date_order(source, table, days, dates.ids, seconds)][dates.ids]
    if has_years:
        _refuse_a_start(source, table)
        return found
    written = found.astype(np.int64).astype("datetime64[D]")
    months = written.astype("datetime64[M]")
    month: Floats = months.astype(np.float64) % 12 + 1
    day: Floats = (written - months).astype(np.float64) + 1
    return _days(source, table, _years(source, table, month), month, day)


def days_in_parts(source: Source, table: Table) -> Floats:
    def counts(part: str) -> Floats:
        texts, ids = labels_of(table.cells(table.time[part]))
        numbers = [re.fullmatch(r"([0-9]{1,4})(?:[.,]0+)?", text) for text in texts]
        values = [
            int(n[1]) if n else month_of(text) or np.nan for n, text in zip(numbers, texts, strict=True)
        ]
        found = np.array(values, dtype=float)[ids]
        table.refuse_times(source, np.isnan(found))
        return found

    by_months = "day of year" not in table.time
    month = counts("month") if by_months else np.ones(len(table.lines))
    day = counts("day" if by_months else "day of year")
    if "year" in table.time:
        _refuse_a_start(source, table)
        year = counts("year")
        year += np.select([year < 70, year < 100], [2000, 1900])
    else:
        year = _years(source, table, month if by_months else day / 30)
    return _days(source, table, year, month, day, "M" if by_months else "Y")


def days_without_dates(source: Source, table: Table, seconds: Floats) -> Floats:
    """A new day begins whenever the clock goes back by more than summer time can explain."""
    for column, header in enumerate(table.headers):
        if words_of(header) in ("date", "datum", "fecha"):
            cause = f"{quoted(table.cell(0, column))} under {quoted(header)} is not a date"
            raise source.error(f"{cause}; write it as 2024-01-31", table.lines[0])
    first = np.datetime64(start_of(source, table).date()).astype(np.int64)
    return np.cumsum(np.diff(seconds, prepend=seconds[0]) < -DAY_S / 4, dtype=np.float64) + float(first)


def _refuse_a_start(source: Source, table: Table) -> None:
    if source.settings.start:
        raise source.error(
            f"it has whole dates, such as {quoted(table.stamp(0))}, so it needs no start; leave it out, or "
            f"replace the file's times by adding {source.option('step_s', 'SECONDS')}"
        )


def _years(source: Source, table: Table, month: Floats) -> Floats:
    turns = np.cumsum(np.diff(month, prepend=month[0]) < -6, dtype=np.float64)
    return start_of(source, table, "year").year + turns


def _days(
    source: Source, table: Table, year: Floats, month: Floats, day: Floats, within: str = "M"
) -> Floats:
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype(np.int64)
    unit = f"datetime64[{within}]"
    is_a_date = (days.astype(unit) == months.astype(unit)) & (month >= 1) & (month <= 12)
    table.refuse_times(source, ~is_a_date | (year < 1900) | (year >= 2200))
    return np.asarray(days.astype(np.int64), dtype=np.float64)


def _stated_order(table: Table) -> str | None:
    """As in the header "Date (MM/DD/YYYY)". ENTSO-E, whose header is MTU, has the day first."""
    text = " ".join([table.time_header, *(row[table.time["stamp"]] for row in table.header_rows)]).lower()
    stated = (order for order, pattern in _STATED_ORDERS.items() if re.search(pattern, text))
    return next(stated, "dmy" if text.startswith("mtu") else None)


def _date_order(
    source: Source, table: Table, days: Floats, date_of: NDArray[np.int32], seconds: Floats
) -> int:
    if (days == days[:, :1]).all():
        return 0
    misfits = np.isnan(days).sum(axis=0)
    given: str | None = source.settings.date_order
    if not given and (stated := _stated_order(table)) and not misfits[ORDERS.index(stated)]:
        given = stated
    best = ORDERS.index(given) if given else int(misfits.argmin())
    if misfits[best]:
        row = int(np.isnan(days[:, best])[date_of].argmax())
        cause = f"{quoted(table.stamp(row))} is no date in the order {ORDERS[best]}"
        way = (
            "correct the order that you gave"
            if given
            else "the other rows use that order, so correct this one"
        )
        raise source.error(f"{cause}; {way}", table.lines[row])
    rivals = [n for n in range(3) if not misfits[n] and (days[:, n] != days[:, best]).any()]
    # Dates with dots put the day first wherever they are written.
    if rivals and not given and not (best == 0 and re.search(r"\d\. ?\d+\.", table.stamp(0))):
        row = int((days[:, best] != days[:, rivals[0]])[date_of].argmax())
        unbroken = [n for n in (best, *rivals) if (np.diff(np.unique(days[:, n])) == 1).all()]
        if len(unbroken) != 1 or np.ptp(seconds) == 0:
            ways = " or ".join(source.option("date_order", ORDERS[n]) for n in (best, *rivals))
            cause = f"{quoted(table.stamp(row))} is ambiguous: the day or the month could come first"
            raise source.error(f"{cause}; use {ways}", table.lines[row])
        best = unbroken[0]
        source.warn(
            f"dates such as {quoted(table.stamp(row))} are read in the order {ORDERS[best]}, the only one "
            f"in which the days follow each other; {source.option('date_order', ORDERS[best])} confirms it"
        )
    source.understood["date order"] = ORDERS[best]
    return best
