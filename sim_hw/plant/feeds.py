"""Prices, orders and forecasts from a series, released as they would be in life."""

from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from controller.series.series import PRICES, Series

MARKET_ZONE = ZoneInfo("Europe/Madrid")
PUBLISHED_AT = time(13)


class SeriesFeeds:
    """With `foresight`, the whole future is known from the start."""

    def __init__(self, series: Series, foresight: bool = False) -> None:
        self._series, self._foresight = series, foresight
        columns = {name: series[name] for name in PRICES if name in series}
        self._prices = Series(series.start_s, series.step_s, columns) if columns else None

    def prices(self, utc_s: float) -> Series | None:
        if self._prices is None or self._foresight:
            return self._prices
        now = datetime.fromtimestamp(utc_s, MARKET_ZONE)
        last_day = now.date() + timedelta(days=1 if now.time() >= PUBLISHED_AT else 0)
        end_s = datetime.combine(last_day + timedelta(days=1), time(), MARKET_ZONE).timestamp()
        return self._prices.between(self._prices.start_s, end_s)

    def forecast(self, utc_s: float) -> Series | None:
        return self._series if self._foresight else None

    def price_at(self, utc_s: float) -> float | None:
        return self._series.value_at("price_per_mwh", utc_s) if self._prices is not None else None

    def reserve_order_at(self, utc_s: float) -> float | None:
        return self._series.value_at("reserve_kw", utc_s)
