"""Which column of a file is which, in what unit, and whether its values can be true."""

import math
import re
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from controller.series.headers import name_and_unit, plain
from controller.series.numbers import numbers_of
from controller.series.series import IMPORT_PRICE, Floats, Ints
from controller.series.source import Source, first_few, quoted
from controller.series.table import Table
from controller.site.column_units import QUANTITIES, Unit, own_unit, unit_named, unit_names
from controller.wording import counted

_NAMES = {
    "load_kw": ("load", "demand"),
    "wind_kw": ("wind", "wind power"),
    "pv_kw": ("pv", "solar", "pv power"),
    "other_kw": ("other",),
    "wind_speed_ms": ("wind speed", "windspeed"),
    "price_per_mwh": ("price", "export price", "selling price"),
    "import_price_per_mwh": ("import price", "buying price", "purchase price"),
    "reserve_kw": ("reserve",),
    "reserve_use": ("reserve use",),
}
_RANGES = {
    "load_kw": (0.0, 1e9),
    "wind_speed_ms": (0.0, 120.0),
    "reserve_kw": (0.0, 1e9),
    "reserve_use": (-0.25, 1.0),
}
_LOGGERS_NO_VALUE = (-999.0, -9999.0, -99999.0)
_NO_SPEED = (*_LOGGERS_NO_VALUE, 99.0, 99.9, 999.0, 999.9)
_SOMETHING_ELSE = re.compile(
    r"\b(max|min|std|sd|gusts?|dir|direction|limit|setpoint|capacity|curtail\w*|reactive|shed|factor)\b"
)
# An idle turbine or inverter draws a little. More than this share of the peak is a wrong sign.
_OWN_USE_SHARE = 0.2
# Energy per row seldom rises so many times without once falling.
_COUNTER_RISES = 12


class Column(NamedTuple):
    """`unit` is None for a column that is only shown."""

    place: int
    header: str
    unit: Unit | None


def mapped_columns(source: Source, table: Table) -> dict[str, Column]:
    """Those that the user mapped, and those whose header gives a series column's name and a unit."""
    given = {name: header for name, header in source.settings.columns.items() if name in QUANTITIES}
    places = {name: table.column_headed(source, header) for name, header in given.items() if header}
    for name in QUANTITIES:
        free = (n for n in range(len(table.headers)) if n not in (*places.values(), *table.time_columns))
        found = [] if name in given else [n for n in free if _is_headed(source, table.headers[n], name)]
        found = [n for n in found if table.headers[n] == name] or found
        if name == "wind_speed_ms" and name not in given and not found:
            found = _speed_nearest_the_hub(source, table, set(places.values()))
        if len(found) > 1:
            way = source.option(f"columns.{name}", f"column {found[0] + 1}")
            raise source.error(
                f"columns {found[0] + 1} and {found[1] + 1} both hold {name}; pick one with {way}"
            )
        if found:
            places[name] = found[0]
    return {
        name: Column(
            places[name], table.headers[places[name]], _unit(source, table, name, table.headers[places[name]])
        )
        for name in QUANTITIES
        if name in places
    }


def height_in(header: str) -> float | None:
    """As in "wind_speed_80m" or "WS10m"."""
    found = re.search(r"(?<![\d.])([1-9]\d{0,2}(?:\.\d)?) ?m(?![a-z/]|[ _]s\b)", header)
    return float(found[1]) if found else None


def _speed_nearest_the_hub(source: Source, table: Table, taken: set[int]) -> list[int]:
    """Weather services give several heights. Without a hub height, the greatest is taken."""
    heights = {
        column: float(found[1])
        for column, header in enumerate(table.headers)
        if (found := re.fullmatch(r"wind ?speed (?:at )?([1-9]\d*) ?m", plain(name_and_unit(header)[0])))
        and column not in taken
    }
    hub_m = source.hub_height_m or max(heights.values(), default=0)
    return sorted(heights, key=lambda column: abs(math.log(heights[column] / hub_m)))[:1]


def _is_headed(source: Source, header: str, name: str) -> bool:
    stem, unit_text = name_and_unit(header)
    if plain(name) in (plain(header), plain(stem)):
        return True
    unit = unit_named(source.settings.units.get(name, unit_text) or ("m/s" if "speed" in name else ""))
    return plain(stem) in _NAMES[name] and unit is not None and unit.quantity == QUANTITIES[name]


def _unit_beside(source: Source, table: Table, name: str) -> str:
    """A long table gives the unit of its values in a column of its own."""
    for column, header in enumerate(table.headers):
        if plain(header) in ("unit", "units", "uom"):
            units = {text: unit_named(text) for text in set(table.cells(column))}
            if suited := [text for text, unit in units.items() if unit and unit.quantity == QUANTITIES[name]]:
                if len(set(units.values()) - {None}) > 1:
                    way = source.option("where.HEADER", "VALUE")
                    raise source.error(
                        f"its rows are in several units; pick those of one quantity with {way}"
                    )
                return suited[0]
    return ""


def _unit(source: Source, table: Table, name: str, header: str) -> Unit:
    text = source.settings.units.get(name) or name_and_unit(header)[1] or _unit_beside(source, table, name)
    unit = unit_named(text)
    if unit is not None and unit.quantity == QUANTITIES[name]:
        return unit
    way = f"{source.option(f'units.{name}', 'UNIT')}, one of {unit_names(name)}"
    if text:
        raise source.error(f"{quoted(text)} in {quoted(header)} is not a unit of {name}; use {way}")
    if name != "reserve_use":
        source.warn(
            f"{quoted(header)} states no unit and is read as {own_unit(name).name}; if wrong, use {way}"
        )
    return own_unit(name)


def _lookalike(header: str, names: list[str]) -> str | None:
    """The series column that this header was probably meant to be."""
    stem, unit_text = name_and_unit(header)
    unit, words = unit_named(unit_text), plain(stem)

    if _SOMETHING_ELSE.search(words):
        return None

    def likeness(name: str) -> float:
        if unit is not None and unit.quantity != QUANTITIES[name]:
            return 0.0
        if name == IMPORT_PRICE and not words.startswith(("im", "buy", "pur")):
            return 0.0
        if unit is not None and _NAMES[name][0] in words.split():
            return 0.8
        pairs = [(plain(header), plain(name)), *((words, known) for known in _NAMES[name])]
        return max(1.0 if sorted(a) == sorted(b) else SequenceMatcher(None, a, b).ratio() for a, b in pairs)

    best = max(QUANTITIES, key=likeness)
    return best if best in names and likeness(best) >= 0.8 else None


def missed_columns(source: Source, headers: list[str], absent: list[str]) -> dict[str, str]:
    """For each absent series column that one of these headers resembles: the doubt, and the way out."""
    alike: dict[str, list[str]] = {}
    for header in headers:
        if name := _lookalike(header, absent):
            alike.setdefault(name, []).append(header)
    doubts = {}
    for name, (header, *others) in alike.items():
        way = source.option(f"columns.{name}", "HEADER" if others else header)
        if name not in source.settings.units and not unit_named(name_and_unit(header)[1]):
            way += f", and give its unit with {source.option(f'units.{name}', 'UNIT')}"
        named = first_few(list(map(quoted, (header, *others))))
        what = f"the columns {named} are" if others else f"the column {named} is"
        doubts[name] = f"{what} not mapped; did you mean {name!r}? Then use {way}"
    return doubts


def written_values(source: Source, table: Table, name: str, column: Column) -> Floats:
    values = numbers_of(source, table, column.place)
    codes = {"price": (), "speed": _NO_SPEED}.get(QUANTITIES[name], _LOGGERS_NO_VALUE)
    if column.unit is not None and column.unit.name != "m/s" and codes == _NO_SPEED:
        codes = _LOGGERS_NO_VALUE
    if len(coded := np.flatnonzero(np.isin(values, codes))):
        what = f"{values[coded[0]]:g} under {quoted(column.header)}"
        source.warn(f"{what} is taken as no value ({counted(len(coded), 'row')})", table.lines[coded[0]])
        values[coded] = np.nan
    return values


def is_a_counter(values: Floats) -> bool:
    rises = np.diff(values[~np.isnan(values)])
    return bool(np.count_nonzero(rises) >= _COUNTER_RISES and (rises >= 0).all())


def check_range(source: Source, name: str, values: Floats, lines: Ints) -> None:
    """`values` are in the column's own unit."""
    low, high = _RANGES.get(name, (-1e9, 1e9))
    if name in ("wind_kw", "pv_kw"):
        low = -_OWN_USE_SHARE * max(0.0, float(np.nanmax(values)))
    if len(wrong := np.flatnonzero((values < low) | (values > high))):
        value = values[wrong[0]]
        limit = (
            f"above {high:g}" if value > high else "negative" if name.endswith("_kw") else f"below {low:g}"
        )
        raise source.error(
            f"{name} is {value:g}, and cannot be {limit}; check its sign and unit", lines[wrong[0]]
        )
    if QUANTITIES[name] == "power" and len(negative := np.flatnonzero(values < 0)):
        taken = "more load" if name == "other_kw" else "0"
        source.warn(
            f"{name} is negative in {counted(len(negative), 'row')}, taken as {taken}", lines[negative[0]]
        )
