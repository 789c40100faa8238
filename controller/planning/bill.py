"""What a grid site earns and pays at its connection."""

import math
from datetime import datetime
from typing import NamedTuple

import numpy as np

from controller.control.demand import QUARTER_S
from controller.planning.problem import Problem
from controller.series.import_prices import import_prices
from controller.series.series import IMPORT_PRICE, Floats, Ints, Series
from controller.site.model import Site


class Bill(NamedTuple):
    """None where the site has no such price."""

    revenue: float | None
    import_cost: float | None
    demand_cost: float | None


def has_import_price(site: Site, series: Series) -> bool:
    return site.grid is not None and (site.grid.import_price_per_mwh is not None or IMPORT_PRICE in series)


def is_priced(site: Site, series: Series) -> bool:
    """Whether a battery can make any difference in money."""
    grid = site.grid
    return (
        grid is None
        or "price_per_mwh" in series
        or has_import_price(site, series)
        or grid.demand_charge_per_kw > 0
    )


def bill_of(problem: Problem, export_kw: Floats) -> Bill:
    """With no price for imports, they count against the revenue at the selling price."""
    site, series, per_mwh = problem.site, problem.series, problem.hours / 1000
    if site.grid is None:
        return Bill(None, None, None)
    prices, charge = import_prices(site, series), site.grid.demand_charge_per_kw
    sold_kw = export_kw if prices is None else np.maximum(0.0, export_kw)
    return Bill(
        float(sold_kw @ series["price_per_mwh"]) * per_mwh if "price_per_mwh" in series else None,
        None if prices is None else float(np.maximum(0.0, -export_kw) @ prices) * per_mwh,
        charge * float(peaks_kw(problem, export_kw).sum()) if charge else None,
    )


def month_edges_s(site: Site, series: Series) -> Floats:
    """Where each local month that the series touches begins, and where the last one ends."""
    local, edges_s = datetime.fromtimestamp(series.start_s, site.zone), list[float]()
    months = 12 * local.year + local.month - 1
    while not edges_s or edges_s[-1] < series.end_s - 1e-3:
        edges_s.append(datetime(months // 12, months % 12 + 1, 1, tzinfo=site.zone).timestamp())
        months += 1
    return np.array(edges_s)


def months_at(site: Site, series: Series, times_s: Floats) -> Ints:
    """For each time, its month, counted from the one in which the series begins."""
    return month_edges_s(site, series).searchsorted(times_s + 1e-3, "right").astype(np.int64) - 1


def quarter_edges_s(series: Series) -> Floats:
    """Of the quarter-hours that the series touches."""
    first, last = math.floor(series.start_s / QUARTER_S), math.ceil(series.end_s / QUARTER_S - 1e-6)
    return QUARTER_S * np.arange(first, last + 1, dtype=np.float64)


def paid_peaks_kw(problem: Problem) -> Floats:
    """For each month, the peak that is already on its bill."""
    peaks = np.zeros(len(month_edges_s(problem.site, problem.series)) - 1)
    peaks[0] = problem.month_peak_kw
    return peaks


def peaks_kw(problem: Problem, export_kw: Floats) -> Floats:
    """Each month's highest quarter-hour mean of import. Time outside the series counts as no import."""
    series, edges_s = problem.series, quarter_edges_s(problem.series)
    imported_kws = np.append(0.0, np.maximum(0.0, -export_kw).cumsum()) * series.step_s
    means_kw = np.diff(np.interp(edges_s, np.append(series.times_s, series.end_s), imported_kws)) / QUARTER_S
    peaks = paid_peaks_kw(problem)
    np.maximum.at(peaks, months_at(problem.site, series, edges_s[:-1]), means_kw)
    return peaks


def with_peaks(problem: Problem, peaks: Floats | None = None) -> Series:
    """The series with the import price, and the import that each month's demand charge covers.

    By default that is what has been paid for so far, unless the series has the column `peak_kw` already.
    """
    site, series = problem.site, problem.series
    if (prices := import_prices(site, series)) is not None:
        series = series.with_columns(**{IMPORT_PRICE: prices})
    if site.grid and site.grid.demand_charge_per_kw and (peaks is not None or "peak_kw" not in series):
        peaks = paid_peaks_kw(problem) if peaks is None else peaks
        series = series.with_columns(peak_kw=peaks[months_at(site, series, series.times_s)])
    return series
