"""Finds the mark that sets a file's cells apart."""

import csv
import re

from controller.series.headers import COLUMN_WORDS, is_number, plain
from controller.series.source import Source, quoted
from controller.series.time_columns import has_stamp

# A separator that no line holds, for a single column of numbers with commas in them.
NONE = "\x1f"
_ONE_NUMBER = re.compile(r"-?(?:\d+(?:,\d+)?|\d{1,3}(?:,\d{3})*\.\d+|\d{1,3}(?:\.\d{3})+,\d+)")


def separator_of(source: Source, lines: list[str]) -> str:
    """The one that sets the most time stamps apart or, where there are none, the most numbers."""
    if source.settings.separator:
        return source.settings.separator
    if lines and (found := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
        return found[1]
    lines = [line[:2000] for line in lines if line.strip()]
    if not lines or _is_one_column(source, lines):
        return NONE

    def score(separator: str) -> tuple[int, bool, int]:
        rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for line in lines]
        rows = [row for row in rows if len(row) > 1]
        named = any(plain(cell) in COLUMN_WORDS for row in rows[:10] for cell in row)
        numbered = sum(any(map(is_number, row)) for row in rows[-20:])
        return sum(map(has_stamp, rows[-20:])), named, numbered

    scores = {mark: score(mark) for mark in ";\t|, " if any(mark in line for line in lines)}
    most = max((numbered for _, _, numbered in scores.values()), default=0)
    # A stamp or two among many rows of numbers are in a note.
    scores = {mark: (own[0] if 4 * own[0] >= most else 0, *own[1:]) for mark, own in scores.items()}
    by_spaces = scores.pop(" ", (0, False, 0))
    best = max(scores, key=lambda mark: scores[mark], default=",")
    stamps, named, numbered = scores.get(best, (0, False, 0))
    # A space also parts a date from its clock time, and can then pass for the separator of any file.
    parts_every_line = all(best in line for line in lines[:1] + lines[-3:])
    leaves_no_spaces = best in lines[-1] and all(len(cell.split()) < 2 for cell in lines[-1].split(best))
    if stamps or named or (numbered and (parts_every_line or leaves_no_spaces)):
        return best
    return " " if by_spaces[0] or by_spaces[2] > max(numbered, 2) else best


def _is_one_column(source: Source, lines: list[str]) -> bool:
    """In a file without times, "200,5" is one number or two."""
    numbers = [line.strip() for line in lines if re.match(r"\s*-?\d", line)]
    marked = next((line for line in numbers if "," in line), None)
    if marked is None or not all(map(_ONE_NUMBER.fullmatch, numbers)) or has_stamp(marked.split(",")):
        return False
    if len(numbers) < len(lines):
        return not any("," in line for line in lines if line.strip() not in numbers)
    if source.settings.decimal or not all("," in line for line in numbers):
        return source.settings.decimal == "comma" or not all("," in line for line in numbers)
    raise source.error(
        f"{quoted(marked)} is ambiguous; for one number use {source.option('decimal', 'comma')}, "
        f"and for two columns {source.option('separator', 'comma')}"
    )
