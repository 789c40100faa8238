"""What was understood of a file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from controller.series.columns import Column, mapped_columns, missed_columns
from controller.series.issued import Issue, IssuedForecasts, issue_column, read_issues
from controller.series.joining import all_columns, joined_files, series_from
from controller.series.prices.doubts import doubts_about
from controller.series.prices.reader import read_prices
from controller.series.prices.tables import market_of
from controller.series.reader import ReadColumn, ReadFile
from controller.series.series import COLUMNS, PRICE
from controller.series.source import Source, moment
from controller.series.table import Table
from controller.series.table_file import read_table
from controller.series.text import kind_of
from controller.wording import iso_time


def describe(source: Source) -> dict[str, Any]:
    """Counts and sums are over the file's own rows, so that they can be checked against it."""
    read = _folder(source) if source.path.is_dir() else _file(source)
    return {
        "rows": read.rows,
        "rows_in_file": read.rows_in_file,
        "steps": len(read.series),
        "start": iso_time(read.series.start_s),
        "end": iso_time(read.series.end_s),
        "step_s": read.series.step_s,
        "warnings": source.warnings,
        "columns": {name: _figures(column) for name, column in read.columns.items()},
        "unused_headers": read.unused_headers,
        "read_as": source.understood,
    }


def _table(source: Source) -> Table | None:
    return None if kind_of(source) in ("omie", "xml") else read_table(source)


def _file(source: Source) -> ReadFile:
    table = _table(source)
    return _prices(source, table) if table is None or market_of(table) else _series(source, table)


def _folder(source: Source) -> ReadFile:
    reads: dict[Path, ReadFile] = {}
    with source.in_parts() as folder:
        for file in folder.files():
            table = _table(file)
            if table is None or market_of(table):
                return _prices(source, None)
            reads[file.path] = _series(file, table)
    # A gap in prices is never filled.
    if all(list(read.columns) == [PRICE] for read in reads.values()):
        return _prices(source, None)
    return joined_files(source, reads)


def _forecasts(source: Source, table: Table, columns: dict[str, Column], key: int) -> ReadFile:
    """The steps are those of the newest value for each time."""
    issues = read_issues(source, table, columns, key)
    newest = IssuedForecasts([Issue(issued_s, read.series) for issued_s, read in issues]).newest()
    periods = next(iter(newest.values()))
    reads = [read for _, read in issues]
    rows = sum(read.rows for read in reads)
    return replace(reads[0], series=periods.as_series("time"), rows=rows, columns=all_columns(reads))


def _series(source: Source, table: Table) -> ReadFile:
    columns, key = mapped_columns(source, table), issue_column(source, table)
    read = series_from(source, table, columns) if key is None else _forecasts(source, table, columns, key)
    absent = [name for name in COLUMNS if name not in columns and name not in source.settings.columns]
    for doubt in missed_columns(source, read.unused_headers, absent).values():
        source.warn(doubt)
    if not columns:
        source.warn(
            "no header names a series column, so every column of numbers is shown as written; map them with "
            f"--column NAME=HEADER and --unit NAME=UNIT, where NAME is one of {', '.join(COLUMNS)}"
        )
    return read


def _prices(source: Source, table: Table | None) -> ReadFile:
    zone, periods, _ = read_prices(source, table)
    first, *later = periods.runs()
    if later:
        gap = f"no prices from {moment(first.end_s[-1])} to {moment(later[0].start_s[0])}"
        raise source.error(f"a gap: {gap}; add the missing days, or look at one unbroken stretch")
    for doubt in doubts_about(periods, None, source.understood.get("currency", "EUR")):
        source.warn(doubt.cause)
    column = ReadColumn(zone or PRICE, "per MWh", periods.values, float(periods.values.sum()))
    rows = len(periods.values)
    return ReadFile(periods.as_series(PRICE), rows, len(table.lines) if table else rows, {PRICE: column}, [])


def _figures(column: ReadColumn) -> dict[str, Any]:
    values = column.values[~np.isnan(column.values)]
    figures = {
        "sum": values.sum(),
        "min": values.min(),
        "max": values.max(),
        "sum_as_written": column.written_sum,
    }
    return {key: round(float(value), 6) for key, value in figures.items()} | {
        "header": column.header,
        "unit": column.unit,
    }
