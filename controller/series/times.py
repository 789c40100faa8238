"""A column of time stamps as UTC: the order of day and month, and local time across clock changes."""

import re
from array import array
from datetime import datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from controller.series.headers import names_an_end
from controller.series.series import DAY_S, Floats, Ints
from controller.series.source import Source, quoted
from controller.series.stamps import ORDERS, clock_of, days_of, is_clock_range, split_stamp
from controller.series.table import Table
from controller.series.time_zone import zone_of


def utc_times(source: Source, table: Table, is_empty: NDArray[np.bool_]) -> Floats:
    """NaN for an empty row in the hour that the clocks skip."""
    wall_s, offsets_s = _written_times(source, table)
    local = np.isnan(offsets_s)
    source.understood["time zone"] = "as written in each stamp"
    if local.any():
        zone = zone_of(source, table)
        source.understood["time zone"] = str(zone)
        rows = slice(None) if local.all() else local
        offsets_s[rows] = _local_offsets(source, wall_s[rows], table.lines[rows], zone)
        if source.settings.stamps == "end":
            # A stamp that ends its period may still be on the old clock at the instant of a change.
            skipped = np.flatnonzero(np.isnan(offsets_s))
            offsets_s[skipped] = _local_offsets(source, wall_s[skipped] - 1, table.lines[skipped], zone)
        if len(skipped := np.flatnonzero(np.isnan(offsets_s) & ~is_empty)):
            raise source.error(
                f"{quoted(table.stamp(skipped[0]))} does not exist in {zone}, whose clocks skip "
                f"that hour; name the file's own zone, such as {source.option('timezone', 'UTC')} "
                "(Etc/GMT-1 is UTC+1 all year)",
                table.lines[skipped[0]],
            )
    return np.round(wall_s - offsets_s, 3)


def _written_times(source: Source, table: Table) -> tuple[Floats, Floats]:
    """Seconds since 1970 on the file's clock, and the offsets that it states."""
    dates: dict[str, int] = {}
    clocks: dict[str, int] = {}
    date_ids, clock_ids = array("i"), array("i")
    for block in table.stamp_blocks():
        known = len(dates), len(clocks)
        for date, clock in _split_all(block):
            date_ids.append(dates.setdefault(date, len(dates)))
            clock_ids.append(clocks.setdefault(clock, len(clocks)))
        if known == (0, 0) and days_of(next(iter(dates))) is None:
            break  # Not a column of times: say so before reading millions more.
    ranges = all(map(is_clock_range, clocks)) and len({text[-5:] for text in clocks}) > 1
    texts = [re.split("[-–]", text)[0] for text in clocks] if ranges else clocks
    days = np.array([days_of(text) or (np.nan,) * 3 for text in dates], dtype=float)
    times = np.array([clock_of(text) or (np.nan,) * 2 for text in texts], dtype=float)
    # Spreadsheets count in fractions of a day, which leaves times such as 00:09:59.997.
    times = np.where(np.abs(times - np.rint(times)) < 0.009, np.rint(times), times)
    date_of, seconds = np.array(date_ids), times[:, 0][clock_ids]
    if len(bad := np.flatnonzero(np.isnan(days).all(axis=1)[date_of] | np.isnan(seconds))):
        cause = f"{quoted(table.stamp(bad[0]))} is not a date and time; write it as 2024-01-31 13:45"
        raise source.error(cause, table.lines[bad[0]])
    # A clock that reaches 24:00 and never shows 00:00 counts the ends of periods.
    seem_ends = names_an_end(table.time_header) or (seconds.max() == DAY_S and seconds.min() > 0)
    settled = ranges or "hours" in source.understood or "stamps" in source.settings.model_fields_set
    if seem_ends and not settled:
        source.warn(
            f"the times under {quoted(table.time_header)} seem to end their periods, but are read as starts; "
            f"settle it with {source.option('stamps', 'end')} or {source.option('stamps', 'start')}"
        )
    order = _date_order(source, table, days, date_of, seconds)
    return days[:, order][date_of] * DAY_S + seconds, times[:, 1][clock_ids]


def _split_all(stamps: list[str]) -> list[tuple[str, str]]:
    """Stamps as long as a first one that begins with a date split where it does."""
    first = stamps[0]
    date, clock = split_stamp(first)
    cut, size = len(date), len(first) if date + clock == first else -1
    return [
        (text[:cut], text[cut:]) if len(text) == size and text[cut + 2] == ":" else split_stamp(text)
        for text in stamps
    ]


def _date_order(
    source: Source, table: Table, days: Floats, date_of: NDArray[np.int32], seconds: Floats
) -> int:
    if (days == days[:, :1]).all():
        return 0
    misfits = np.isnan(days).sum(axis=0)
    given = source.settings.date_order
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
    if rivals and not given and not (best == 0 and re.search(r"\d\. ?\d+\. ?\d", table.stamp(0))):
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


def _offset_s(wall_s: float, zone: tzinfo, fold: int = 0) -> float:
    wall = datetime(1970, 1, 1, tzinfo=zone) + timedelta(seconds=wall_s)
    return (wall.replace(fold=fold).utcoffset() or timedelta()).total_seconds()


def _local_offsets(source: Source, wall_s: Floats, lines: Ints, zone: tzinfo) -> Floats:
    """NaN for a time that the clocks skip."""
    days = np.unique(wall_s // DAY_S)
    day_of = np.searchsorted(days * DAY_S, wall_s, "right") - 1
    before = np.array([_offset_s(day * DAY_S - 1, zone) for day in days.tolist()])
    after = np.array([_offset_s((day + 1) * DAY_S, zone, fold=1) for day in days.tolist()])
    offsets_s: Floats = before[day_of]
    changing = np.flatnonzero((before != after)[day_of])
    newest_first = bool(2 * np.count_nonzero(wall_s[1:] < wall_s[:-1]) > len(wall_s))
    for day in np.flatnonzero(before != after):
        rows = changing[day_of[changing] == day][:: -1 if newest_first else 1]
        early, late = (np.array([_offset_s(s, zone, fold) for s in wall_s[rows].tolist()]) for fold in (0, 1))
        offsets_s[rows] = np.where(early < late, np.nan, early)
        twice = rows[early > late]
        second = _second_pass(wall_s[twice])
        offsets_s[twice[second]] = late[early > late][second]
        if second.any() and np.ptp(twice) >= len(twice):
            cause = "the hour that the clocks repeat is out of order; of two equal stamps the first is taken"
            source.warn(f"{cause} as summer time", lines[twice[0]])
    return offsets_s


def _second_pass(wall_s: Floats) -> NDArray[np.bool_]:
    """Which rows of the repeated hour belong to its second pass."""
    steps_back = np.flatnonzero(np.diff(wall_s) <= 0)
    if len(steps_back) == 1:
        return np.arange(len(wall_s)) > int(steps_back[0])
    second = np.ones(len(wall_s), dtype=bool)
    second[np.unique(wall_s, return_index=True)[1]] = False
    return second
