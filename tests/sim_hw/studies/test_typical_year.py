from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from controller.errors import InputError
from sim_hw.studies.typical_year import typical_days, typical_weeks, whole
from tests.support import series_of

LISBON = ZoneInfo("Europe/Lisbon")


def test_a_typical_year_is_52_weeks_of_twelve_days():
    weeks = typical_weeks(typical_days(series_of(load_kw=np.repeat(np.arange(12), 24)), LISBON))
    assert [(week["load_kw"][::24].tolist(), weight) for week, weight in weeks] == [
        ([0, 0, 0, 0, 0, 1, 2], 12),
        ([0, 0, 0, 3, 3, 4, 5], 1),
        ([3, 3, 3, 3, 3, 4, 5], 12),
        ([3, 3, 3, 6, 6, 7, 8], 1),
        ([6, 6, 6, 6, 6, 7, 8], 12),
        ([6, 6, 6, 9, 9, 10, 11], 1),
        ([9, 9, 9, 9, 9, 10, 11], 12),
        ([9, 9, 9, 0, 0, 1, 2], 1),
    ]


def test_typical_days_are_real_local_days_of_middling_wind():
    random = np.random.default_rng(1)
    year = series_of(load_kw=np.full(8784, 9000), wind_kw=np.repeat(random.uniform(0, 5000, 366), 24))
    days = typical_days(year, LISBON)
    starts = [datetime.fromtimestamp(day.start_s, LISBON) for day in days]
    assert [max(4, start.weekday()) for start in starts] == [4, 5, 6] * 4
    assert [start.month % 12 // 3 for start in starts] == [0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3]
    assert {(start.hour, len(day)) for start, day in zip(starts, days, strict=True)} == {(0, 24)}
    assert np.mean([day["wind_kw"] for day in days[::3]]) == pytest.approx(2500, rel=0.1)


def test_a_missing_season_is_named():
    with pytest.raises(InputError, match="no whole weekday from March to May"):
        typical_days(series_of(load_kw=np.ones(31 * 24)), LISBON)


def test_a_day_counts_365_times():
    assert whole(series_of(600, load_kw=np.ones(144)))[0].weight == 365
