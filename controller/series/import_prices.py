"""What imports cost: the price from a file where there is one, or else the site's own tariff."""

import math

import numpy as np

from controller.series.series import IMPORT_PRICE, Floats, Series
from controller.site.model import Site
from controller.site.tariff import price_at


def import_price_at(site: Site, prices: Series | None, utc_s: float) -> float | None:
    if site.grid is None:
        return None
    price = (
        prices.value_at(IMPORT_PRICE, utc_s)
        if prices is not None and IMPORT_PRICE in prices.columns
        else None
    )
    if price is not None and not math.isnan(price):
        return price
    tariff = site.grid.import_price_per_mwh
    return None if tariff is None else price_at(tariff, site.zone, utc_s)


def import_prices(site: Site, series: Series) -> Floats | None:
    """The mean for each row. None if the site has no price for imports."""
    if site.grid and IMPORT_PRICE in series:
        return series[IMPORT_PRICE]
    tariff = site.grid.import_price_per_mwh if site.grid else None
    if tariff is None:
        return None
    # Every zone is whole quarter-hours from UTC, so the price is constant within each of these parts.
    part_s = 60 * math.gcd(15, *[int(begins[3:]) for begins in tariff])
    start_s = series.start_s // part_s * part_s
    times_s = np.arange(start_s, series.end_s, part_s).tolist()
    parts = Series(
        start_s, part_s, {IMPORT_PRICE: np.array([price_at(tariff, site.zone, t) for t in times_s])}
    )
    return parts.resampled(series.step_s, series.start_s, len(series))[IMPORT_PRICE]
