from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from controller.control.memory import Memory
from controller.planning.price_ranking import rank_prices
from controller.planning.request import PlanRequest
from tests.controller.control.rig import site_of, snapshot_of
from tests.support import series_of

SITE = site_of("wind-farm", "economic")


def midnight_s(month, day):
    return datetime(2024, month, day, tzinfo=ZoneInfo("Europe/Lisbon")).timestamp()


def charging(prices, now_s):
    plan = rank_prices(PlanRequest(SITE, snapshot_of(SITE, utc_s=now_s), Memory(), None, None, prices, None))
    return [power_kw < 0 for power_kw in plan.battery_kw]


@pytest.mark.parametrize(("month", "day", "hours"), [(3, 31, 23), (6, 1, 24), (10, 27, 25)])
@pytest.mark.parametrize("per_hour", [1, 4])
def test_each_local_day_is_halved_by_its_own_length(month, day, hours, per_hour):
    start_s, periods = midnight_s(month, day), hours * per_hour
    # Prices only rise, so a period counted with the wrong day would land in the wrong half.
    prices = series_of(3600 / per_hour, start_s, price_per_mwh=np.arange(periods + 24 * per_hour))
    today = [True] * (periods // 2) + [False] * (periods - periods // 2)
    assert charging(prices, start_s + 7200) == today + [True] * 12 * per_hour + [False] * 12 * per_hour


def test_ties_go_by_time():
    start_s = midnight_s(6, 1)
    assert charging(series_of(3600, start_s, price_per_mwh=[40] * 24), start_s) == [True] * 12 + [False] * 12


def test_the_unpublished_last_hour_is_ranked_as_on_the_days_before():
    day = [*range(30, 52), 90, 10]
    prices = series_of(3600, midnight_s(6, 1), price_per_mwh=(day * 3)[:-1])
    assert charging(prices, midnight_s(6, 3)) == [True] * 11 + [False] * 12 + [True]
