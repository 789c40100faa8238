"""Reads a price file of any known layout, or a folder of them."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from controller.series.columns import mapped_columns
from controller.series.periods import Periods, even_periods, merged
from controller.series.prices.a44 import read_a44
from controller.series.prices.omie import read_omie
from controller.series.prices.tables import market_of, read_market_table
from controller.series.prices.zones import chosen_zone
from controller.series.reader import series_from
from controller.series.series import IMPORT_PRICE, PRICE, PRICES
from controller.series.source import Source, first_few, is_data_file, moment, quoted
from controller.series.table import Table, read_table
from controller.series.text import kind_of

MAX_FILES = 50_000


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
    return _read_folder(source) if source.path.is_dir() else _read_file(source, table)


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


def _files(source: Source) -> list[Path]:
    try:
        paths = sorted(path for path in source.path.iterdir() if is_data_file(path.name) and path.is_file())
    except OSError as error:
        raise source.error(f"{error.strerror}; check the path") from None
    if not 0 < len(paths) <= MAX_FILES:
        raise source.error(
            f"{len(paths):,} files in this folder; it needs from 1 to {MAX_FILES:,} price files"
        )
    return paths


def _read_folder(source: Source) -> Prices:
    paths, zone = _files(source), ""
    columns: dict[str, dict[Path, Periods]] = {}
    for path in paths:
        # The first file that names a zone fixes it for the rest.
        settings = source.settings.model_copy(update={"price_zone": zone}) if zone else source.settings
        prices = _read_file(replace(source, path=path, settings=settings), None)
        zone = zone or prices.zone
        for name, periods in prices.columns.items():
            columns.setdefault(name, {})[path] = periods
    source.understood["files"] = f"{len(paths):,}"
    return Prices(zone, *(_joined(source, parts) for parts in columns.values()))


def _joined(source: Source, parts: dict[Path, Periods]) -> Periods:
    periods, conflict = merged(list(parts.values()))
    if conflict:
        paths = list(parts)
        names = f"{paths[conflict.first].name} and {paths[conflict.second].name}"
        raise source.error(
            f"{names} give different prices for {moment(conflict.utc_s)}; remove the wrong one"
        )
    return periods
