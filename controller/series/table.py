"""A file's data as columns of text."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.series.headers import column_headed
from controller.series.series import Ints
from controller.series.source import Source, quoted

BLOCK_ROWS = 500
CELL_END = "\0"

Rows = Iterator[tuple[int, list[str]]]


class Labels(NamedTuple):
    """The distinct texts of a column, and each row's place among them."""

    texts: list[str]
    ids: NDArray[np.int32]

    def groups(self) -> dict[str, Ints]:
        """The rows of each text, in the file's order."""
        ends = np.cumsum(np.bincount(self.ids))[:-1]
        return dict(zip(self.texts, np.split(np.argsort(self.ids, kind="stable"), ends), strict=True))


def labels_of(cells: Iterable[str]) -> Labels:
    places: dict[str, int] = {}
    ids = array("i", (places.setdefault(cell, len(places)) for cell in cells))
    return Labels(list(places), np.array(ids))


def packed(rows: Iterable[tuple[int, list[str]]], width: int) -> tuple[Ints, list[list[str]]]:
    """A table's lines and blocks."""
    lines, blocks, rest = array("q"), [list[str]() for _ in range(width)], iter(rows)
    while batch := list(islice(rest, BLOCK_ROWS)):
        numbers, cells = zip(*batch, strict=True)
        lines.extend(numbers)
        for column, texts in zip(blocks, zip(*cells, strict=True), strict=True):
            column.append(CELL_END.join(texts))
    return np.array(lines), blocks


@dataclass(frozen=True)
class Table:
    """Each column is kept as blocks of joined cells, which take a tenth of the memory of single strings."""

    headers: list[str]
    time_columns: list[int]
    lines: Ints
    blocks: list[list[str]]
    separator: str | None
    titles: list[str]  # the text above the data, without the header
    time_parts: Sequence[str] = ()  # what each of the time columns holds
    header_rows: Sequence[list[str]] = ()

    @property
    def time(self) -> dict[str, int]:
        return dict(zip(self.time_parts, self.time_columns, strict=True))

    @property
    def has_dates(self) -> bool:
        return any(part in self.time_parts for part in ("stamp", "day", "day of year"))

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

    def column_headed(self, source: Source, wanted: str) -> int:
        return column_headed(source, self.headers, wanted, self.header_rows)

    def refuse_times(self, source: Source, is_bad: NDArray[np.bool_]) -> None:
        """The first of these rows, if there is one."""
        if is_bad.any():
            row = int(is_bad.argmax())
            way = "write it as 2024-01-31 13:45" if len(self.time_columns) == 1 else "correct it"
            raise source.error(f"{quoted(self.stamp(row))} is not a date and time; {way}", self.lines[row])
