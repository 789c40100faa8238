"""The times as a table writes them: in one column or several, or not at all."""

import re
from array import array
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from controller.series.dates import days_in_parts, days_in_stamps, days_without_dates, start_of
from controller.series.day_parts import TimeOfDay, numbered_time
from controller.series.headers import names_an_end
from controller.series.hidden_faults import refuse_a_broken_count
from controller.series.series import DAY_S, Floats
from controller.series.source import Source, quoted
from controller.series.stamps import (
    clock_and_label,
    clock_of,
    days_of,
    is_clock_range,
    lacks_year,
    split_stamp,
    states_its_end,
)
from controller.series.table import CELL_END, Labels, Table, labels_of
from controller.series.time_zone import zone_of

_REPEATED_HOUR_MARKS = ("", "*", "DST")
_SAYS_END = re.compile(
    r"\bend of (each|the|an?|its) (\w+ )?(interval|period|hour)|\b(hour|period|interval)[ -]ending", re.I
)


class WrittenTimes(NamedTuple):
    """Seconds since 1970 on the file's clock, and the offsets that it states or else NaN.

    `after_s` is time that has passed since then, whatever the clocks did meanwhile.
    """

    wall_s: Floats
    offsets_s: Floats
    after_s: Floats | None
    zone: tzinfo
    are_ends: bool


def written_times(source: Source, table: Table, zone: tzinfo | None = None) -> WrittenTimes:
    """`zone` is for times that state none, if it is known already."""
    if source.settings.start and source.settings.step_s:
        return _counted(source, table, source.settings.step_s)
    dates, clocks = _dates_and_clocks(table)
    is_numbered = clocks is None or (
        "clock" not in table.time and table.time.keys() & {"hour", "period"} and _all_midnight(clocks)
    )
    seconds, offsets_s, are_periods = _clock_times(source, table, clocks)
    source.understood["time zone"] = "as written in each stamp"
    if zone is None and np.isnan(offsets_s).any():
        zone = zone_of(source, table)
        source.understood["time zone"] = str(zone)
    zone = zone or UTC
    if clocks is not None:
        _resolve_labels(source, table, clocks, offsets_s, zone)
    numbered = TimeOfDay(seconds, False, False)
    if is_numbered or ("minute" in table.time and "hour" not in table.time):
        numbered = numbered_time(source, table)
        seconds = seconds + numbered.seconds
    if dates is not None:
        days = days_in_stamps(source, table, dates, seconds)
    else:
        days = days_in_parts(source, table) if table.has_dates else days_without_dates(source, table, seconds)
    if not (are_periods or numbered.are_starts):
        # Some meters end each date's rows with 00:00, and mean the midnight that follows.
        is_late = (seconds[1:] == 0) & (seconds[:-1] > DAY_S / 2) & (days[1:] == days[:-1])
        if is_late.any() and is_late.sum() == np.count_nonzero(seconds == 0):
            seconds = np.where(seconds == 0, DAY_S, seconds)
    wall_s = days * DAY_S + seconds
    after_s = numbered.elapsed_s(source, table, days, zone) if np.isnan(offsets_s).all() else None
    _refuse_a_typical_year(source, table, wall_s)
    are_ends = not (are_periods or numbered.are_starts) and _are_ends(
        source, table, wall_s, seconds, offsets_s
    )
    wall_s += _short_of_an_end_s(wall_s) if are_ends else 0
    return WrittenTimes(wall_s if after_s is None else wall_s - after_s, offsets_s, after_s, zone, are_ends)


def _counted(source: Source, table: Table, step_s: float) -> WrittenTimes:
    start, rows = start_of(source, table), len(table.lines)
    refuse_a_broken_count(source, table)
    if table.time:
        source.warn(f"its rows are counted from the start given, and {quoted(table.time_header)} is not used")
    zone = start.tzinfo or zone_of(source, table)
    source.understood.update({"time": "counted from the start", "time zone": str(zone)})
    start = start.replace(tzinfo=zone)
    after_s = np.arange(rows, dtype=np.float64) * step_s
    return WrittenTimes(np.full(rows, start.timestamp()), np.zeros(rows), after_s, zone, False)


def _dates_and_clocks(table: Table) -> tuple[Labels | None, Labels | None]:
    """Each recurs through a file, so each is parsed only once."""
    dates = clocks = None
    if "stamp" in table.time:
        dates, clocks = _split_stamps(table.blocks[table.time["stamp"]])
    if "clock" in table.time and (clocks is None or _all_midnight(clocks)):
        clocks = labels_of(table.cells(table.time["clock"]))
    if clocks is not None and "suffix" in table.time and "hour" not in table.time:
        pairs = zip(clocks.ids.tolist(), table.cells(table.time["suffix"]), strict=True)
        clocks = labels_of(f"{clocks.texts[n]} {suffix}" for n, suffix in pairs)
    return dates, clocks


def _split_stamps(blocks: Iterable[str]) -> tuple[Labels, Labels]:
    dates: dict[str, int] = {}
    clocks: dict[str, int] = {}
    date_ids, clock_ids = array("i"), array("i")
    for block in blocks:
        for date, clock in _split_all(block.split(CELL_END)):
            date_ids.append(dates.setdefault(date, len(dates)))
            clock_ids.append(clocks.setdefault(clock, len(clocks)))
        if days_of(first := next(iter(dates))) is None and not lacks_year(first):
            break  # Not a column of times: say so before reading millions more.
    return Labels(list(dates), np.array(date_ids)), Labels(list(clocks), np.array(clock_ids))


def _split_all(stamps: list[str]) -> Iterator[tuple[str, str]]:
    """Stamps as long as a first one that begins with a date split where it does."""
    first = stamps[0]
    date, clock = split_stamp(first)
    cut, size = len(date), len(first) if date + clock == first and len(clock) > 2 else -1
    return (
        (text[:cut], text[cut:]) if len(text) == size and text[cut + 2] == ":" else split_stamp(text)
        for text in stamps
    )


def _all_midnight(clocks: Labels) -> bool:
    return all(clock is not None and not clock.seconds for clock in map(clock_of, clocks.texts))


def _clock_times(source: Source, table: Table, clocks: Labels | None) -> tuple[Floats, Floats, bool]:
    """Seconds since midnight, offsets, and whether each is the start of a period whose end follows."""
    if clocks is None:
        return np.zeros(len(table.lines)), np.full(len(table.lines), np.nan), False
    texts = clocks.texts
    ranges = all(map(is_clock_range, texts)) and len({text[-5:] for text in texts}) > 1
    texts = [re.split("[-–]", text)[0] for text in texts] if ranges else texts
    times = np.array([clock_of(text) or (np.nan,) * 2 for text in texts], dtype=float)
    # Spreadsheets count in fractions of a day, which leaves times such as 00:09:59.997.
    times = np.where(np.abs(times - np.rint(times)) < 0.009, np.rint(times), times)
    seconds = times[:, 0][clocks.ids]
    table.refuse_times(source, np.isnan(seconds) | (len(seconds) < len(table.lines)))
    return seconds, times[:, 1][clocks.ids], ranges or states_its_end(texts[0])


def _resolve_labels(source: Source, table: Table, clocks: Labels, offsets_s: Floats, zone: tzinfo) -> None:
    """A name such as CST is believed if the zone goes by it. The order of rows tells a repeated hour."""
    seasons = [datetime(2024, month, 1, tzinfo=zone) for month in (1, 7)]
    labels = np.array([clock_and_label(text)[1] for text in clocks.texts])
    for label in set(labels.tolist()).difference(_REPEATED_HOUR_MARKS):
        rows = (labels == label)[clocks.ids]
        offsets = [when.utcoffset() for when in seasons if (when.tzname() or "").startswith(label)]
        if not offsets or offsets[0] is None:
            raise source.error(
                f"{quoted(label)} in {quoted(table.stamp(int(rows.argmax())))} is no name of {zone}; "
                f"name the zone that it stands for with {source.option('timezone', 'ZONE')}",
                table.lines[rows.argmax()],
            )
        offsets_s[rows] = offsets[0].total_seconds()


def _are_ends(source: Source, table: Table, wall_s: Floats, seconds: Floats, offsets_s: Floats) -> bool:
    if "stamps" in source.settings.model_fields_set:
        return source.settings.stamps == "end"
    end, start = (source.option("stamps", edge) for edge in ("end", "start"))
    what = f"the times under {quoted(table.time_header)}"
    if names_an_end(table.time_header):
        source.understood["stamps"] = "end"
        source.warn(f"{what} are read as the ends of their periods, as the header says; {end} confirms it")
        return True
    # A clock that reaches 24:00 and never shows 00:00 counts the ends of periods.
    seem_so = (seconds.max() == DAY_S and seconds.min() > 0) or _fill_days_as_ends(source, wall_s, offsets_s)
    if seem_so or _short_of_an_end_s(wall_s) or any(map(_SAYS_END.search, table.titles)):
        source.warn(
            f"{what} seem to end their periods, but are read as starts; settle it with {end} or {start}"
        )
    return False


def _short_of_an_end_s(wall_s: Floats) -> int:
    """Stamps such as 00:59 and 00:14:59 name the last minute or second of their period."""
    return next(
        (short_s for short_s in (1, 60) if len(wall_s) > 3 and not ((wall_s + short_s) % 300).any()), 0
    )


def _fill_days_as_ends(source: Source, wall_s: Floats, offsets_s: Floats) -> bool:
    """Whether the times run from one step past a midnight to another midnight."""
    first_s, last_s = wall_s.min(), wall_s.max()
    zone = ZoneInfo(source.settings.timezone) if source.settings.timezone else source.site_zone
    # Local days may be written in another zone. Whole hours there could as well be days in winter time.
    if first_s % 3600 and last_s % DAY_S and zone and not np.isnan(offsets_s).any():
        utc_s = wall_s - offsets_s
        first_s, last_s = (s + _offset_at_s(s, zone) for s in (utc_s.min(), utc_s.max()))
        step_s = utc_s[utc_s > utc_s.min()].min(initial=np.inf) - utc_s.min()
        return bool(not last_s % DAY_S and first_s % DAY_S == step_s)
    if last_s % DAY_S or not first_s % DAY_S or wall_s[wall_s > first_s].min() - first_s != first_s % DAY_S:
        return False
    if np.isnan(offsets_s[0]) or source.site_zone is None:
        return True
    # In UTC, the hours of a day in the Azores look just the same.
    first = datetime.fromtimestamp(first_s - offsets_s[wall_s.argmin()], source.site_zone)
    return bool(first.hour or first.minute)


def _offset_at_s(utc_s: float, zone: tzinfo) -> float:
    return (datetime.fromtimestamp(utc_s, zone).utcoffset() or timedelta()).total_seconds()


def _refuse_a_typical_year(source: Source, table: Table, wall_s: Floats) -> None:
    """Such a file takes each month from another year."""
    if not 8760 <= len(wall_s) <= 8760 * 12 or len(wall_s) % 8760:
        return
    step_s = 3600 * 8760 / len(wall_s)
    apart_s = np.diff(wall_s)
    jumps_s: NDArray[np.float64] = np.abs(apart_s[apart_s != step_s])
    if 1 < len(jumps_s) <= 12 and (jumps_s > 360 * DAY_S).all():
        raise source.error(
            "a typical year, with its months from different years; read it as one year with "
            f"{source.option('start', '2023-01-01')} and {source.option('step_s', f'{step_s:g}')}, "
            "and a zone without summer time",
            table.lines[1 + (apart_s != step_s).argmax()],
        )
