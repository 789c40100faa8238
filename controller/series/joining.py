"""One series from the rows of several turbines or meters, or from several files."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from controller.series.columns import Column
from controller.series.headers import plain
from controller.series.periods import Periods, even_periods, merged
from controller.series.reader import ReadColumn, ReadFile, parsed, read_rows
from controller.series.series import COLUMNS, Series
from controller.series.source import Source, moment, quoted, span
from controller.series.table import Table, labels_of
from controller.series.timeline import Timeline, spread
from controller.site.column_units import QUANTITIES
from controller.wording import counted

MAX_MEMBERS = 2000
_TOTALS = {"total", "totals", "sum", "all", "gesamt", "summe"}


def series_from(source: Source, table: Table, columns: dict[str, Column]) -> ReadFile:
    if source.settings.sum_over is None:
        return read_rows(source, parsed(source, table, columns), np.arange(len(table.lines)))
    key = table.column_headed(source, source.settings.sum_over)
    members = labels_of(table.cells(key)).groups()
    if len(members) > min(MAX_MEMBERS, len(table.lines) / 2):
        raise source.error(
            f"{quoted(table.headers[key])} has {len(members):,} values; sum over a column of names"
        )
    found, reads = parsed(source, table, columns, (key,)), {}
    with source.in_parts() as part:
        for name, rows in members.items():
            if all(np.isnan(values[rows]).all() for values in found.values.values()):
                source.warn(f"{quoted(name)} has no values, and counts as 0", table.lines[rows[0]])
            else:
                reads[name] = read_rows(part, found, rows)
    if total := _total_among(reads):
        way = source.option(f"where.{table.headers[key]}", total)
        raise source.error(f"{quoted(total)} would be counted twice; instead of summing, use {way}")
    source.understood["summed over"] = f"{table.headers[key]} ({len(reads):,})"
    return _summed(source, reads)


def _total_among(reads: dict[str, ReadFile]) -> str | None:
    """A member that is called the total, or that is the sum of the others in nearly every row."""
    named = (name for name in reads if len(reads) > 1 and not _TOTALS.isdisjoint(plain(name).split()))
    values = [next(iter(read.columns.values())).values for read in reads.values()]
    if len(values) > 2 and len(set(map(len, values))) == 1:
        each = np.nan_to_num(np.array(values))
        halves = each.sum(axis=0) / 2
        for name, own in zip(reads, each, strict=True):
            if np.ptp(halves) and np.mean(np.isclose(own, halves, rtol=0.005)[halves != 0]) > 0.95:
                return name
    return next(named, None)


def _summed(source: Source, reads: dict[str, ReadFile]) -> ReadFile:
    """Power is added up and wind speed averaged, over the time that all the members cover."""
    parts = [read.series for read in reads.values()]
    start_s, end_s = max(part.start_s for part in parts), min(part.end_s for part in parts)
    whole_s = min(part.start_s for part in parts), max(part.end_s for part in parts)
    if (start_s, end_s) != whole_s:
        name = min(reads, key=lambda name: reads[name].series.end_s - reads[name].series.start_s)
        own = span(reads[name].series.start_s, reads[name].series.end_s)
        cause = f"{quoted(name)} runs from {own}, and the file from {span(*whole_s)}"
        if end_s <= start_s or max(start_s - whole_s[0], whole_s[1] - end_s) > source.settings.max_gap_s:
            raise source.error(f"{cause}; add its missing rows, or cut the file")
        source.warn(f"{cause}; the sum covers the time that all have")
    step_s = min(part.step_s for part in parts)
    steps = max(1, round((end_s - start_s) / step_s))
    parts = [part.resampled(step_s, start_s, steps) for part in parts]
    totals, columns = {}, all_columns(list(reads.values()))
    for name in dict.fromkeys(name for part in parts for name in part.columns if name in COLUMNS):
        each = np.array([part[name] for part in parts if name in part])
        if QUANTITIES[name] == "price" and np.ptp(each, axis=0).any():
            way = source.option(f"where.{source.settings.sum_over}", next(iter(reads)))
            raise source.error(f"prices differ, and cannot be summed; pick one set of them, as with {way}")
        if len(each) < len(parts):
            source.warn(
                f"{name} has no values for {len(parts) - len(each)} of the {len(parts)} that are summed"
            )
        totals[name] = each.sum(axis=0) if QUANTITIES[name] == "power" else each.mean(axis=0)
        columns[name] = columns[name]._replace(values=totals[name])
    series = Series(start_s, step_s, totals or {"time": np.zeros(steps)})
    return replace(next(iter(reads.values())), series=series, rows=steps, columns=columns)


def all_columns(reads: list[ReadFile]) -> dict[str, ReadColumn]:
    """With the values of each read one after the other."""
    columns: dict[str, list[ReadColumn]] = {}
    for read in reads:
        for name, column in read.columns.items():
            columns.setdefault(name, []).append(column)
    return {
        name: own[0]._replace(
            values=np.concatenate([column.values for column in own]),
            written_sum=sum(column.written_sum for column in own),
        )
        for name, own in columns.items()
    }


def joined_periods(source: Source, parts: dict[Path, Periods], what: str) -> Periods:
    periods, conflict = merged(list(parts.values()))
    if conflict:
        names = " and ".join(list(parts)[n].name for n in (conflict.first, conflict.second))
        raise source.error(
            f"{names} give different {what} for {moment(conflict.utc_s)}; remove the wrong one"
        )
    return periods


def joined_files(source: Source, reads: dict[Path, ReadFile]) -> ReadFile:
    """A folder's files may divide the time among them, or the columns, or both."""
    parts = {path: read.series for path, read in reads.items()}
    start_s, end_s = min(part.start_s for part in parts.values()), max(part.end_s for part in parts.values())
    steps_s = {part.step_s for part in parts.values()}
    if (end_s - start_s) / min(steps_s) > source.max_rows:
        raise source.error(
            f"its files span {span(start_s, end_s)}, over {source.max_rows:,} steps; remove some"
        )
    if len(steps_s) > 1:
        source.warn(f"its files have {counted(len(steps_s), 'different step')}; the shortest is used")
    step_s = min(steps_s)
    steps = round((end_s - start_s) / step_s)
    middles_s, held = start_s + (np.arange(steps) + 0.5) * step_s, {}
    for name in dict.fromkeys(name for part in parts.values() for name in part.columns):
        own = {path: even_periods(p.start_s, p.step_s, p[name]) for path, p in parts.items() if name in p}
        periods = joined_periods(source, own, name)
        places = np.searchsorted(periods.start_s, middles_s, "right") - 1
        held[name] = np.where(
            (places >= 0) & (middles_s < periods.end_s[places]), periods.values[places], np.nan
        )
    if len(held) > 1:
        held.pop("time", None)  # It stands in for a file with no series column.
    ones = np.ones(steps, dtype=np.int64)
    timeline = Timeline(start_s, step_s, np.arange(steps), ones, 0 * ones)
    columns = {
        name: column._replace(values=held.get(name, column.values))
        for name, column in all_columns(list(reads.values())).items()
    }
    rows = int(np.logical_or.reduce([~np.isnan(values) for values in held.values()]).sum())
    unused = list(dict.fromkeys(header for read in reads.values() for header in read.unused_headers))
    series = Series(start_s, step_s, spread(source, timeline, held))
    return ReadFile(series, rows, sum(read.rows_in_file for read in reads.values()), columns, unused)
