"""A CSV file or a worksheet as columns of text, without its titles, notes and repeated headers."""

import csv
import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from controller.errors import InputError
from controller.series.headers import (
    HOUR_HEADERS,
    Heading,
    heading_of,
    is_number,
    name_and_unit,
    plain,
    separator_of,
    unit_in,
)
from controller.series.series import Ints
from controller.series.source import Source, first_few, quoted
from controller.series.stamps import is_stamp
from controller.series.text import kind_of, open_text
from controller.site.column_units import unit_named
from controller.wording import counted

HEAD_ROWS = 200
BLOCK_ROWS = 500
MAX_TOTAL_ROWS = 10
CELL_END = "\0"
_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", " ": "space"}

Rows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Table:
    """Each column is kept as blocks of joined cells, which take a tenth of the memory of single strings."""

    headers: list[str]
    time_columns: list[int]
    lines: Ints
    blocks: list[list[str]]
    separator: str | None
    titles: list[str]  # the text above the data, without the header

    @property
    def time_header(self) -> str:
        return " + ".join(self.headers[column] for column in self.time_columns)

    def unused_headers(self, places: Iterable[int]) -> list[str]:
        used = {*self.time_columns, *places}
        return [header for place, header in enumerate(self.headers) if place not in used]

    def cell(self, row: int, column: int) -> str:
        return self.blocks[column][row // BLOCK_ROWS].split(CELL_END)[row % BLOCK_ROWS].strip()

    def cells(self, column: int) -> Iterator[str]:
        return (cell.strip() for block in self.blocks[column] for cell in block.split(CELL_END))

    def stamp(self, row: int) -> str:
        return " ".join(self.cell(row, column) for column in self.time_columns)

    def stamp_blocks(self) -> Iterator[list[str]]:
        for dates, *clocks in zip(*(self.blocks[column] for column in self.time_columns), strict=True):
            if clocks:
                pairs = zip(
                    dates.replace("T00:00:00", "").split(CELL_END), clocks[0].split(CELL_END), strict=True
                )
                yield [f"{date.strip()} {clock.strip()}" for date, clock in pairs]
            else:
                yield dates.split(CELL_END)


def read_table(source: Source) -> Table:
    kind = kind_of(source)
    if kind == "workbook":
        return _from_workbook(source)
    if kind != "table":
        raise source.error("not a table of rows in time; if it holds market prices, pass it as the prices")
    with open_text(source) as file:
        head = list(islice(file, HEAD_ROWS))
        separator = separator_of(head)
        source.understood["separator"] = _SEPARATORS.get(separator, separator)
        reader = csv.reader(chain(head, file), delimiter=separator, skipinitialspace=True)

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
    width, time_column = len(heading.headers), heading.time_columns[0]
    sorter = _OddRows(source, heading, separator)
    above = [(line, row) for line, row in first[: heading.row + 1] if sorter.is_data_above_header(row)]
    header = _text(first[heading.row][1]) if heading.row >= 0 else ""
    blocks: list[list[str]] = [[] for _ in heading.headers]
    lines, pending = array("q"), list[list[str]]()

    def flush() -> None:
        for column, cells in zip(blocks, zip(*pending, strict=True), strict=True):
            column.append(CELL_END.join(cells))
        pending.clear()

    for line, row in chain(above, first[heading.row + 1 :], rest):
        if len(row) != width or not row[time_column][:1].isdigit():
            if not sorter.is_data(line, row, started=bool(lines)):
                continue
            row = (row + [""] * width)[:width]
        lines.append(line)
        pending.append(row)
        if len(pending) == BLOCK_ROWS:
            flush()
    if not lines:
        raise source.error("a header but no rows with a date and time; write times as 2024-01-31 13:45")
    if pending:
        flush()
    sorter.report(lines[-1])
    if plain(heading.headers[heading.time_columns[-1]]) in HOUR_HEADERS and len(heading.time_columns) > 1:
        blocks[heading.time_columns[1]] = _as_clock_times(source, blocks[heading.time_columns[1]], lines[0])
    titles = [text for text in sorter.titles if text != header]
    return Table(heading.headers, heading.time_columns, np.array(lines), blocks, separator, titles)


def _as_clock_times(source: Source, blocks: list[str], line: int) -> list[str]:
    """Hours may be numbered from 0 to 23, or by their ends from 1 to 24."""
    hours = {cell for block in blocks for cell in block.split(CELL_END)}
    if not all(re.fullmatch(r"\s*[0-9]{1,2}\s*", cell) for cell in hours):
        return blocks
    numbers = set(map(int, hours))
    if (0 in numbers) == (24 in numbers) or max(numbers) > 24:
        raise source.error("the hours run neither from 0 to 23 nor from 1 to 24; write them as 13:00", line)
    first = 0 if 0 in numbers else 1
    source.understood["hours"] = f"numbered from {first}"
    # Where stamps are declared to be ends, the timeline moves them back.
    shift = 0 if source.settings.stamps == "end" else first
    return [CELL_END.join(f"{int(cell) - shift}:00" for cell in block.split(CELL_END)) for block in blocks]


class _OddRows:
    """Decides about rows that are not plainly data."""

    def __init__(self, source: Source, heading: Heading, separator: str | None) -> None:
        self._source, self._heading, self._separator = source, heading, separator
        self.titles: dict[str, None] = {}  # a set that keeps its order
        self._new_header: tuple[int, str] | None = None
        self._notes, self._first_note = 0, (0, "")
        self._timeless: tuple[int, str] | None = None
        self._totals = 0
        self._short_rows, self._short_line = 0, 0

    def is_data_above_header(self, row: list[str]) -> bool:
        numbers = sum(map(is_number, row))
        if is_stamp(self._stamp(row)) and 2 * numbers >= len(self._heading.headers) - 1 and numbers:
            return True
        self.titles[_text(row)] = None
        return False

    def is_data(self, line: int, row: list[str], started: bool) -> bool:
        text, stamp, width = _text(row), self._stamp(row), len(self._heading.headers)
        if not text or text in self.titles:
            return False
        if text.startswith("#"):
            if not started:
                self.titles[text] = None
            return False
        if is_stamp(stamp) or (len(row) > 1 and (stamp[:1].isdigit() or self._has_clock_and_value(row))):
            if "".join(row[width:]).strip():
                hint = "; a decimal comma needs quotes or semicolons" if self._separator == "," else ""
                raise self._source.error(
                    f"{len(row)} cells under {width} headers{hint}; correct the row", line
                )
            if len(row) < width and self._separator:
                self._short_rows, self._short_line = self._short_rows + 1, line
            return True
        if any(map(is_number, row)):
            self._timeless = self._timeless or (line, stamp)
            self._totals += 1
        elif not started:
            self.titles[text] = None
            return False
        elif not self._new_header and self._is_new_header(row):
            self._new_header = line, text
        self._notes += 1
        self._first_note = self._first_note if self._notes > 1 else (line, text)
        return False

    def report(self, last_line: int) -> None:
        """Values without a time are totals at the end of a file, and a fault anywhere else."""
        if self._timeless and (self._timeless[0] < last_line or self._totals > MAX_TOTAL_ROWS):
            line, stamp = self._timeless
            raise self._source.error(
                f"{quoted(stamp)} is not a date and time; correct or delete the row", line
            )
        if self._new_header and self._new_header[0] < last_line:
            line, text = self._new_header
            raise self._source.error(
                f"the header changes to {quoted(text)}, so the rows below may hold other columns or units; "
                "split the file here, or make the headers agree",
                line,
            )
        if (self._short_rows, self._short_line) == (1, last_line):
            cause = "the last row is cut short; check that the file is complete"
            if self._source.table == "feeds":
                raise self._source.error(cause, last_line)
            self._source.warn(cause, last_line)
        if self._notes:
            line, text = self._first_note
            self._source.warn(f"left out {counted(self._notes, 'row')} without a time: {quoted(text)}", line)

    def _is_new_header(self, row: list[str]) -> bool:
        """Or a new row of units."""
        time_header = name_and_unit(self._heading.headers[self._heading.time_columns[0]])[0]
        heads_the_times = plain(name_and_unit(self._stamp(row))[0]) == plain(time_header)
        if not heads_the_times and not any(unit_named(unit_in(cell)) for cell in row):
            return False
        return plain(_text(row)) not in map(plain, islice(self.titles, HEAD_ROWS))

    def _has_clock_and_value(self, row: list[str]) -> bool:
        return re.search(r"\d:\d\d", self._stamp(row)) is not None and any(map(is_number, row))

    def _stamp(self, row: list[str]) -> str:
        column = self._heading.time_columns[0]
        return row[column].strip() if column < len(row) else ""


def _text(row: list[str]) -> str:
    return " ".join(" ".join(row).replace("\ufeff", "").split())
