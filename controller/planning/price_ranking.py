"""The `economic` strategy's planner: charge in each local day's cheaper half, discharge in the other."""

from datetime import datetime, time, timedelta

import numpy as np

from controller.control.plan import Plan
from controller.planning.request import PlanRequest
from controller.series.series import DAY_S, Series

DAYS_COMPARED = 7


def rank_prices(request: PlanRequest) -> Plan | None:
    """A plan for the rest of today and for tomorrow, as far as their prices are known."""
    site, prices, now_s = request.site, request.prices, request.snapshot.utc_s
    if prices is None or site.battery is None or not prices.start_s <= now_s < prices.end_s:
        return None
    today = datetime.fromtimestamp(now_s, site.zone).date()
    midnights = [
        datetime.combine(today + timedelta(days), time(), site.zone).timestamp() for days in range(3)
    ]
    days = [_whole_day(prices, midnights[0], midnights[1])]
    if prices.end_s > midnights[1]:
        days.append(_whole_day(prices, midnights[1], midnights[2]))
    battery_kw: list[float] = []
    for day in days:
        order = np.argsort(day["price_per_mwh"], kind="stable")
        power_kw = np.full(len(day), site.battery.power_kw)
        power_kw[order[: len(day) // 2]] *= -1
        battery_kw += power_kw.tolist()
    return Plan(
        "price-ranking", days[0].start_s, prices.step_s, min(prices.end_s, days[-1].end_s), tuple(battery_kw)
    )


def _whole_day(prices: Series, start_s: float, end_s: float) -> Series:
    """The day's periods.

    West of the market's zone, the day's last hour is published a day later than the rest.
    Until then it is ranked at the last price known, changed as prices changed then on the days before.
    """
    first, last = max(0, prices.row_at(start_s)), prices.row_at(end_s)
    if first < last <= len(prices):
        return prices.rows(first, last)
    known, day_rows = prices["price_per_mwh"], round(DAY_S / prices.step_s)
    missing = np.arange(len(known), min(last, len(known) + day_rows - 1))
    earlier = [rows for days in range(1, DAYS_COMPARED + 1) if 0 < (rows := days * day_rows) < len(known)]
    changes = [known[missing - rows] - known[-1 - rows] for rows in earlier] or [np.zeros(len(missing))]
    guessed = Series(
        prices.start_s + first * prices.step_s,
        prices.step_s,
        {"price_per_mwh": np.concatenate([known[first:], known[-1] + np.mean(changes, axis=0)])},
    )
    return guessed.resampled(prices.step_s, guessed.start_s, max(1, last - first))
