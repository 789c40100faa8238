"""Reads a table of rows in time into a series."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.errors import InputError
from controller.series.columns import Column, check_range, is_a_counter, written_values
from controller.series.headers import name_and_unit
from controller.series.hidden_faults import warn_of_members, warn_of_repeated_energy
from controller.series.numbers import numbers_of
from controller.series.row_order import ordered_rows
from controller.series.series import PRICES, Floats, Ints, Series
from controller.series.source import Source, quoted
from controller.series.table import Table
from controller.series.timeline import Timeline, spread, timeline_of
from controller.series.times import utc_times
from controller.series.written_times import WrittenTimes, written_times
from controller.wording import duration

_HOURS_IN_A_ROW = 6


class Parsed(NamedTuple):
    """A table's times and values as they are written, for all its rows."""

    table: Table
    columns: dict[str, Column]
    values: dict[str, Floats]
    times: WrittenTimes
    unused_headers: list[str]


class ReadColumn(NamedTuple):
    """One value for each row that was kept, before any gap is filled."""

    header: str
    unit: str
    values: Floats
    written_sum: float


@dataclass(frozen=True)
class ReadFile:
    series: Series
    rows: int
    rows_in_file: int
    columns: dict[str, ReadColumn]
    unused_headers: list[str]


def parsed(source: Source, table: Table, columns: dict[str, Column], keys: tuple[int, ...] = ()) -> Parsed:
    """Without mapped columns, every column of numbers but the `keys` is read as it stands."""
    source.understood["time"] = table.time_header
    unused = table.unused_headers([*keys, *(column.place for column in columns.values())])
    columns, values = _values(source, table, columns) if columns else _all_values(source, table, keys)
    return Parsed(table, columns, values, written_times(source, table), unused)


def read_rows(source: Source, found: Parsed, rows: Ints) -> ReadFile:
    """These rows, in the file's order, as one series. A column that has no value in them is left out."""
    table = found.table
    rows, times_s = _ordered(source, found, rows)
    columns = {name: c for name, c in found.columns.items() if not np.isnan(found.values[name][rows]).all()}
    own = {name: _own_rows(name, c, found.values[name][rows], times_s) for name, c in columns.items()}
    wall_s, are_ends = found.times.wall_s[rows], found.times.are_ends
    for name, column in columns.items():
        if column.unit and column.unit.is_energy:
            warn_of_repeated_energy(source, column.header, found.values[name][rows], wall_s - are_ends)
    is_empty = np.logical_and.reduce([np.isnan(found.values[name][rows]) for name in columns])
    have = np.flatnonzero(~is_empty)
    if all(places is not None for places in own.values()):
        main = max((places for places in own.values() if places is not None), key=len)
    else:
        main = np.arange(have[0], have[-1] + 1)
        if outside := len(rows) - len(main):
            source.warn(f"left out the rows without values at its start or end ({outside:,})")

    def timeline_at(places: Ints) -> Timeline:
        early_s = 0.0 if are_ends else _written_late_s(wall_s, places)
        return timeline_of(source, times_s[places] - early_s, table.lines[rows[places]], are_ends)

    timeline = timeline_at(main)
    if (given_s := source.settings.step_s) and given_s != timeline.step_s:
        raise source.error(
            f"its rows are {duration(timeline.step_s)} apart, not {duration(given_s)}; give no step"
        )
    read, mapped, slower = {}, {}, {}
    for name, column in columns.items():
        places, line = main, timeline
        if (sparse := own[name]) is not None:
            places, line = sparse, timeline_at(sparse)
            every = duration(line.spans.max() * line.step_s)
            source.warn(f"{quoted(column.header)} has a value every {every}; each lasts that long")
        read[name] = _converted(source, name, column, found.values[name][rows[places]], line)
        if column.unit is None:
            continue
        values = np.maximum(read[name].values, 0) if name in ("wind_kw", "pv_kw") else read[name].values
        if sparse is None:
            mapped[name] = values
        else:
            held = Series(line.start_s, line.step_s, spread(source, line, {name: values}))
            slower[name] = held.resampled(timeline.step_s, timeline.start_s, timeline.steps)[name]
    even = spread(source, timeline, mapped or ({} if slower else {"time": np.zeros(len(main))})) | slower
    series = Series(timeline.start_s, timeline.step_s, even)
    return ReadFile(series, len(have), len(table.lines), read, found.unused_headers)


def _ordered(source: Source, found: Parsed, rows: Ints) -> tuple[Ints, Floats]:
    """The rows in time order, and their times in UTC."""
    is_empty = np.logical_and.reduce([np.isnan(values[rows]) for values in found.values.values()])
    times_s = utc_times(source, found.table, found.times, rows, is_empty)
    rows, times_s = rows[exists := ~np.isnan(times_s)], times_s[exists]
    warn_of_members(source, found.table, rows, times_s, {column.place for column in found.columns.values()})
    are_prices = found.columns.keys() <= set(PRICES)
    columns = [values[rows] for values in found.values.values()]
    places = ordered_rows(source, found.table, rows, times_s, columns, are_prices)
    return rows[places], times_s[places]


def _own_rows(name: str, column: Column, values: Floats, times_s: Floats) -> Ints | None:
    """Those of an energy or a price that has a longer step than the table, such as hours among quarters."""
    if column.unit is None or not (column.unit.is_energy or name in PRICES):
        return None
    have = np.flatnonzero(~np.isnan(values))
    if not 2 <= len(have) < len(values) or len(values) < 4:
        return None
    apart_s, step_s = np.diff(times_s[have]), np.median(np.diff(times_s))
    # A meter may have been changed for one with another step.
    is_hourly = np.convolve(apart_s == 3600, np.ones(_HOURS_IN_A_ROW), "valid").max() == _HOURS_IN_A_ROW
    if step_s < 3600 and is_hourly:
        return have
    if len(have) > (len(values) + 1) // 2:
        return None
    usual_s = np.quantile(apart_s, 0.5, method="lower")
    is_regular = usual_s > step_s and not (apart_s % usual_s).any()
    return have if is_regular and (len(have) > 2 or np.ptp(times_s) < 2 * usual_s) else None


def _written_late_s(wall_s: Floats, places: Ints) -> float:
    """An hour's energy may stand on the last of its rows."""
    if not 1 < len(places) <= len(wall_s) / 2:
        return 0.0
    step_s, own_s = float(np.median(np.diff(wall_s))), float(np.median(np.diff(wall_s[places])))
    return own_s - step_s if own_s > step_s > 0 and not ((wall_s[places] + step_s) % own_s).any() else 0.0


def _converted(source: Source, name: str, column: Column, values: Floats, timeline: Timeline) -> ReadColumn:
    _, header, unit = column
    written_sum = float(np.nansum(values))
    if unit is None:
        return ReadColumn(header, name_and_unit(header)[1], values, written_sum)
    if unit.is_energy and is_a_counter(values):
        source.warn(
            f"{quoted(header)} never falls, like a meter's running total, but is read as the energy "
            "of each row; if it is a total, give the differences between rows"
        )
    values *= unit.factor * (3600 / (timeline.spans * timeline.step_s) if unit.is_energy else 1)
    check_range(source, name, values, timeline.lines)
    return ReadColumn(header, unit.name, values, written_sum)


def _values(
    source: Source, table: Table, columns: dict[str, Column]
) -> tuple[dict[str, Column], dict[str, Floats]]:
    written = {}
    for name, column in columns.items():
        values = written_values(source, table, name, column)
        if not np.isnan(values).all():
            written[name] = values
        elif name in ("load_kw", "wind_kw") or (not written and name == list(columns)[-1]):
            hint = (
                "" if table.separator else " (a workbook with formulas must have been saved by a spreadsheet)"
            )
            raise source.error(f"the column {quoted(column.header)} has no values{hint}; fill or delete it")
        else:
            source.warn(f"the column {quoted(column.header)} has no values and is left out")
    return {name: columns[name] for name in written}, written


def _all_values(
    source: Source, table: Table, keys: tuple[int, ...]
) -> tuple[dict[str, Column], dict[str, Floats]]:
    columns, written, errors = {}, {}, []
    stems = [name_and_unit(header)[0] for header in table.headers]
    for place, header in enumerate(table.headers):
        try:
            values = None if place in (*table.time_columns, *keys) else numbers_of(source, table, place)
        except InputError as error:
            errors.append(error)
            continue
        if values is not None and not np.isnan(values).all():
            name = stems[place] if stems[place] and stems.count(stems[place]) == 1 else f"column {place + 1}"
            columns[name], written[name] = Column(place, header, None), values
    if not columns:
        raise errors[0] if errors else source.error("no column of numbers beside the times; export it again")
    return columns, written
