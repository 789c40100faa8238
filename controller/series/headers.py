"""Finds the separator, the header and the time columns in the first rows of a file."""

import csv
import re
import unicodedata
from typing import NamedTuple

from controller.series.source import Source, first_few, quoted
from controller.series.stamps import clock_of, is_clock_range, is_stamp
from controller.site.column_units import QUANTITIES, unit_named
from controller.site.spelling import suggestion

MAX_COLUMNS = 2000
HOUR_HEADERS = ("hour", "hr", "hour ending", "hora", "stunde", "heure")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_START_WORDS = re.compile(r"\b(start|begin|beginning|from|von|anfang|debut|inicio|desde)\b")
_END_WORDS = re.compile(r"\b(end|ending|endtime|to|until|bis|ende|fin|fim|hasta)\b")
_TIME_WORDS = re.compile(
    r"\b(time|times|timestamp|date|datetime|mtu|datum|zeit|zeitstempel|uhrzeit|fecha|hora|data|heure|utc|epoch)\b"
)
_NUMBER = re.compile(r"\s*[-+−(]?[€$£]?[\d.,][\d.,'\s]*(?:[eE][-+]?\d+)?[%€)]?\s*")
_ELECTRICAL = re.compile(r"[km]?(va|var|v|a)h?|p\.?u\.?", re.I)
_UNIT_IN_BRACKETS = re.compile(r"[\[(]([^\[\]()]{1,30})[\])]")


class Heading(NamedTuple):
    """`row` is the header's place among the first rows, or -1 if there is none."""

    row: int
    headers: list[str]
    time_columns: list[int]


def plain(text: str) -> str:
    """Lower-case words without accents or punctuation, for comparing names."""
    letters = (char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))


def narrow(text: str) -> str:
    """With the full-width digits and brackets of East Asian keyboards as plain ones."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def is_number(cell: str) -> bool:
    return len(cell) < 50 and _NUMBER.fullmatch(cell) is not None


def names_an_end(header: str) -> bool:
    return bool(_END_WORDS.search(plain(header))) and not _START_WORDS.search(plain(header))


def unit_in(cell: str) -> str:
    """What a cell in a row of units offers: "MW", "[MW]" or "Power (MW)". It may be no known unit."""
    return found[1] if (found := _UNIT_IN_BRACKETS.search(cell)) else cell.strip(" []()")


def name_and_unit(header: str) -> tuple[str, str]:
    """The parts of "Load [MW]", "load_mw" or "Load in MW". The unit may be unknown, or empty."""
    if brackets := list(_UNIT_IN_BRACKETS.finditer(header)):
        found = next(
            (found for found in brackets if unit_named(found[1]) or _ELECTRICAL.fullmatch(found[1])), None
        )
        if found:
            return header[: found.start()].strip(), found[1]
    bare = _UNIT_IN_BRACKETS.sub("", header).strip()
    for gap in list(re.finditer(r"(?:[ _,/-]+in)?[ _,/-]+", bare))[-3:]:
        if unit_named(bare[gap.end() :]):
            return bare[: gap.start()], bare[gap.end() :]
    if brackets:
        return header[: brackets[0].start()].strip(), brackets[0][1]
    if found := re.fullmatch(r"(.*[a-z])([kKM]Wh?)|()([kKmM][wW][hH]?)", header):
        return found[1] or "", found[2] or found[4]
    return header, ""


def column_headed(source: Source, headers: list[str], wanted: str) -> int:
    """By the whole header or, failing that, by the header without its case or unit."""
    for spellings, name in (
        (headers, wanted.strip()),
        ([plain(header) for header in headers], plain(wanted)),
        ([plain(name_and_unit(header)[0]) for header in headers], plain(wanted)),
        ([f"column {n}" for n in range(1, len(headers) + 1)], plain(wanted)),
    ):
        found = [column for column, spelling in enumerate(spellings) if spelling == name]
        if len(found) > 1:
            choices = first_few([f"'column {n + 1}' ({quoted(headers[n])})" for n in found])
            raise source.error(f"several columns answer to {quoted(wanted)}; name one of {choices}")
        if found:
            return found[0]
    hint = suggestion(wanted, headers)
    hint = hint if hint.endswith("?") else f"; its headers are {first_few([quoted(h) for h in headers], 60)}"
    raise source.error(f"no column is headed {quoted(wanted)}{hint}")


def separator_of(lines: list[str]) -> str:
    """The one that sets the most time stamps apart."""
    if lines and (found := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
        return found[1]

    def score(separator: str) -> tuple[int, bool]:
        rows = [next(csv.reader([line[:2000]], delimiter=separator), []) for line in lines]
        rows = [row for row in rows if len(row) > 1]
        named = any(plain(cell) in ("time", *map(plain, QUANTITIES)) for row in rows[:10] for cell in row)
        return sum(map(_is_data, rows[-20:])), named

    scores = {
        separator: score(separator) for separator in ";\t|," if any(separator in line for line in lines)
    }
    best = max(scores, key=lambda separator: scores[separator], default=",")
    return best if any(scores.get(best, ())) or not score(" ")[0] else " "


def heading_of(source: Source, rows: list[list[str]]) -> Heading:
    """The header need not come first: titles, and even data, may stand above it."""
    scores = _header_scores(rows)
    place = max((n for n in scores if scores[n][1]), key=lambda n: scores[n], default=-1)
    data = [row for row in rows[place + 1 :][:40] if sum(map(bool, row)) > 1 and any(map(_has_digit, row))]
    if place < 0 and not data:
        raise source.error("no table found; it needs a header, a column of times and a column of values")
    if place < 0 or (not scores[place][0] and scores[place][1] < 2 and data):
        place, headers = -1, [""] * max(map(len, data))
    else:
        headers = _with_units(
            [" ".join(narrow(cell).strip("\ufeff#").split()) for cell in rows[place]], rows[place + 1 :]
        )
    while (
        len(headers) > 1
        and not headers[-1]
        and not any("".join(row[len(headers) - 1 :]).strip() for row in data)
    ):
        headers.pop()
    if len(headers) > MAX_COLUMNS:
        raise source.error(f"more than the limit of {MAX_COLUMNS:,} columns; put time down the rows")
    headers = [header[:200] or f"column {n}" for n, header in enumerate(headers, 1)]
    if not any("".join(row).strip() for row in rows[place + 1 :]):
        raise source.error("a header but no rows of data; export it again")
    return Heading(place, headers, _time_columns(source, headers, data))


def _has_digit(cell: str) -> bool:
    return any(char.isdigit() for char in cell)


def _is_data(row: list[str]) -> bool:
    return any(
        len(cell) > 7 and is_stamp(cell.strip()) and not re.fullmatch(r"[\d\s]*[.,]?\d*", cell)
        for cell in row[:30]
    )


def _header_scores(rows: list[list[str]]) -> dict[int, tuple[bool, int]]:
    """For the rows that could be the header. A preamble can be wider, and can speak of time too."""
    # Rows that begin with a digit are nearly always data, and there are many of them.
    worded = [n for n, row in enumerate(rows) if n < 5 or not "".join(row[:1]).strip()[:1].isdigit()]
    scores = {n: _header_score(rows[n]) for n in worded if not _is_data(rows[n])}
    first_data = next((n for n, row in enumerate(rows) if _is_data(row) and any(map(is_number, row))), 0)
    marks = ["".join(row).strip()[:1] for row in rows[:first_data]]
    for n in reversed(range(1, first_data)):
        follows_preamble = marks[n - 1] in ("", "#") and marks[n] != "#"
        if follows_preamble and n in scores and scores[n][0] and len(rows[n]) >= len(rows[first_data]):
            return {row: score for row, score in scores.items() if row >= n}
    return scores


def _header_score(row: list[str]) -> tuple[bool, int]:
    words = [plain(cell[:200]) for cell in row[:MAX_COLUMNS] if cell.strip() and not is_number(cell)]
    short = [word for word in words if len(word) < 30]
    return len(words) > 1 and any(_TIME_WORDS.search(word) for word in short), len(words)


def _with_units(headers: list[str], below: list[list[str]]) -> list[str]:
    """Loggers put the units in a row of their own."""
    for row in below[:3]:
        if _is_data(row) or any(map(is_number, row)):
            break
        for column, cell in enumerate(row[: len(headers)]):
            unit = unit_in(cell)
            if unit_named(unit) or unit.upper() == "UTC":
                headers[column] += "" if unit_named(name_and_unit(headers[column])[1]) else f" [{unit}]"
    return headers


def _time_columns(source: Source, headers: list[str], data: list[list[str]]) -> list[int]:
    """One column, or a date and a clock time."""
    if wanted := source.settings.columns.get("time"):
        parts = [wanted] if wanted in headers else wanted.split("+", 1)
        named = [column_headed(source, headers, part) for part in parts]
        if len(named) > 1:
            return named
    else:
        named = []
    cells = [
        [row[n].strip() for row in data[:12] if n < len(row) and row[n].strip()] for n in range(len(headers))
    ]

    def holds_stamps(column: int) -> bool:
        numbers_count = _TIME_WORDS.search(plain(headers[column])) is not None
        stamps = (is_stamp(cell) if numbers_count else _is_data([cell]) for cell in cells[column])
        return 2 * sum(stamps) >= max(1, len(cells[column]))

    stamped = named or [column for column in range(min(len(headers), 60)) if holds_stamps(column)]
    stamped = stamped or [n for n, header in enumerate(headers) if plain(header) == "time"]
    if not stamped:
        way = source.option("columns.time", "HEADER")
        raise source.error(
            f"no column of dates and times among {first_few(list(map(quoted, headers)))}; use {way}"
        )

    def likelihood(column: int) -> tuple[bool, bool, bool]:
        # A forecast often has its time of issue first, the same on every row.
        return (
            plain(headers[column]) == "time",
            not names_an_end(headers[column]),
            len(set(cells[column])) > 1,
        )

    first = max(stamped, key=likelihood)
    if all(":" not in cell or cell.endswith("T00:00:00") for cell in cells[first]):
        for column in sorted(range(len(headers)), key=lambda n: names_an_end(headers[n])):
            clocks = cells[column]
            if 2 * sum(":" in c and bool(clock_of(c) or is_clock_range(c)) for c in clocks) > len(clocks):
                return [first, column]
        return [first, *(n for n, header in enumerate(headers) if plain(header) in HOUR_HEADERS)][:2]
    return [first]
