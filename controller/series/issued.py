"""Forecasts by their time of issue, and what they told at any time."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.series.columns import Column
from controller.series.headers import names_an_end, plain
from controller.series.joining import series_from
from controller.series.periods import Periods, even_periods, merged
from controller.series.reader import Parsed, ReadFile, parsed, read_rows
from controller.series.scale import scale_doubts
from controller.series.series import DAY_S, Floats, Ints, Series
from controller.series.site_columns import columns_for, pass_on_warnings, source_for
from controller.series.source import Source, span
from controller.series.stamps import is_stamp
from controller.series.table import Table, labels_of
from controller.series.table_file import read_table
from controller.series.time_columns import names_an_issue
from controller.series.times import utc_times
from controller.series.written_times import written_times
from controller.site.model import Site

KEPT_PAST_S = DAY_S


class Issue(NamedTuple):
    issued_s: float
    series: Series


class IssuedForecasts:
    def __init__(self, issues: list[Issue]) -> None:
        self.issues = sorted(issues, key=lambda issue: issue.issued_s)
        self._issued_s = np.array([issue.issued_s for issue in self.issues])
        self._ends_s = np.array([issue.series.end_s for issue in self.issues])
        # A backtest asks in time order, so each issue is merged once.
        self._count = 0
        self._known: dict[str, Periods] = {}
        self._series: Series | None = None

    def as_of(self, utc_s: float) -> Series | None:
        """For each time, the newest value issued by then. It is the same object until the next issue."""
        count = int(np.searchsorted(self._issued_s, utc_s, "right"))
        if count != self._count:
            self._move_to(count)
        return self._series if self._series and self._series.end_s > utc_s else None

    def newest(self) -> dict[str, Periods]:
        """For each column and time, the value issued last."""
        return _merged({}, self.issues)

    def _move_to(self, count: int) -> None:
        if count < self._count:
            self._count, self._known = 0, {}
        issued_s = self._issued_s[count - 1]
        news = [self.issues[n] for n in range(self._count, count) if self._ends_s[n] > issued_s - KEPT_PAST_S]
        known = _merged(self._known, news)
        self._known = {name: known[name].where(known[name].end_s > issued_s - KEPT_PAST_S) for name in known}
        runs = [
            periods.runs()[-1].as_series(name)
            for name, periods in self._known.items()
            if len(periods.values) and periods.end_s[-1] > issued_s
        ]
        self._count, self._series = count, _side_by_side(runs)


def _merged(known: dict[str, Periods], issues: list[Issue]) -> dict[str, Periods]:
    parts = {name: [periods] for name, periods in known.items()}
    for issued_s, series in issues:
        for name, values in series.columns.items():
            parts.setdefault(name, []).append(even_periods(series.start_s, series.step_s, values, issued_s))
    return {name: merged(periods)[0] for name, periods in parts.items()}


def _side_by_side(runs: list[Series]) -> Series | None:
    """As far as they all reach."""
    if not runs:
        return None
    grid = min(runs, key=lambda run: run.step_s)
    grid = grid.between(max(run.start_s for run in runs), min(run.end_s for run in runs))
    if not len(grid):
        return None
    parts = (run.resampled(grid.step_s, grid.start_s, len(grid)).columns for run in runs)
    return Series(grid.start_s, grid.step_s, {name: part[name] for part in parts for name in part})


def load_forecasts(site: Site, path: Path, series: Series, warn: Callable[[str], None]) -> IssuedForecasts:
    """For a backtest on this series: a file or a folder, read as the site's feed would read it."""
    source = source_for(site, path, "feeds")
    with source.in_parts() as part:
        issues = [
            issue for file in (part.files() if path.is_dir() else [part]) for issue in _dated(site, file)
        ]
    useful = [i for i in issues if i.issued_s < series.end_s and i.series.end_s > series.start_s]
    first_s, last_s = min(i.issued_s for i in issues), max(i.series.end_s for i in issues)
    spans = f"{span(first_s, last_s)}, and the series {span(series.start_s, series.end_s)}"
    if not useful:
        raise source.error(f"no forecast is for the series' time: they span {spans}; check their dates")
    if first_s > series.start_s + DAY_S or last_s < series.end_s - DAY_S:
        source.warn(f"part of the series has no forecasts: they span {spans}")
    if hindsight := sum(issue.issued_s >= issue.series.end_s for issue in useful):
        source.warn(
            f"{hindsight:,} of its forecasts were issued after the time that they cover; check their zone"
        )
    for name, cause in doubts_about_scale(site, useful).items():
        source.warn(f"{cause}; if its unit is another, set {source.option(f'units.{name}', 'UNIT')}")
    pass_on_warnings(source, warn)
    return IssuedForecasts(useful)


def _dated(site: Site, source: Source) -> list[Issue]:
    table = read_table(source)
    if issue_column(source, table) is None:
        raise source.error(
            "needs a column 'issued', with the time from which each row was known; add one, or name it with "
            f"{source.option('columns.issued', 'HEADER')}"
        )
    return issues_in(site, source, table)


def issues_in(site: Site, source: Source, table: Table) -> list[Issue]:
    """A table that does not say when it was issued is one issue, at time 0."""
    columns, key = columns_for(site, source, table), issue_column(source, table)
    if key is None:
        return [Issue(0.0, series_from(source, table, columns).series)]
    return [Issue(issued_s, read.series) for issued_s, read in read_issues(source, table, columns, key)]


def doubts_about_scale(site: Site, issues: list[Issue]) -> dict[str, str]:
    """Of all the issues together, since one of them may well be calm."""
    doubts: dict[str, str] = {}
    for name, periods in IssuedForecasts(issues).newest().items():
        step_s = float(np.mean(periods.end_s - periods.start_s))
        doubts |= scale_doubts(site, Series(0.0, step_s, {name: periods.values}))
    return doubts


def issue_column(source: Source, table: Table) -> int | None:
    if (header := source.settings.columns.get("issued")) is not None:
        return table.column_headed(source, header) if header else None
    named = (n for n, header in enumerate(table.headers) if names_an_issue(header))
    timed = (n for n in named if plain(table.headers[n]) == "issued" or is_stamp(table.cell(0, n)))
    return next((column for column in timed if column not in table.time_columns), None)


def read_issues(
    source: Source, table: Table, columns: dict[str, Column], key: int
) -> list[tuple[float, ReadFile]]:
    """Each issue is read as a series of its own."""
    if source.settings.sum_over:
        raise source.error("forecasts with a time of issue are not summed; give the whole site's")
    # A forecast begins a step after it is issued, which is no sign that its times end their periods.
    source = (
        source.with_settings(stamps=source.settings.stamps) if not names_an_end(table.time_header) else source
    )
    found = parsed(source, table, columns, (key,))
    issued_s = _issue_times(source, found, key)
    has_values = np.logical_or.reduce([~np.isnan(values) for values in found.values.values()])
    apart_s = np.diff(np.unique(found.times.wall_s))
    order = np.argsort(issued_s, kind="stable")
    reads = []
    with source.in_parts() as part:
        lone = part.with_settings(step_s=float(np.median(apart_s))) if len(apart_s) else part
        for rows in np.split(order, 1 + np.flatnonzero(np.diff(issued_s[order]))):
            if has_values[rows].any():
                reader = lone if has_values[rows].sum() == 1 else part
                reads.append((float(issued_s[rows[0]]), read_rows(reader, found, rows)))
    source.understood["issues"] = f"{len(reads):,}, under {table.headers[key]!r}"
    return reads


def _issue_times(source: Source, found: Parsed, key: int) -> Floats:
    """In the zone and the date order of the other times, unless they state their own."""
    order = source.settings.date_order or source.understood.get("date order")
    zone_is_stated = np.isfinite(found.times.offsets_s).all() or re.search(
        "utc|gmt", found.table.headers[key], re.I
    )
    own = replace(source, understood={}).with_settings(date_order=order, stamps="start", start=None)
    table = replace(found.table, time_columns=[key], time_parts=["stamp"])
    written = written_times(own, table, None if zone_is_stated else found.times.zone)
    ids = labels_of(table.cells(key)).ids
    firsts: Ints = np.unique(ids, return_index=True)[1]
    return utc_times(own, table, written, firsts, np.zeros(len(firsts), dtype=bool))[ids]
