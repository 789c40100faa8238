"""Reads a table of rows in time into a series."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.errors import InputError
from controller.series.columns import Column, check_range, is_a_counter, written_values
from controller.series.headers import name_and_unit
from controller.series.numbers import numbers_of
from controller.series.series import Floats, Series
from controller.series.source import Source, quoted
from controller.series.table import Table
from controller.series.timeline import ordered_rows, spread, timeline_of
from controller.series.times import utc_times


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


def series_from(source: Source, table: Table, columns: dict[str, Column]) -> ReadFile:
    """Without mapped columns, every column of numbers is read as it stands and only the times are checked."""
    source.understood["time"] = table.time_header
    unused = table.unused_headers(column.place for column in columns.values())
    columns, written = _values(source, table, columns) if columns else _all_values(source, table)
    is_empty = np.logical_and.reduce([np.isnan(values) for values in written.values()])
    times_s = utc_times(source, table, is_empty)
    rows = ordered_rows(source, table, times_s, np.flatnonzero(~np.isnan(times_s)), list(written.values()))
    have = np.flatnonzero(~is_empty[rows])
    if outside := len(rows) - (have[-1] + 1 - have[0]):
        source.warn(f"left out the rows without values at its start or end ({outside:,})")
    rows = rows[have[0] : have[-1] + 1]
    timeline = timeline_of(source, times_s[rows], table.lines[rows])
    read, mapped = {}, {}
    for name, (_, header, unit) in columns.items():
        values = written.pop(name)[rows]
        written_sum = float(np.nansum(values))
        if unit is not None:
            if unit.is_energy and is_a_counter(values):
                source.warn(
                    f"{quoted(header)} never falls, like a meter's running total, but is read as the energy "
                    "of each row; if it is a total, give the differences between rows"
                )
            values *= unit.factor * (3600 / (timeline.spans * timeline.step_s) if unit.is_energy else 1)
            check_range(source, name, values, timeline.lines)
            mapped[name] = np.maximum(values, 0) if name in ("wind_kw", "pv_kw") else values
        read[name] = ReadColumn(header, unit.name if unit else name_and_unit(header)[1], values, written_sum)
    even = spread(source, timeline, mapped or {"time": np.zeros(len(rows))})
    return ReadFile(
        Series(timeline.start_s, timeline.step_s, even), len(have), len(table.lines), read, unused
    )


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


def _all_values(source: Source, table: Table) -> tuple[dict[str, Column], dict[str, Floats]]:
    columns, written, errors = {}, {}, []
    stems = [name_and_unit(header)[0] for header in table.headers]
    for place, header in enumerate(table.headers):
        try:
            values = None if place in table.time_columns else numbers_of(source, table, place)
        except InputError as error:
            errors.append(error)
            continue
        if values is not None and not np.isnan(values).all():
            name = stems[place] if stems[place] and stems.count(stems[place]) == 1 else f"column {place + 1}"
            columns[name], written[name] = Column(place, header, None), values
    if not columns:
        raise errors[0] if errors else source.error("no column of numbers beside the times; export it again")
    return columns, written
