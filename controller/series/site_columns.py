"""The columns that a site takes from a table."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Literal

from controller.series.columns import Column, mapped_columns, missed_columns
from controller.series.prices.tables import market_of
from controller.series.series import COLUMNS, PRICE, PRICES
from controller.series.source import Source, first_few, quoted
from controller.series.table import Table
from controller.site.model import Site
from controller.site.series import Reading

MAX_WARNINGS = 20
_OF_ONE_FILE = ("sheet", "stamps", "separator", "where", "sum_over", "start", "step_s")


def source_for(site: Site, path: Path, table: Literal["series", "feeds"]) -> Source:
    hub_m = site.wind.hub_height_m if site.wind else None
    return Source(path, getattr(site, table), site.zone, table, hub_height_m=hub_m)


def pass_on_warnings(source: Source, warn: Callable[[str], None]) -> None:
    for warning in source.warnings[:MAX_WARNINGS]:
        warn(warning)
    if len(source.warnings) > MAX_WARNINGS:
        warn(f"and {len(source.warnings) - MAX_WARNINGS:,} more; `bessctl series` shows them all")


def own_load_kw(site: Site) -> float:
    """The peak, which is above 0 at a grid site that has its own load."""
    return (site.grid.peak_load_kw if site.grid else None) or 0.0


def _not_used(site: Site) -> tuple[str, ...]:
    if site.kind == "island":
        return PRICES
    return ("reserve_kw", "reserve_use", *(() if own_load_kw(site) else ("load_kw",)))


def columns_for(
    site: Site, source: Source, table: Table, needed: tuple[str, ...] = COLUMNS
) -> dict[str, Column]:
    """One of the `needed` ones is among them, and none is lost to a misspelt header."""
    if market_of(table):
        raise source.error("holds market prices, not a series; pass it as the prices")
    columns = mapped_columns(source, table)
    unused = table.unused_headers(column.place for column in columns.values())
    settled = {*columns, *source.settings.columns, *_not_used(site)}
    absent = [name for name in COLUMNS if name not in settled]
    for name, doubt in missed_columns(source, unused, absent).items():
        spare = "" if name == needed[0] else f"; {source.option(f'columns.{name}', '')} runs without it"
        raise source.error(doubt + spare)
    if not any(name in columns for name in needed):
        headers = first_few(list(map(quoted, unused or table.headers)), 60 if not columns else 12)
        way = source.option(f"columns.{needed[0]}", "HEADER")
        raise source.error(f"needs a column {needed[0]}, and has {headers}; map one with {way}")
    return columns


def price_source(source: Source, path: Path, own: Reading | None, is_alone: bool = False) -> Source:
    """For a price file beside a series: its `own` settings, over those of the series that can apply to it.

    If it `is_alone`, all the settings can only be meant for it.
    """
    shared = source.settings.model_dump(exclude_unset=True, include=set(Reading.model_fields))
    if not is_alone:
        shared = {key: value for key, value in shared.items() if key not in _OF_ONE_FILE}
        shared["columns"] = {name: text for name, text in source.settings.columns.items() if name == PRICE}
    for key, value in (own.model_dump(exclude_unset=True) if own else {}).items():
        shared[key] = shared.get(key, {}) | value if isinstance(value, dict) else value
    return replace(source, path=path, settings=Reading(**shared), is_price_file=True, understood={})


def without_prices(source: Source) -> Source:
    """For a series whose prices come from elsewhere."""
    return source.with_settings(columns=source.settings.columns | {PRICE: ""})
