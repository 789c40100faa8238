"""Opens a CSV file, a worksheet or a provider's JSON as a table."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from itertools import chain, islice

from controller.errors import InputError
from controller.series.data_rows import DataRows, counted_rows
from controller.series.day_rows import unstacked
from controller.series.headers import column_headed
from controller.series.heading import Heading, heading_of
from controller.series.open_meteo import read_open_meteo
from controller.series.separators import NONE, separator_of
from controller.series.source import Source, first_few, quoted
from controller.series.table import Rows, Table, packed
from controller.series.text import kind_of, open_text
from controller.site.series import SEPARATORS

HEAD_ROWS = 200
_LIKE_A_VALUE = re.compile(r"^[A-Z/0]+[!?]$|(^| )\d+[.,]\d+( |$)")
_SEPARATOR_NAMES = {mark: name for name, mark in SEPARATORS.items()} | {NONE: "none"}


def read_table(source: Source) -> Table:
    kind = kind_of(source)
    if kind == "workbook":
        return _from_workbook(source)
    if kind == "json":
        return read_open_meteo(source)
    if kind != "table":
        raise source.error("not a table of rows in time; if it holds market prices, pass it as the prices")
    with open_text(source) as file:
        head = list(islice(file, HEAD_ROWS))
        separator = separator_of(source, head)
        source.understood["separator"] = _SEPARATOR_NAMES.get(separator, separator)
        lines = map(str.strip, chain(head, file)) if separator == " " else chain(head, file)
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)

        def numbered() -> Rows:
            began, row = 0, list[str]()
            for row in reader:
                yield began + 1, row
                last_began, began = began, reader.line_num
            if row and "\n" in row[-1].rstrip():
                raise source.error("a quote is never closed and hides the rest; remove it", last_began + 1)

        try:
            rows = numbered()
            first = list(islice(rows, HEAD_ROWS))
            return _collect(source, heading_of(source, [row for _, row in first]), first, rows, separator)
        except csv.Error as error:
            raise source.error(f"{error}; look for an unclosed quote above", reader.line_num) from None


def _from_workbook(source: Source) -> Table:
    from controller.series.workbook import open_sheets

    with open_sheets(source) as sheets:
        wanted = source.settings.sheet
        if wanted and wanted not in sheets:
            raise source.error(
                f"no sheet is named {quoted(wanted)}; it has {first_few(list(map(quoted, sheets)))}"
            )
        tables, errors = {}, []
        for name in [wanted] if wanted else sheets:
            first = list(islice(sheets[name], HEAD_ROWS))
            try:
                tables[name] = heading_of(source, [row for _, row in first]), first
            except InputError as error:
                errors.append((len(first), error))
        if not tables:
            raise max(errors, key=lambda found: found[0])[1]
        name, *others = tables
        if others:
            names, way = first_few(list(map(quoted, others))), source.option("sheet", others[0])
            source.warn(f"only the sheet {quoted(name)} is read, not {names}; {way} picks another")
        source.understood["sheet"] = name
        return _collect(source, *tables[name], sheets[name], None)


def _collect(
    source: Source, heading: Heading, first: list[tuple[int, list[str]]], rest: Rows, separator: str | None
) -> Table:
    sorter = DataRows(source, heading, separator)
    above = [(line, row) for line, row in first[: heading.last_row + 1] if sorter.is_data_above_header(row)]
    rows: Rows = chain(above, first[heading.last_row + 1 :], rest)
    rows = sorter.of(rows) if heading.time else counted_rows(source, rows, len(heading.headers))
    if not heading.time and (lost := next(filter(_LIKE_A_VALUE.search, heading.headers), None)):
        source.warn(f"{quoted(lost)} is read as a header; if it is the first value, correct it")
    lines, blocks = packed(_chosen(source, heading, rows), len(heading.headers))
    if not len(lines):
        raise source.error("a header but no rows with a date and time; write times as 2024-01-31 13:45")
    titles = sorter.titles_but(first[heading.row][1] if heading.row >= 0 else [])
    time_columns, parts = list(heading.time.values()), list(heading.time)
    table = Table(heading.headers, time_columns, lines, blocks, separator, titles, parts, heading.rows)
    return unstacked(source, table)


def _chosen(source: Source, heading: Heading, rows: Rows) -> Rows:
    """Those that meet the setting `where`."""
    for header, value in source.settings.where.items():
        rows = _having(
            source, rows, column_headed(source, heading.headers, header, heading.rows), header, value
        )
    return rows


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().casefold()


def _having(
    source: Source, rows: Rows, column: int, header: str, value: str
) -> Iterator[tuple[int, list[str]]]:
    wanted, is_found = _folded(value), False
    others: dict[str, None] = {}
    for line, row in rows:
        if _folded(row[column]) == wanted:
            is_found = True
            yield line, row
        elif not is_found and len(others) < 1000:
            others[row[column].strip()] = None
    if others and not is_found:
        found = first_few(list(map(quoted, others)))
        raise source.error(f"no row has {quoted(value)} under {quoted(header)}; pick one of {found}")
    source.understood["where"] = ", ".join(f"{key} is {text}" for key, text in source.settings.where.items())
