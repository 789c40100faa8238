"""Reads a price file of any known layout, or a folder of them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.series.columns import mapped_columns
from controller.series.joining import joined_periods, series_from
from controller.series.periods import Periods, even_periods
from controller.series.prices.a44 import read_a44
from controller.series.prices.omie import read_omie
from controller.series.prices.tables import market_of, read_market_table
from controller.series.prices.zones import chosen_zone
from controller.series.series import IMPORT_PRICE, PRICE, PRICES
from controller.series.source import Source, first_few, quoted
from controller.series.table import Table
from controller.series.table_file import read_table
from controller.series.text import kind_of


class Prices(NamedTuple):
    """`zone` is empty if the file names none."""

    zone: str
    periods: Periods
    imports: Periods | None = None

    @property
    def columns(self) -> dict[str, Periods]:
        return {PRICE: self.periods} | ({IMPORT_PRICE: self.imports} if self.imports else {})


def read_prices(source: Source, table: Table | None = None) -> Prices:
    """`table` is the file's, if it has been read already."""
    prices = _read_folder(source) if source.path.is_dir() else _read_file(source, table)
    if np.ptp(prices.periods.end_s - prices.periods.start_s):
        source.warn("periods of different lengths are mixed; a long one fills several steps")
    return prices


def _read_file(source: Source, table: Table | None) -> Prices:
    kind = kind_of(source)
    if kind in ("omie", "xml"):
        zones = read_omie(source) if kind == "omie" else read_a44(source)
    elif market_of(table := table or read_table(source)):
        zones = read_market_table(source, table)
    else:
        return _plain_prices(source, table)
    zone = chosen_zone(source, list(zones))
    if zone:
        source.understood["zone"] = zone
    return Prices(zone, zones[zone])


def _plain_prices(source: Source, table: Table) -> Prices:
    columns = mapped_columns(source, table)
    if PRICE not in columns:
        raise source.error(
            f"not a price file of OMIE, ENTSO-E or SMARD, and no column {PRICE} among "
            f"{first_few(list(map(quoted, table.headers)))}; "
            f"name it with {source.option(f'columns.{PRICE}', 'HEADER')}"
        )
    series = series_from(source, table, {name: columns[name] for name in PRICES if name in columns}).series
    if PRICE not in series:
        raise source.error(f"the column {quoted(columns[PRICE].header)} has no values; fill it")
    return Prices("", *(even_periods(series.start_s, series.step_s, v) for v in series.columns.values()))


def _read_folder(source: Source) -> Prices:
    columns: dict[str, dict[Path, Periods]] = {}
    zone = ""
    with source.in_parts() as folder:
        for file in folder.files():
            # The first file that names a zone fixes it for the rest.
            prices = _read_file(file.with_settings(price_zone=zone) if zone else file, None)
            zone = zone or prices.zone
            for name, periods in prices.columns.items():
                columns.setdefault(name, {})[file.path] = periods
    return Prices(zone, *(joined_periods(source, parts, "prices") for parts in columns.values()))
