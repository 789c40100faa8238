"""The batteries on offer, from a CSV file or a workbook, and a site with one of them."""

import csv
import re
from itertools import dropwhile, islice
from typing import NamedTuple

import numpy as np

from controller.series.headers import is_number, name_and_unit, plain
from controller.series.numbers import numbers_of
from controller.series.series import Floats
from controller.series.source import Source, first_few, quoted
from controller.series.table import BLOCK_ROWS, CELL_END, Table
from controller.series.text import kind_of, open_text
from controller.site.column_units import unit_named
from controller.site.model import Site
from controller.site.reader import changed

MOST_OFFERS = BLOCK_ROWS
MOST_LINES = 5000
MOST_MODULES = 1000
# Hours at full power. Outside these, a unit or a decimal mark has been mistaken.
DURATIONS_H = (0.02, 200)
# No battery is this cheap in any currency, so the price is of one kWh, or in thousands.
LEAST_PRICE_PER_KWH = 5
CURRENCIES = {"€": "eur", "$": "usd", "£": "gbp", "euro": "eur", "euros": "eur"}
PRICE_WORDS = {"price", "cost", "investment", "capex"}
EXAMPLE = "head its columns power_kw, energy_kwh and price"

Rows = list[tuple[int, list[str]]]


class Offer(NamedTuple):
    power_kw: float
    energy_kwh: float
    price: float
    modules: int | None = None


def battery_name(power_kw: float, energy_kwh: float) -> str:
    return f"{power_kw:,.0f} kW / {energy_kwh:,.0f} kWh"


def with_battery(site: Site, power_kw: float, energy_kwh: float, modules: int | None) -> Site:
    """Losses and the range of charge stay the site's, as does a module's size unless they are counted."""
    assert site.battery is not None
    modules = modules or min(MOST_MODULES, max(1, round(power_kw / site.battery.module_kw)))
    battery = {"battery.power_kw": power_kw, "battery.energy_kwh": energy_kwh, "battery.modules": modules}
    if site.battery.power_kva:
        battery["battery.power_kva"] = power_kw * (site.battery.power_kva / site.battery.power_kw)
    return changed(site, battery)


def read_catalogue(source: Source, currency: str) -> list[Offer]:
    table = _table(source)
    power, energy = (_rating(source, table, is_energy) for is_energy in (False, True))
    price, per_kwh = _price_column(source, table, currency)
    power_kw, energy_kwh = (_positive(source, table, column) * factor for column, factor in (power, energy))
    prices = _positive(source, table, price) * (energy_kwh if per_kwh else 1)
    _check_currency(source, table, price, currency)
    if len(cheap := np.flatnonzero(prices < LEAST_PRICE_PER_KWH * energy_kwh)):
        source.warn(
            f"{prices[cheap[0]]:g} {currency} is too little for {energy_kwh[cheap[0]]:,g} kWh;"
            " give whole amounts, or head the column price_per_kwh",
            table.lines[cheap[0]],
        )
    counted = _columns_named(table, "modules")
    modules = _positive(source, table, counted[0]) if counted else np.zeros(len(prices))
    offers = []
    for line, row in zip(
        table.lines, np.array([power_kw, energy_kwh, prices, modules]).T.tolist(), strict=True
    ):
        if row[3] % 1 or row[3] > MOST_MODULES:
            raise source.error(f"modules is {row[3]:g}; give a whole number up to {MOST_MODULES}", line)
        offer = Offer(round(row[0], 6), round(row[1], 6), row[2], int(row[3]) or None)
        if not DURATIONS_H[0] * offer.power_kw < offer.energy_kwh < DURATIONS_H[1] * offer.power_kw:
            raise source.error(
                f"{row[0]:g} kW with {row[1]:g} kWh is no battery; check the units and marks", line
            )
        if offer in offers:
            source.warn("this battery is listed above, and is sized once", line)
        else:
            offers.append(offer)
    return offers


def _table(source: Source) -> Table:
    """From the header down. A title may stand above it."""
    found = [(separator, headed) for separator, rows in _readings(source) if (headed := _from_header(rows))]
    if not found:
        raise source.error(f"no header with a power and an energy, each with its unit; {EXAMPLE}")
    separator, ((_, headers), *rows) = found[0]
    if separator is None and len(found) > 1:
        source.warn(f"{len(found)} sheets list batteries, and only the first is read; put them on one sheet")
    return _below(source, [cell.strip("\ufeff# ") for cell in headers], rows, separator)


def _from_header(rows: Rows) -> Rows:
    return list(
        dropwhile(lambda row: len(_rating_columns(row[1], False) + _rating_columns(row[1], True)) < 2, rows)
    )


def _readings(source: Source) -> list[tuple[str | None, Rows]]:
    """Each sheet of a workbook, or the text as each separator would split it."""
    if kind_of(source) == "workbook":
        from controller.series.workbook import open_sheets

        with open_sheets(source) as sheets:
            return [(None, list(islice(rows, MOST_LINES))) for rows in sheets.values()]
    with open_text(source) as file:
        lines = list(islice(file, MOST_LINES + 1))
    if len(lines) > MOST_LINES:
        raise source.error(f"more than {MOST_LINES:,} lines; check that this is the catalogue")
    readings: list[tuple[str | None, Rows]] = []
    for separator in ";\t|,":
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            readings.append((separator, [(reader.line_num, row) for row in reader]))
        except csv.Error as error:
            raise source.error(f"{error}; look for an unclosed quote above", reader.line_num) from None
    return readings


def _below(source: Source, headers: list[str], rows: Rows, separator: str | None) -> Table:
    width, lines, kept = len(headers), [], []
    for line, row in rows:
        cells = [cell.strip("\ufeff \t\xa0") for cell in row]
        filled = [cell for cell in cells if cell]
        if not filled or cells == headers or filled[0].startswith("# "):
            continue
        if any("\n" in cell and separator and separator in cell for cell in cells):
            raise source.error("a quoted cell runs over several rows; look for an unclosed quote above", line)
        has_figures = any(map(is_number, filled)) or sum(cell[0].isdigit() for cell in filled) > 1
        if plain(filled[0]) in ("total", "sum") or not has_figures:
            source.warn(f"left out a row that is no battery: {quoted(' '.join(filled))}", line)
        elif any(cells[width:]):
            hint = "; a comma in a number needs quotes or semicolons" if separator == "," else ""
            raise source.error(f"{len(cells)} cells under {width} headers{hint}; correct the row", line)
        elif len(cells) < len([header for header in headers if header]) and separator:
            raise source.error(f"{len(cells)} cells under {width} headers; complete the row", line)
        else:
            lines.append(line)
            kept.append((cells + [""] * width)[:width])
    if not 0 < len(kept) <= MOST_OFFERS:
        raise source.error(f"{len(kept)} batteries under the header; list from 1 to {MOST_OFFERS}")
    columns = []
    for header, column in zip(headers, zip(*kept, strict=True), strict=True):
        own_unit = re.compile(rf"{re.escape(name_and_unit(header)[1])}$", re.IGNORECASE)
        columns.append([CELL_END.join(own_unit.sub("", cell).strip() for cell in column)])
    return Table(headers, [], np.array(lines), columns, separator, titles=[])


def _rating_columns(headers: list[str], is_energy: bool) -> list[tuple[int, float]]:
    """Those whose unit is a power, or an energy, each with its factor to kW or kWh."""
    found = []
    for column, header in enumerate(headers):
        name, unit_text = name_and_unit(header.strip())
        unit = unit_named(unit_text)
        is_rating = not PRICE_WORDS & set(plain(name).split()) and not re.search(r"\d", name)
        if is_rating and unit and unit.quantity == "power" and unit.is_energy == is_energy:
            found.append((column, unit.factor))
    return found


def _rating(source: Source, table: Table, is_energy: bool) -> tuple[int, float]:
    found, what = _rating_columns(table.headers, is_energy), "energy" if is_energy else "power"
    if len(found) != 1:
        names = first_few([quoted(table.headers[column]) for column, _ in found])
        cause = (
            f"{names} all give the {what}; keep one" if found else f"no column gives the {what}; {EXAMPLE}"
        )
        raise source.error(cause)
    return found[0]


def _words(text: str) -> list[str]:
    spaced = re.sub(r"[€$£]", lambda sign: f" {CURRENCIES[sign[0]]} ", text.replace("/", " per "))
    return [CURRENCIES.get(word, word) for word in plain(spaced).split()]


def _price_column(source: Source, table: Table, currency: str) -> tuple[int, bool]:
    """The one in the site's currency, or else one that names none; and whether it is for each kWh."""
    prices = {n: set(words) for n, words in enumerate(map(_words, table.headers)) if PRICE_WORDS & set(words)}
    own = set(_words(currency))
    rest = {n: words - PRICE_WORDS - {"in", "total"} for n, words in prices.items()}
    for wanted in (own, set(), own | {"per", "kwh"}, {"per", "kwh"}):
        found = [column for column in prices if rest[column] == wanted]
        if len(found) > 1:
            raise source.error(
                f"{first_few([quoted(table.headers[n]) for n in found])} all give the price; keep one"
            )
        if found:
            # The same price may well stand again in another currency, or for each kW or kWh.
            extras = [n for n in prices if any(len(word) not in (2, 3) for word in rest[n] - own)]
            if names := first_few([quoted(table.headers[n]) for n in extras]):
                source.warn(f"not counted: {names}; add what is paid at the start to the price")
            return found[0], "kwh" in wanted
    if not prices:
        raise source.error(f"no column gives the price; {EXAMPLE}")
    names = first_few([quoted(table.headers[column]) for column in prices])
    raise source.error(
        f"no price in the site's currency, {currency}, among {names};"
        f" give whole amounts of {currency} under the header price"
    )


def _columns_named(table: Table, name: str) -> list[int]:
    named = [set(_words(header)) - {"no", "number", "of"} for header in table.headers]
    return [column for column, words in enumerate(named) if words == {name}]


def _check_currency(source: Source, table: Table, price: int, currency: str) -> None:
    """A row may name its own, by a sign in its price or in a column for that."""
    columns = _columns_named(table, "currency")
    for row, line in enumerate(table.lines):
        for named in [*re.findall("[€$£]", table.cell(row, price)), *(table.cell(row, n) for n in columns)]:
            if set(_words(named)) - set(_words(currency)):
                raise source.error(
                    f"a price in {quoted(named)} is not in the site's currency, {currency}; convert it", line
                )


def _positive(source: Source, table: Table, column: int) -> Floats:
    values = numbers_of(source, table, column)
    for row, value in enumerate(values.tolist()):
        if not 0 < value < 1e13:
            what = f"{quoted(table.cell(row, column))} under {quoted(table.headers[column])}"
            raise source.error(f"{what} is not a usable amount; give one above zero", table.lines[row])
    return values
