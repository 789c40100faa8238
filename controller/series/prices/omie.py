"""OMIE's two layouts, each one delivery day counted from midnight in Madrid."""

import csv
import math
import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from controller.series.headers import name_and_unit, plain
from controller.series.numbers import number_of
from controller.series.periods import Periods, even_periods
from controller.series.source import Source, quoted
from controller.series.text import open_text
from controller.site.column_units import unit_named

MARKET_ZONE = ZoneInfo("Europe/Madrid")
MAX_CHARACTERS = 1_000_000
MAX_LINE = 10_000
_TITLE = re.compile("marginalpdbc|.* mercado de electricidad")
_AGAIN = "download it again"

Lines = list[tuple[int, list[str]]]


def read_omie(source: Source) -> dict[str, Periods]:
    with open_text(source) as file:
        text = file.read(MAX_CHARACTERS + 1)
    if len(text) > MAX_CHARACTERS:
        raise source.error("too large for one day of OMIE prices; keep one day to a file, in a folder")
    lines = _lines(source, text)
    in_rows = plain(lines[0][1][0]) == "marginalpdbc"
    source.understood["format"] = "OMIE marginalpdbc" if in_rows else "OMIE daily market report"
    day, prices = _down_the_rows(source, lines) if in_rows else _across_the_columns(source, lines, text)
    hours = round(((day + timedelta(days=1)).timestamp() - day.timestamp()) / 3600)
    revision = int(found[1]) if (found := re.search(r"\.(\d{1,3})(?:\.\w{3})?$", source.path.name)) else 1
    for values in prices.values():
        if len(values) not in (hours, 4 * hours):
            raise source.error(
                f"{len(values)} periods, but {day:%Y-%m-%d} has {hours} or {4 * hours}; {_AGAIN}"
            )
    return {
        zone: even_periods(day.timestamp(), hours * 3600 / len(values), values, revision)
        for zone, values in prices.items()
    }


def _lines(source: Source, text: str) -> Lines:
    """From OMIE's title on. A spreadsheet may have saved the file again, in its own way."""
    separator = max(";\t", key=text.count) if ";" in text or "\t" in text else ","
    lines: Lines = []
    for number, line in enumerate(text.replace("\x1a", "").split("\n"), 1):
        if len(line) > MAX_LINE:
            raise source.error(f"the line is too long for OMIE's layout; {_AGAIN}", number)
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator))]
        while cells and not cells[-1]:
            cells.pop()
        if cells and (lines or _TITLE.fullmatch(plain(cells[0]))):
            lines.append((number, cells))
    if len(lines) < 3:
        raise source.error(f"cut short or altered: no title of OMIE's with prices below it; {_AGAIN}")
    return lines


def _down_the_rows(source: Source, lines: Lines) -> tuple[datetime, dict[str, list[float]]]:
    if lines[-1][1] != ["*"]:
        raise source.error(f"cut short or altered: it does not end with '*'; {_AGAIN}", lines[-1][0])
    rows = lines[1:-1]
    day = _day(source, rows[0][0], rows[0][1][:3])
    prices: dict[str, list[float]] = {"PT": [], "ES": []}
    for period, (line, cells) in enumerate(rows, 1):
        if len(cells) != 6 or _day(source, line, cells[:3]) != day or cells[3].lstrip("0") != str(period):
            raise source.error(f"expected period {period} of {day:%Y-%m-%d} and two prices; {_AGAIN}", line)
        for values, cell in zip(prices.values(), cells[4:], strict=True):
            values.append(_price(source, line, cell))
    return day, prices


def _across_the_columns(source: Source, lines: Lines, text: str) -> tuple[datetime, dict[str, list[float]]]:
    line, title = lines[0]
    if len(title) < 5 or "precio del mercado diario" not in plain(title[4]):
        raise source.error("not OMIE's day-ahead price report; fetch INT_PBC_EV_H or marginalpdbc", line)
    day = _day(source, line, title[3].split("/")[::-1])
    prices = {}
    for line, (label, *cells) in lines[1:]:
        if not plain(label).startswith("precio marginal"):
            continue
        unit = unit_named(name_and_unit(label)[1])
        if unit is None or unit.quantity != "price":
            raise source.error(f"{quoted(label)} has no known unit of price; {_AGAIN}", line)
        if len(cells) != len(lines[1][1]) - 1 or line > text.count("\n"):
            raise source.error(f"cut short or altered: not one price for each period; {_AGAIN}", line)
        zone = "PT" if "portugu" in plain(label) else "ES"
        prices[zone] = [round(_price(source, line, cell) * unit.factor, 6) for cell in cells]
    if not prices or plain(lines[-1][1][0]).startswith("precio marginal en el sistema espa"):
        raise source.error(f"cut short or altered: a row 'Precio marginal' is missing; {_AGAIN}")
    return day, prices


def _day(source: Source, line: int, year_month_day: list[str]) -> datetime:
    try:
        year, month, day = map(int, year_month_day)
        if 1990 <= year < 2200:
            return datetime(year, month, day, tzinfo=MARKET_ZONE)
    except (ValueError, OverflowError):
        pass
    raise source.error(f"{quoted(' '.join(year_month_day))} is not a delivery date; {_AGAIN}", line)


def _price(source: Source, line: int, cell: str) -> float:
    price = number_of(cell, "comma" if "," in cell else "point")
    if price is None or math.isnan(price):
        raise source.error(f"{quoted(cell)} is not a price; {_AGAIN}", line)
    return price
