"""The price tables of ENTSO-E and SMARD."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from controller.series.headers import name_and_unit, plain
from controller.series.numbers import numbers_of
from controller.series.periods import Periods
from controller.series.prices.zones import zone_code
from controller.series.row_order import ordered_rows
from controller.series.series import Floats
from controller.series.source import Source, quoted
from controller.series.stamps import clock_of
from controller.series.table import Table
from controller.series.times import utc_times
from controller.series.written_times import written_times
from controller.site.column_units import unit_named
from controller.site.series import Reading
from controller.wording import counted

_SMARD_PERIODS = ({"datum von", "datum bis"}, {"start date", "end date"}, {"anfang", "ende"})
_PERIOD = re.compile(r"mtu.*|datum von|datum bis|start date|end date|anfang|ende")
_CLOCK = re.compile(r"\d{1,2}:\d\d(?::\d\d)?(?: ?[AP]M)?")


def market_of(table: Table) -> str | None:
    names = [plain(header) for header in table.headers]
    if plain(table.time_header).startswith("mtu") and any("day ahead price" in name for name in names):
        return "ENTSO-E"
    # Other tables have a start and an end too, but do not head a column with a zone's name.
    zones = (name_and_unit(table.headers[column])[0] for column in _price_columns(table))
    is_smard = any(pair <= set(names) for pair in _SMARD_PERIODS) and any(zone_code(z) != z for z in zones)
    return "SMARD" if is_smard else None


def read_market_table(source: Source, table: Table) -> dict[str, Periods]:
    """The market fixes the clock and the order of dates, so the user's settings for those do not apply."""
    market = market_of(table)
    source.understood["format"] = f"{market} table"
    if market == "SMARD":
        source = replace(source, settings=Reading(timezone="Europe/Berlin", stamps="start"))
        every_row = np.ones(len(table.lines), dtype=bool)
        zones = {zone_code(name_and_unit(table.headers[n])[0]): (n, every_row) for n in _price_columns(table)}
    else:
        header = table.headers[table.time_columns[0]]
        if not re.search(r"UTC|[CEW]ET ?/ ?[CEW]EST", header, re.I):
            raise source.error(f"{quoted(header)} names no known time zone; export it in UTC or CET/CEST")
        source = replace(source, settings=Reading(date_order="dmy", stamps="start"))
        zones = _entsoe_zones(source, table)
    prices = {column: _prices(source, table, column) for column in {column for column, _ in zones.values()}}
    is_empty = np.logical_and.reduce([np.isnan(values) for values in prices.values()])
    times_s = utc_times(source, table, written_times(source, table), np.arange(len(table.lines)), is_empty)
    lengths_s = _lengths_s(source, table)
    if empty := int(is_empty.sum()):
        source.warn(f"left out {counted(empty, 'row')} without a published price")
    found = {}
    for zone, (column, wanted) in zones.items():
        values = prices[column]
        if len(rows := np.flatnonzero(wanted & ~np.isnan(values))):
            rows = rows[ordered_rows(source, table, rows, times_s[rows], [values[rows]], are_prices=True)]
            ends_s = np.minimum(times_s[rows] + lengths_s[rows], np.append(times_s[rows][1:], np.inf))
            found[zone] = Periods(times_s[rows], ends_s, values[rows], np.zeros(len(rows)))
    if not found:
        raise source.error("no price in it is published yet; download it again later")
    return found


def _price_columns(table: Table) -> list[int]:
    units = (unit_named(name_and_unit(header)[1]) for header in table.headers)
    return [column for column, unit in enumerate(units) if unit and unit.quantity == "price"]


def _prices(source: Source, table: Table, column: int) -> Floats:
    unit_text = name_and_unit(table.headers[column])[1]
    unit = unit_named(unit_text)
    source.understood["currency"] = unit_text.partition("/")[0].strip()
    return numbers_of(source, table, column) * (unit.factor if unit else 1)


def _entsoe_zones(source: Source, table: Table) -> dict[str, tuple[int, NDArray[np.bool_]]]:
    """For each zone, the column of prices and the rows of its day-ahead auction."""
    names = [plain(header) for header in table.headers]
    column = next((n for n in _price_columns(table) if names[n].startswith("day ahead price")), None)
    if column is None:
        raise source.error("no column 'Day-ahead Price' with a unit; export the day-ahead prices again")
    wanted = np.ones(len(table.lines), dtype=bool)
    if "sequence" in names:
        wanted = np.array(
            [
                not re.fullmatch("(sequence )*[2-9]", cell.lower())
                for cell in table.cells(names.index("sequence"))
            ]
        )
        if not wanted.all():
            source.warn(f"left out {counted(int((~wanted).sum()), 'row')} of a second auction")
    if "area" not in names:
        return {
            next((zone_code(h) for h in table.headers if h.upper().startswith("BZN|")), ""): (column, wanted)
        }
    areas = np.array(list(table.cells(names.index("area"))))
    if len(distinct := dict.fromkeys(areas.tolist())) > 100:
        raise source.error("the column 'Area' does not name bidding zones; export the prices again")
    return {zone_code(area): (column, wanted & (areas == area)) for area in distinct}


def _lengths_s(source: Source, table: Table) -> Floats:
    """From each row's two clock times, less whole hours, since ends are unreliable at a clock change."""
    columns = [n for n, header in enumerate(table.headers) if _PERIOD.fullmatch(plain(header))]
    columns.sort(key=lambda column: column not in table.time_columns)
    texts = zip(*map(table.cells, columns), strict=True)
    lengths: dict[tuple[str, ...], float] = {}
    lengths_s = np.empty(len(table.lines))
    for row, cells in enumerate(texts):
        pair = tuple(_CLOCK.findall(" ".join(cells))[:2])
        if pair not in lengths:
            clocks = [clock for clock in map(clock_of, pair) if clock]
            if len(clocks) < 2:
                raise source.error(
                    "the period has no start and end time; export hours or quarter hours", table.lines[row]
                )
            lengths[pair] = (clocks[1].seconds - clocks[0].seconds) % 3600 or 3600
        lengths_s[row] = lengths[pair]
    if all(start == end for start, end in lengths):
        raise source.error("one price a day is too coarse; export hours or quarter hours")
    return lengths_s
