"""The series that a command runs a site on."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.series.columns import height_in
from controller.series.joining import joined_files, series_from
from controller.series.periods import Periods
from controller.series.prices.doubts import EUROS, doubts_about
from controller.series.prices.reader import read_prices
from controller.series.reader import ReadFile
from controller.series.scale import scale_doubts
from controller.series.series import COLUMNS, PRICE, Floats, Series
from controller.series.site_columns import (
    columns_for,
    own_load_kw,
    pass_on_warnings,
    price_source,
    source_for,
    without_prices,
)
from controller.series.source import Source, first_few, moment, quoted
from controller.series.table_file import read_table
from controller.site.model import Site
from controller.site.reader import changed
from controller.wording import duration

SPEED = "wind_speed_ms"
# A curve that ends below this was more likely cut short at its rated speed than at the turbine's cut-out.
LOWEST_USUAL_CUT_OUT_MS = 20


def load_inputs(
    site: Site, series_path: Path | None, prices_path: Path | None, warn: Callable[[str], None]
) -> tuple[Site, Series]:
    """The named files, or else the site's own, as one series; and the site with room for its renewables."""
    path = series_path or site.series.file
    if path is None:
        raise InputError(f"{site.name}: no series to run on; pass --series FILE or set series.file")
    source = source_for(site, path, "series")
    prices_path = prices_path or site.series.prices
    needed = _needed(site)
    # A battery that only trades needs nothing but prices, so its series keeps its own, to be replaced.
    read = _read(site, without_prices(source) if prices_path and needed[0] != PRICE else source, needed)
    series = _with_wind_power(site, source, read)
    if prices_path:
        prices = price_source(source, prices_path, site.series.price_file)
        series = series.with_columns(**_prices_for(site, series, prices))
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
    pass_on_warnings(source, warn)
    return fitted(site, series, warn), series


def _needed(site: Site) -> tuple[str, ...]:
    """A series must have one of these columns. The first is the one to ask for."""
    if site.kind == "island" or own_load_kw(site):
        return ("load_kw",)
    if site.wind:
        return (SPEED, "wind_kw", "pv_kw") if site.wind.power_curve else ("wind_kw", "pv_kw", SPEED)
    return ("pv_kw", "wind_kw") if site.pv else (PRICE, "wind_kw", "pv_kw")


def _read(site: Site, source: Source, needed: tuple[str, ...]) -> ReadFile:
    if not source.path.is_dir():
        read = _read_file(site, source, needed)
    else:
        with source.in_parts() as folder:
            reads = {file.path: _read_file(site, file, (*needed, *COLUMNS)) for file in folder.files()}
        read = joined_files(source, reads)
        if not any(name in read.series for name in needed):
            way = source.option(f"columns.{needed[0]}", "HEADER")
            raise source.error(f"none of its files has a column {needed[0]}; map one with {way}")
    unknown = [header for header in read.unused_headers if header != PRICE]
    if unknown and not source.settings.columns.keys() - {PRICE}:
        source.warn(f"columns not used: {first_few(list(map(quoted, unknown)))}")
    return read


def _read_file(site: Site, source: Source, needed: tuple[str, ...]) -> ReadFile:
    table = read_table(source)
    return series_from(source, table, columns_for(site, source, table, needed))


def _with_wind_power(site: Site, source: Source, read: ReadFile) -> Series:
    """For a series that has speeds and no power: the park's power, and the speeds at its hubs."""
    series, park = read.series, site.wind
    if park is None or "wind_kw" in series or SPEED not in series:
        return series
    if park.power_curve is None:
        if "wind_kw" in source.settings.columns:
            return series
        raise source.error(
            "has wind speeds but no wind power; give the site a wind.power_curve, or map the power with "
            f"{source.option('columns.wind_kw', 'HEADER')}; "
            f"{source.option('columns.wind_kw', '')} runs without"
        )
    header = read.columns[SPEED].header
    stated_m = height_in(header)
    height_m = park.speed_height_m or stated_m
    if stated_m and stated_m != height_m:
        source.warn(f"{quoted(header)} is read as at wind.speed_height_m, {height_m:g} m")
    elif height_m and not park.hub_height_m:
        source.warn(f"{quoted(header)} is taken as the speed at the hub; set wind.hub_height_m to convert it")
    elif park.hub_height_m and not height_m:
        source.warn(
            f"{quoted(header)} is taken as the speed at the hub; set wind.speed_height_m to its height"
        )
    speeds_ms, last_ms = series[SPEED] * park.hub_factor(height_m), park.power_curve[-1][0]
    if last_ms < LOWEST_USUAL_CUT_OUT_MS and (beyond := np.count_nonzero(speeds_ms > last_ms)):
        source.warn(
            f"wind.power_curve ends at {last_ms:g} m/s, so the park stops for "
            f"{duration(beyond * series.step_s)} of stronger wind; if it runs on, continue the curve"
        )
    return series.with_columns(wind_kw=park.power_kw(speeds_ms), wind_speed_ms=speeds_ms)


def fitted(site: Site, series: Series, warn: Callable[[str], None]) -> Site:
    """A rating below the series would silently curtail it, so the series wins."""
    ratings = {
        "wind_kw": ("wind.rated_kw", site.wind.rated_kw if site.wind else 0.0),
        "pv_kw": ("pv.rated_kw", site.pv.rated_kw if site.pv else 0.0),
    }
    if own_load_kw(site):
        ratings["load_kw"] = "grid.peak_load_kw", own_load_kw(site)
    raised = {}
    for name, (key, rated_kw) in ratings.items():
        if (peak_kw := float(series[name].max())) > rated_kw:
            warn(f"{name} reaches {peak_kw:,.0f}, above {key} ({rated_kw:,.0f}); raising it")
            raised[key] = peak_kw
    return changed(site, raised) if raised else site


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
