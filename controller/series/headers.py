"""What a header says: its name, its unit, and whether it is the one that the user means."""

import re
import unicodedata
from collections.abc import Sequence

from controller.series.source import Source, first_few, quoted
from controller.site.column_units import QUANTITIES, unit_named
from controller.site.spelling import suggestion

MAX_COLUMNS = 2000
MISSING = {"", "-", "--", "---", "–", "—", "nan", "na", "n/a", "n/e", "#n/a", "#nv", "null", "none", "mm"}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_START_WORDS = re.compile(r"\b(start|begin|beginning|from|von|anfang|debut|inicio|desde)\b")
_END_WORDS = re.compile(r"\b(end|ending|endtime|ende|fin|fim)\b|\b(to|until|bis|hasta)( utc)?$")
_NUMBER = re.compile(r"\s*[-+−(]?[€$£]?[\d.,][\d.,'\s]*(?:[eE][-+]?\d+)?[%€)]?\s*")
_ELECTRICAL = re.compile(r"[km]?(va|var|v|a)h?|p\.?u\.?", re.I)
_UNIT_IN_BRACKETS = re.compile(r"[\[(]([^\[\]()]{1,30})[\])]")


def plain(text: str) -> str:
    """Lower-case words without accents or punctuation, for comparing names."""
    letters = (char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))


COLUMN_WORDS = ("time", *map(plain, QUANTITIES))


def narrow(text: str) -> str:
    """With the full-width digits and brackets of East Asian keyboards as plain ones."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def is_number(cell: str) -> bool:
    return len(cell) < 50 and _NUMBER.fullmatch(narrow(cell)) is not None


def words_of(header: str) -> str:
    """As `plain`, without what is in brackets, and with "HourEnding" as two words."""
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _UNIT_IN_BRACKETS.sub(" ", header[:200])))


def names_an_end(header: str) -> bool:
    says_end = (
        words_of(header) == "he"
        or _END_WORDS.search(words_of(header))
        or re.search(r"\b(end|ending|ende)\b", plain(header))
    )
    return bool(says_end) and not _START_WORDS.search(f"{plain(header)} {words_of(header)}")


def is_unit(cell: str) -> bool:
    """Whether the cell holds a unit and no name."""
    bare = cell.strip(" []()")
    return bool(_UNIT_IN_BRACKETS.fullmatch(cell) or unit_named(bare) or _ELECTRICAL.fullmatch(bare))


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


def column_headed(source: Source, headers: list[str], wanted: str, rows: Sequence[list[str]] = ()) -> int:
    """By the whole header, or else without its case or unit, or else by cells of the header's `rows`."""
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
    found = [n for n, cells in enumerate(zip(*rows, strict=True)) if _is_made_of(plain(wanted), cells)]
    if len(found) == 1:
        return found[0]
    if found:
        choices = first_few([quoted(headers[n]) for n in found])
        raise source.error(f"several columns answer to {quoted(wanted)}; name one of {choices}")
    hint = suggestion(wanted, headers)
    hint = hint if hint.endswith("?") else f"; its headers are {first_few([quoted(h) for h in headers], 60)}"
    raise source.error(f"no column is headed {quoted(wanted)}{hint}")


def _is_made_of(words: str, cells: Sequence[str]) -> bool:
    """Whether the words are one or more of these cells, in any order."""
    rest = f" {words} "
    for cell in sorted(filter(None, map(plain, cells)), key=len, reverse=True):
        rest = rest.replace(f" {cell} ", " ", 1)
    return bool(words) and not rest.strip()
