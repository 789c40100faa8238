"""The series that a command runs a site on."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from controller.errors import InputError
from controller.series.columns import lookalike, mapped_columns
from controller.series.periods import Periods
from controller.series.prices.doubts import EUROS, doubts_about
from controller.series.prices.reader import read_prices
from controller.series.prices.tables import market_of
from controller.series.reader import series_from
from controller.series.scale import scale_doubts
from controller.series.series import COLUMNS, PRICE, PRICES, Floats, Series
from controller.series.source import Source, first_few, moment, quoted
from controller.series.table import read_table
from controller.site.model import Site
from controller.site.reader import changed

MAX_WARNINGS = 20


def load_inputs(
    site: Site, series_path: Path | None, prices_path: Path | None, warn: Callable[[str], None]
) -> tuple[Site, Series]:
    """The named files, or else the site's own, as one series; and the site with room for its renewables."""
    path = series_path or site.series.file
    if path is None:
        raise InputError(f"{site.name}: no series to run on; pass --series FILE or set series.file")
    source = Source(path, site.series, site.zone, "series")
    prices_path = prices_path or site.series.prices
    needed = _needed(site)
    # A battery that only trades needs nothing but prices, so its series keeps its own, to be replaced.
    series = series_for(
        site, without_prices(source) if prices_path and needed[0] != PRICE else source, needed
    )
    if prices_path:
        series = series.with_columns(**_prices_for(site, series, price_source(source, prices_path)))
    for name, cause in scale_doubts(site, series).items():
        source.warn(f"{cause}; if its unit is another, use {source.option(f'units.{name}', 'UNIT')}")
    expected = {"wind_kw": site.wind, "pv_kw": site.pv, PRICE: site.grid}
    for name, table in expected.items():
        if table and name not in series and name not in site.series.columns:
            way = (
                "pass --prices PATH"
                if name == PRICE
                else f"map one with {source.option(f'columns.{name}', 'HEADER')}"
            )
            source.warn(f"no column {name}, so the site runs without; {way}")
    for warning in source.warnings[:MAX_WARNINGS]:
        warn(warning)
    if len(source.warnings) > MAX_WARNINGS:
        warn(f"and {len(source.warnings) - MAX_WARNINGS:,} more; `bessctl series` shows them all")
    return fitted(site, series, warn), series


def _peak_load_kw(site: Site) -> float:
    """Above 0 at a grid site that has its own load."""
    return float(getattr(site.grid, "peak_load_kw", None) or 0.0)


def _not_used(site: Site) -> tuple[str, ...]:
    if site.kind == "island":
        return PRICES
    return ("reserve_kw", "reserve_use", *(() if _peak_load_kw(site) else ("load_kw",)))


def _needed(site: Site) -> tuple[str, ...]:
    """A series must have one of these columns. The first is the one to ask for."""
    if site.kind == "island" or _peak_load_kw(site):
        return ("load_kw",)
    if site.wind:
        return ("wind_kw", "pv_kw")
    return ("pv_kw", "wind_kw") if site.pv else (PRICE, "wind_kw", "pv_kw")


def fitted(site: Site, series: Series, warn: Callable[[str], None]) -> Site:
    """A rating below the series would silently curtail it, so the series wins."""
    ratings = {
        "wind_kw": ("wind.rated_kw", site.wind.rated_kw if site.wind else 0.0),
        "pv_kw": ("pv.rated_kw", site.pv.rated_kw if site.pv else 0.0),
    }
    if _peak_load_kw(site):
        ratings["load_kw"] = "grid.peak_load_kw", _peak_load_kw(site)
    raised = {}
    for name, (key, rated_kw) in ratings.items():
        if (peak_kw := float(series[name].max())) > rated_kw:
            warn(f"{name} reaches {peak_kw:,.0f}, above {key} ({rated_kw:,.0f}); raising it")
            raised[key] = peak_kw
    return changed(site, raised) if raised else site


def series_for(site: Site, source: Source, needed: tuple[str, ...] = COLUMNS) -> Series:
    """A series to act on. It has one of the `needed` columns, and none is lost to a misspelt header."""
    table = read_table(source)
    if market_of(table):
        raise source.error("holds market prices, not a series; pass it as the prices")
    columns = mapped_columns(source, table)
    unused = table.unused_headers(column.place for column in columns.values())
    settled = {*columns, *source.settings.columns, *_not_used(site)}
    absent = [name for name in COLUMNS if name not in settled]
    for header in unused:
        if name := lookalike(header, absent):
            key = f"columns.{name}"
            spare = "" if name == needed[0] else f"; {source.option(key, '')} runs without it"
            raise source.error(
                f"the column {quoted(header)} is not known; did you mean {name!r}? Rename it, or map it with "
                f"{source.option(key, header)}{spare}"
            )
    headers = first_few(list(map(quoted, unused or table.headers)), 60 if not columns else 12)
    if not any(name in columns for name in needed):
        way = source.option(f"columns.{needed[0]}", "HEADER")
        raise source.error(f"needs a column {needed[0]}, and has {headers}; map one with {way}")
    if not source.settings.columns.keys() - {PRICE} and (unknown := [h for h in unused if h != PRICE]):
        source.warn(f"columns not used: {first_few(list(map(quoted, unknown)))}")
    return series_from(source, table, columns).series


def price_source(source: Source, path: Path) -> Source:
    """For a price file beside a series, with those of the series' settings that can apply to it."""
    settings = source.settings
    own = {
        "columns": {name: header for name, header in settings.columns.items() if name in PRICES},
        "sheet": None,
    }
    return replace(source, path=path, settings=settings.model_copy(update=own | {"stamps": "start"}))


def without_prices(source: Source) -> Source:
    """For a series whose prices come from elsewhere."""
    columns = source.settings.columns | {PRICE: ""}
    return replace(source, settings=source.settings.model_copy(update={"columns": columns}))


def _prices_for(site: Site, series: Series, source: Source) -> dict[str, Floats]:
    columns = read_prices(source).columns
    return {name: _step_means(site, series, source, prices) for name, prices in columns.items()}


def _step_means(site: Site, series: Series, source: Source, prices: Periods) -> Floats:
    needed = prices.where((prices.end_s > series.start_s) & (prices.start_s < series.end_s))
    runs = needed.runs()
    starts_in_time = bool(runs) and runs[0].start_s[0] <= series.start_s
    if not starts_in_time or runs[0].end_s[-1] < series.end_s:
        first_s = runs[0].end_s[-1] if starts_in_time else series.start_s
        until_s = min([run.start_s[0] for run in runs if run.start_s[0] > first_s] or [series.end_s])
        raise source.error(
            f"the prices do not cover the series: none from {moment(first_s)} to {moment(until_s)}. "
            f"They span {moment(prices.start_s[0])} to {moment(prices.end_s[-1])}, and the series "
            f"{moment(series.start_s)} to {moment(series.end_s)}; add the missing days, or cut the series"
        )
    currency = source.understood.get("currency", site.currency)
    if (currency in EUROS) != (site.currency in EUROS):
        source.warn(
            f"its prices are in {currency} and the site counts in {site.currency}; nothing is converted"
        )
    for doubt in doubts_about(needed, None, currency):
        source.warn(doubt.cause)
    return needed.as_series(PRICE).resampled(series.step_s, series.start_s, len(series))[PRICE]
