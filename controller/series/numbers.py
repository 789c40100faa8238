"""A column of text as numbers, whichever marks it uses for decimals and thousands."""

import math
import re

import numpy as np

from controller.series.headers import MISSING, narrow
from controller.series.series import Floats
from controller.series.source import Source, quoted
from controller.series.table import BLOCK_ROWS, CELL_END, Table

_DECORATION = re.compile(r"^['€$£]\s*|(?<=^-)[€$£]|\s*[€$£]$")
_MARKS = {"point": (".", ","), "comma": (",", ".")}
_GROUPS = r"\s'’"
# A mark can only be decimal if it is last, and three digits do not follow it or no group of digits leads.
_EVIDENCE = {
    name: re.compile(
        rf"\{mark}(?:(?:\d\d?|\d{{4,}}|\d+[eE][-+]?\d+)"
        rf"|(?:(?<=\d{{4}}.)|(?<![\d].)|(?<=0.)(?<!\d0.)|(?<=[{other}{_GROUPS}]\d{{3}}.)(?<=\d.\d{{3}}.))\d{{3}})"
        r"[ €$£)-]*(?:\0|$)"
    )
    for name, (mark, other) in _MARKS.items()
}
_NUMBER = {
    name: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?:[{other}{_GROUPS}]\d{{3}})+|\d*)(?:\{mark}\d*)?(?:[eE][-+]?\d+)?", re.A
    )
    for name, (mark, other) in _MARKS.items()
}


def numbers_of(source: Source, table: Table, column: int) -> Floats:
    """NaN where a cell is empty or says that there is no value."""
    decimal = source.settings.decimal or _decimal_mark(source, table, column)
    parts = []
    for index, block in enumerate(table.blocks[column]):
        values = _plain_numbers(block, decimal)
        if values is None:
            cells = block.split(CELL_END)
            parsed = {cell: number_of(cell, decimal) for cell in set(cells)}
            if None in parsed.values():
                row = next(row for row, cell in enumerate(cells) if parsed[cell] is None)
                cause = f"{quoted(cells[row])} under {quoted(table.headers[column])} is not a number"
                mark = (
                    f" with a decimal {decimal}"
                    if any(number_of(cells[row], name) for name in _MARKS)
                    else ""
                )
                raise source.error(
                    f"{cause}{mark}; correct or empty the cell", table.lines[index * BLOCK_ROWS + row]
                )
            values = np.array([parsed[cell] for cell in cells])
        parts.append(values)
    return np.concatenate(parts)


def number_of(cell: str, decimal: str) -> float | None:
    """None if the cell is neither a finite number nor empty."""
    text = _DECORATION.sub("", " ".join(narrow(cell).replace("−", "-").split()))
    if text.lower() in MISSING:
        return math.nan
    if text[0] == "(" and text[-1] == ")":
        text = f"-{text[1:-1]}"
    elif text[-1] == "-":
        text = f"-{text[:-1]}"
    if len(text) > 50 or not _NUMBER[decimal].fullmatch(text):
        return None
    mark, other = _MARKS[decimal]
    try:
        value = float(re.sub(f"[{other}{_GROUPS}]", "", text).replace(mark, "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _plain_numbers(block: str, decimal: str) -> Floats | None:
    """The quick way, for a block of nothing but bare numbers."""
    mark, other = _MARKS[decimal]
    if other in block or "_" in block:
        return None
    try:
        values = np.array(block.replace(mark, ".").split(CELL_END), dtype=np.float64)
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def _evident_mark(blocks: list[str]) -> str | None:
    for block in map(narrow, blocks):
        counts = {name: len(_EVIDENCE[name].findall(block)) for name in _MARKS if _MARKS[name][0] in block}
        if any(counts.values()):
            return max(counts, key=lambda name: counts[name])
    return None


def _decimal_mark(source: Source, table: Table, column: int) -> str:
    """From the column itself if it can tell, and else from the others."""
    blocks = table.blocks[column]
    decimal = _evident_mark(blocks)
    if decimal is None:
        if not any(re.search(r"[.,]\d", block) for block in blocks):
            return "point"
        others = (b for n, b in enumerate(table.blocks) if n != column and n not in table.time_columns)
        marks = {_evident_mark([b for b in other[:20] if ":" not in b]) for other in others} - {None}
        decimal = (marks.pop() if len(marks) == 1 else None) or _unproven_mark(source, table, column)
    source.understood["decimal mark"] = decimal
    return decimal


def _unproven_mark(source: Source, table: Table, column: int) -> str:
    """Every mark in the column has three digits after it, as in 1.234."""
    marked = [(row, cell) for row, cell in enumerate(table.cells(column)) if re.search(r"[.,]\d", cell)]
    for _, cell in marked:
        if len(fits := [name for name in _MARKS if number_of(cell, name) is not None]) < 2:
            return fits[0] if fits else "point"
    row, cell = marked[0]
    what = f"{quoted(cell)} under {quoted(table.headers[column])}"
    if table.separator != "," or (len(table.headers) == 1 and "," in cell):
        ways = " or ".join(source.option("decimal", name) for name in _MARKS)
        raise source.error(
            f"{what} is ambiguous: its mark may be decimal or for thousands; use {ways}", table.lines[row]
        )
    if "," in cell:
        way = source.option("decimal", "comma")
        source.warn(f"{what} is read as thousands; if that is a decimal comma, use {way}", table.lines[row])
    return "point"
