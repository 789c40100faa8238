"""Finds the header, of one row or several, in the first rows of a file."""

from collections import Counter
from itertools import accumulate, takewhile
from typing import NamedTuple

from controller.series.day_rows import times_across
from controller.series.headers import (
    COLUMN_WORDS,
    MAX_COLUMNS,
    MISSING,
    is_number,
    is_unit,
    name_and_unit,
    narrow,
    plain,
    unit_in,
)
from controller.series.source import Source
from controller.series.time_columns import (
    TIME_WORDS,
    TimeColumns,
    has_stamp,
    names_a_date,
    part_named,
    time_columns_of,
)
from controller.site.column_units import unit_named

MAX_HEADER_ROWS = 8

Row = list[str]


class Heading(NamedTuple):
    """`row` and `last_row` are places among the first rows, or -1 if there is no header."""

    row: int
    last_row: int
    headers: list[str]
    rows: list[Row]
    time: TimeColumns


def heading_of(source: Source, rows: list[Row]) -> Heading:
    """The header need not come first: titles, and even data, may stand above it."""
    place = _main_row(rows)
    above, below = (_rows_above(rows, place), _rows_below(rows, place)) if place >= 0 else ([], [])
    last = place + len(below)
    filled = [row for row in rows[last + 1 :] if any(char.isdigit() for cell in row for char in cell)]
    data = [row for row in filled if sum(map(bool, row)) > 1] or filled
    if place < 0 and not data:
        raise source.error("no table found; it needs a header, a column of times and a column of values")
    block = [*above, rows[place], *below] if place >= 0 else [[""] * max(map(len, data))]
    width = len(block[len(above)])
    while width > 1 and not any("".join(row[width - 1 :]).strip() for row in (block[len(above)], *data)):
        width -= 1
    if width > MAX_COLUMNS:
        raise source.error(f"more than the limit of {MAX_COLUMNS:,} columns; put time down the rows")
    if not any("".join(row).strip() for row in rows[last + 1 :]):
        raise source.error("a header but no rows of data; export it again")
    block = [[_tidy(cell) for cell in (row + [""] * width)[:width]] for row in block]
    time = next((n for row in data[:1] for n, cell in enumerate(row[:width]) if has_stamp([cell])), 0)
    names = _names_row(block, len(above), time)
    for row in block[:names]:
        row[1:] = row[1:] if any(map(is_unit, row)) else accumulate(row[1:], _or_the_one_before)
    headers = _joined(block, len(above), names, time)
    return Heading(place, last, headers, block, time_columns_of(source, headers, block, data))


def _tidy(cell: str) -> str:
    return " ".join(narrow(cell[:400]).strip("\ufeff#").split())[:200]


def _main_row(rows: list[Row]) -> int:
    """The row that is most surely part of the header."""
    # Rows that begin with a digit are nearly always data, and there are many of them.
    worded = [n for n, row in enumerate(rows) if n < 5 or not "".join(row[:1]).strip()[:1].isdigit()]
    worded = [n for n in worded if not has_stamp(rows[n])]
    if (dated := next((n for n in worded if _heads_times(rows[n])), None)) is not None:
        return dated
    first_data = next((n for n, row in enumerate(rows) if has_stamp(row) and any(map(is_number, row))), None)
    if first_data is None:
        first_data = next((n for n in range(len(rows)) if _begins_values(rows, n)), len(rows))
        worded = [n for n in worded if n < first_data]
    scores = {n: score for n in worded if (score := _score(rows[n]))[1]}
    marks = ["".join(row).strip()[:1] for row in rows[:first_data]]
    # A preamble can be wider than the header, and can speak of time too.
    for n in reversed(range(1, first_data if first_data < len(rows) else 0)):
        follows_preamble = marks[n - 1] in ("", "#") and marks[n] != "#"
        if follows_preamble and n in scores and scores[n][0] and len(rows[n]) >= len(rows[first_data]):
            scores = {row: score for row, score in scores.items() if row >= n}
            break
    place = max(scores, key=lambda n: scores[n], default=-1)
    if place < 0 or scores[place][1] > 1 or first_data == len(rows):
        return place
    # A single word is a title, unless it stands over the values.
    over = [n for n in scores if n < first_data and (len(rows[first_data]) == 1 or not rows[n][0].strip())]
    return next((n for n in reversed(over) if not is_unit("".join(rows[n]))), over[0] if over else -1)


def _heads_times(row: Row) -> bool:
    return names_a_date(row) or (any(map(_is_word, row)) and bool(times_across(row[:MAX_COLUMNS])[1]))


def _begins_values(rows: list[Row], place: int) -> bool:
    row = rows[place]
    is_bare = len(row) == len(rows[(place + len(rows)) // 2]) and not any(map(_is_word, row))
    return all(map(_is_values, rows[place : place + (1 if is_bare else 3)]))


def _is_values(row: Row) -> bool:
    return any(map(is_number, row))


def _is_word(cell: str) -> bool:
    return cell.strip().lower() not in MISSING and not is_number(cell)


def _score(row: Row) -> tuple[bool, int, bool]:
    words = [plain(cell[:200]) for cell in row[:MAX_COLUMNS] if _is_word(cell)]
    of_time = any(
        len(word) < 30 and (TIME_WORDS.search(word) or part_named(word) == "hour") for word in words
    )
    return len(words) > 1 and of_time, len(words), any(word in COLUMN_WORDS for word in words)


def _rows_above(rows: list[Row], place: int) -> list[Row]:
    def belongs(row: Row) -> bool:
        is_aligned = len(row) == len(rows[place]) or not "".join(row[:1]).strip()
        return is_aligned and bool("".join(row[1:]).strip()) and not has_stamp(row)

    return list(takewhile(belongs, reversed(rows[max(0, place - MAX_HEADER_ROWS) : place])))[::-1]


def _rows_below(rows: list[Row], place: int) -> list[Row]:
    names = [cell for cell in rows[place] if cell.strip()]

    def belongs(row: Row) -> bool:
        first = "".join(row[:1]).strip()
        if has_stamp(row) or first[:1].isdigit():
            return False
        if _is_values(row):  # Such as heights, under names that are all alike.
            return len(set(names)) < len(names) and first.isalpha() and not names_a_date(rows[place])
        return any(map(_is_word, row)) or not "".join(row).strip()

    return list(takewhile(belongs, rows[place + 1 : place + 1 + MAX_HEADER_ROWS]))


def _or_the_one_before(before: str, cell: str) -> str:
    """A spreadsheet saves a merged cell as its text and then empty ones."""
    return cell or before


def _names_row(block: list[Row], main: int, time: int) -> int:
    """The row that tells the most columns apart, beside that of the `time`."""

    def names_in(row: Row) -> int:
        return len({cell for n, cell in enumerate(row) if n != time and _is_word(cell) and not is_unit(cell)})

    # A row with a cell above the times, such as "Site, North farm", is more likely a title.
    rivals = (n for n, row in enumerate(block) if n >= main or not row[time] or not names_in(block[main]))
    return max(rivals, key=lambda n: (names_in(block[n]), n == main, n))


def _joined(block: list[Row], main: int, names: int, time: int) -> list[str]:
    """One header for each column: its name, what tells it from its namesakes, and its unit."""
    headers = [header or block[main][n] for n, header in enumerate(block[names])]
    headers[time] = block[main][time] or headers[time]
    for row in (row for n, row in enumerate(block) if n != names):
        kinds = Counter(header for header, _ in set(zip(headers, row, strict=True)))
        headers = [
            f"{header} {cell}".strip() if kinds[header] > 1 and not is_unit(cell) else header
            for header, cell in zip(headers, row, strict=True)
        ]
    for place, row in enumerate(block):
        if place == names or (place < main and plain(row[time]) not in ("", "unit", "units")):
            continue
        for column, unit in enumerate(map(unit_in, row)):
            is_known = unit_named(unit) or unit.upper() == "UTC" or (column != time and is_unit(unit))
            if is_known and not unit_named(name_and_unit(headers[column])[1]):
                headers[column] = f"{headers[column]} [{unit}]".strip()
    return [header or f"column {n}" for n, header in enumerate(headers, 1)]
