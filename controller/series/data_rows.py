"""Tells a file's rows of data from its titles, notes, totals and repeated headers."""

import re
from itertools import islice, pairwise

from controller.series.headers import MISSING, is_number, name_and_unit, plain, unit_in
from controller.series.heading import Heading
from controller.series.source import Source, quoted
from controller.series.stamps import is_stamp, month_of
from controller.series.table import Rows
from controller.site.column_units import unit_named
from controller.wording import counted

MAX_TOTAL_ROWS = 10
MAX_TITLES = 200


class DataRows:
    """For a table with a column of times."""

    def __init__(self, source: Source, heading: Heading, separator: str | None) -> None:
        self._source, self._heading, self._separator = source, heading, separator
        self._time_column = next(iter(heading.time.values()), 0)
        self.titles: dict[str, None] = {}  # a set that keeps its order
        self._new_header: tuple[int, str] | None = None
        self._notes, self._first_note = 0, (0, "")
        self._timeless: tuple[int, str] | None = None
        self._totals = 0
        self._short_rows, self._short_line = 0, 0

    def of(self, rows: Rows) -> Rows:
        width, column, last_line = len(self._heading.headers), self._time_column, 0
        for line, row in rows:
            if len(row) != width or not row[column][:1].isdigit():
                if not self._is_data(line, row, started=bool(last_line)):
                    continue
                row = (row + [""] * width)[:width]
            last_line = line
            yield line, row
        if last_line:
            self._report(last_line)

    def titles_but(self, header: list[str]) -> list[str]:
        return [text for text in self.titles if text != _text(header)]

    def is_data_above_header(self, row: list[str]) -> bool:
        numbers = sum(map(is_number, row))
        if is_stamp(self._stamp(row)) and 2 * numbers >= len(self._heading.headers) - 1 and numbers:
            return True
        self.titles[_text(row)] = None
        return False

    def _is_data(self, line: int, row: list[str], started: bool) -> bool:
        text, stamp, width = _text(row), self._stamp(row), len(self._heading.headers)
        if not text or text in self.titles:
            return False
        if text.startswith("#"):
            if not started:
                self.titles[text] = None
            return False
        if is_stamp(stamp) or (len(row) > 1 and self._may_be_a_time(stamp, row)):
            _check_width(self._source, line, row, width, self._separator)
            if len(row) < width and self._separator:
                self._short_rows, self._short_line = self._short_rows + 1, line
            return True
        if any(map(is_number, row)):
            if started or not stamp or any(char.isdigit() for char in stamp):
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

    def _report(self, last_line: int) -> None:
        """Values without a time are totals at the top or the end of a file, and a fault anywhere else."""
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
        time_header = name_and_unit(self._heading.headers[self._time_column])[0]
        heads_the_times = plain(name_and_unit(self._stamp(row))[0]) == plain(time_header)
        if not heads_the_times and not any(unit_named(unit_in(cell)) for cell in row):
            return False
        return plain(_text(row)) not in map(plain, islice(self.titles, MAX_TITLES))

    def _may_be_a_time(self, stamp: str, row: list[str]) -> bool:
        is_a_month = "month" in self._heading.time and month_of(stamp)
        has_a_clock = re.search(r"\d:\d\d", stamp) and any(map(is_number, row))
        return bool(stamp[:1].isdigit() or is_a_month or has_a_clock)

    def _stamp(self, row: list[str]) -> str:
        column = self._time_column
        return row[column].strip() if column < len(row) else ""


def _text(row: list[str]) -> str:
    return " ".join(" ".join(row).replace("\ufeff", "").split())


def _check_width(source: Source, line: int, row: list[str], width: int, separator: str | None) -> None:
    if "".join(row[width:]).strip():
        hint = "; a decimal comma needs quotes or semicolons" if separator == "," else ""
        raise source.error(f"{len(row)} cells under {width} headers{hint}; correct the row", line)


def counted_rows(source: Source, rows: Rows, width: int) -> Rows:
    """For a table without times, where a row that is dropped or added would shift all the later ones."""
    numbered = list(rows)
    numeric = [n for n, (_, row) in enumerate(numbered) if any(map(is_number, row))]
    usual = [is_number(cell) for cell in numbered[numeric[len(numeric) // 2]][1]] if numeric else []

    def is_data(row: list[str]) -> bool:
        cells = (cell for cell, is_numeric in zip(row, usual, strict=False) if is_numeric)
        return bool(_text(row)) and all(is_number(cell) or cell.strip().lower() in MISSING for cell in cells)

    places = [n for n, (_, row) in enumerate(numbered) if is_data(row)]
    if not places or not numeric:
        return
    if notes := [(line, row) for line, row in numbered[places[-1] + 1 :] if _text(row)]:
        source.warn(
            f"left out {counted(len(notes), 'row')} at its end: {quoted(_text(notes[0][1]))}", notes[0][0]
        )
    numbered = numbered[min(places[0], numeric[0]) : places[-1] + 1]
    # An empty line is a missing value, unless it is no row at all or the file is double spaced.
    keeps_blanks = width == 1 and any(_text(a) and _text(b) for (_, a), (_, b) in pairwise(numbered))
    for line, row in numbered:
        _check_width(source, line, row, width, None)
        if keeps_blanks or len(row) > 1 or _text(row):
            yield line, (row + [""] * width)[:width]
