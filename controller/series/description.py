"""What was understood of a file."""

from typing import Any

import numpy as np

from controller.series.columns import lookalike, mapped_columns
from controller.series.prices.doubts import doubts_about
from controller.series.prices.reader import read_prices
from controller.series.prices.tables import market_of
from controller.series.reader import ReadColumn, ReadFile, series_from
from controller.series.series import COLUMNS, PRICE
from controller.series.source import Source, moment, quoted
from controller.series.table import Table, read_table
from controller.series.text import kind_of
from controller.wording import iso_time


def describe(source: Source) -> dict[str, Any]:
    """Counts and sums are over the file's own rows, so that they can be checked against it."""
    is_table = not source.path.is_dir() and kind_of(source) in ("table", "workbook")
    table = read_table(source) if is_table else None
    read = _prices(source, table) if table is None or market_of(table) else _series(source, table)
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


def _series(source: Source, table: Table) -> ReadFile:
    columns = mapped_columns(source, table)
    read = series_from(source, table, columns)
    absent = [name for name in COLUMNS if name not in columns and name not in source.settings.columns]
    for header in read.unused_headers:
        if name := lookalike(header, absent):
            absent.remove(name)
            way = source.option(f"columns.{name}", header)
            source.warn(f"the column {quoted(header)} is not mapped; did you mean {name!r}? Then use {way}")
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
    if np.ptp(periods.end_s - periods.start_s):
        source.warn("periods of different lengths are mixed; a long one fills several steps")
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
