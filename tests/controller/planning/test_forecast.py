import json
from datetime import UTC, datetime

import numpy as np
import pytest
from pytest import approx

from controller.control.memory import Memory
from controller.control.snapshot import Source
from controller.control.step import remember
from controller.planning.forecast import Forecast
from controller.planning.optimal.spread import spread_of
from controller.planning.past import Past
from controller.planning.request import PlanRequest
from controller.planning.rolling import make_plan
from tests.controller.control.rig import site_of, snapshot_of
from tests.controller.planning.test_optimal import wandering
from tests.support import NEW_YEAR_2024_S, series_of

ISLAND, FARM = site_of("four-diesel", "optimal"), site_of("wind-farm", "optimal")
DAY = 144


def daily_kw(rows, per_day=DAY):
    return 5000 + 1000 * np.sin(2 * np.pi * (np.arange(rows) + 0.5) / per_day)


def request_after(load_kw, wind_kw, now=(5000, 3000), provided=None):
    past = series_of(600, load_kw=load_kw, wind_kw=wind_kw, pv_kw=np.full(len(load_kw), np.nan))
    snapshot = snapshot_of(ISLAND, *now, at_s=600 * len(load_kw))
    return PlanRequest(ISLAND, snapshot, Memory(), past if len(load_kw) else None, provided, None, None)


def deviation_kw(request, step_s=600):
    """Of the next error, from an error near zero."""
    spread = spread_of(request, Forecast(request))
    errors_kw = spread.sizes(61)
    chances = spread.chances(errors_kw, step_s)
    assert chances.min() >= 0
    assert chances.sum(axis=1) == approx(1)
    row = chances[np.abs(errors_kw).argmin()]
    return np.sqrt(row @ errors_kw**2 - (row @ errors_kw) ** 2)


@pytest.mark.parametrize("missing_share", [0, 0.4])
def test_it_learns_the_daily_load_through_noise_and_gaps(missing_share):
    rng = np.random.default_rng(1)
    load_kw = daily_kw(14 * DAY) + rng.normal(0, 100, 14 * DAY)
    load_kw[rng.random(len(load_kw)) < missing_share] = np.nan
    ahead = Forecast(request_after(load_kw, np.full(len(load_kw), 3000), now=(5130, 3000))).expected(
        3600, 86400
    )
    assert ahead["load_kw"] == approx(daily_kw(24, 24), abs=70)


def test_wind_starts_from_the_present_and_fades_to_its_mean():
    request = request_after(daily_kw(28 * DAY), np.tile([1000, 3000], 14 * DAY), now=(5000, 9000))
    wind_kw = Forecast(request).expected(3600, 4 * 86400)["wind_kw"]
    assert (wind_kw[0], wind_kw[-1]) == approx((9000, 2000), abs=100)
    assert (np.diff(wind_kw) < 0).all()


@pytest.mark.parametrize("seen", [[], [np.nan] * 3, [5000] * 3])
def test_it_works_on_the_first_day(seen):
    request = request_after(seen, seen)
    ahead = Forecast(request).expected(3600, 86400)
    assert ahead["load_kw"] == approx(5000)
    assert ahead["wind_kw"][0] == approx(3000)
    assert 300 < deviation_kw(request) < 1000


def test_curtailment_does_not_read_as_poor_wind():
    past = Past(600)
    for row in range(14 * DAY):
        past.add(
            snapshot := snapshot_of(FARM, at_s=600 * row, wind=Source(power_kw=20000, available_kw=55000))
        )
    request = PlanRequest(FARM, snapshot, Memory(), past.series(), None, None, None)
    assert Forecast(request).expected(3600, 2 * 86400)["wind_kw"] == approx(55000, rel=0.05)


@pytest.mark.parametrize("change_kw", [300, 900])
def test_the_spread_is_the_one_measured(change_kw):
    rng, wind_kw = np.random.default_rng(2), [5500.0]
    for _ in range(28 * DAY - 1):
        wind_kw.append(5500 + 0.9 * (wind_kw[-1] - 5500) + rng.normal(0, change_kw))
    request = request_after(np.full(28 * DAY, 5000), wind_kw, now=(5000, 5500))
    assert deviation_kw(request) == approx(change_kw, rel=0.2)


def test_a_provider_takes_over_where_it_speaks_and_is_judged_by_its_own_errors():
    wind_kw = np.random.default_rng(3).uniform(0, 9000, 3 * DAY + 36)
    own, guided = (
        request_after(np.full(3 * DAY, 5000), wind_kw[: 3 * DAY], (5000, wind_kw[3 * DAY]), provided)
        for provided in (None, series_of(600, wind_kw=wind_kw))
    )
    ours, theirs = (Forecast(request).expected(600, 86400)["wind_kw"] for request in (own, guided))
    assert theirs.tolist() == [*wind_kw[3 * DAY :], *ours[36:]]
    assert deviation_kw(guided) < deviation_kw(own) / 10


def test_prices_beyond_the_published_follow_the_usual_day():
    day = [20] * 8 + [-5] * 8 + [120] * 8
    prices = series_of(3600, NEW_YEAR_2024_S - 6 * 86400, price_per_mwh=day * 7)
    request = PlanRequest(FARM, snapshot_of(FARM), Memory(), None, None, prices, None)
    assert Forecast(request).expected(3600, 2 * 86400)["price_per_mwh"] == approx(day * 2)


def test_the_load_knows_weekends_and_keeps_to_the_clocks_when_they_change():
    # Work is from 8 to 16 on weekdays, in the Canaries. Their clocks go forward on the last day of the past.
    start_s, rows = datetime(2024, 3, 4, tzinfo=UTC).timestamp(), 28 * 24
    local = [datetime.fromtimestamp(start_s + 3600 * row, ISLAND.zone) for row in range(rows + 168)]
    load_kw = np.array([6000 if 8 <= time.hour < 16 and time.weekday() < 5 else 4000 for time in local])
    past = series_of(3600, start_s, load_kw=load_kw[:rows], wind_kw=np.zeros(rows))
    snapshot = snapshot_of(ISLAND, 4000, at_s=past.end_s - NEW_YEAR_2024_S)
    ahead = Forecast(PlanRequest(ISLAND, snapshot, Memory(), past, None, None, None)).expected(
        3600, 7 * 86400
    )
    assert ahead["load_kw"] == approx(load_kw[rows:], abs=50)


def park_kw(speeds_ms):
    return 60000 * np.clip((speeds_ms - 3) / 9, 0, 1) ** 2


def heard(said_ms, days=28):
    """A request after days of forecasts. `said_ms(true speeds, hours ahead)` is what the provider says."""
    speeds_ms, past = wandering(5, 24 * days + 49, 7, 3, 10), Past(3600)
    for hour in range(24 * days + 1):
        past.add(snapshot := snapshot_of(FARM, wind_kw=park_kw(speeds_ms[hour]), at_s=3600 * hour))
        said = said_ms(speeds_ms[hour : hour + 48], np.arange(48))
        past.hear(snapshot.utc_s, provided := series_of(3600, snapshot.utc_s, wind_speed_ms=said))
    return PlanRequest(FARM, snapshot, Memory(), past.series(), provided, None, None), speeds_ms[-49:-1]


def test_it_learns_the_parks_power_from_speeds_at_another_height():
    request, speeds_ms = heard(lambda speeds_ms, hours: 0.6 * speeds_ms)
    errors_kw = Forecast(request).usual(request.snapshot.utc_s, 3600, 48)["wind_kw"] - park_kw(speeds_ms)
    assert park_kw(speeds_ms).std() > 5000
    assert np.abs(errors_kw).mean() < 1000


def test_it_learns_how_the_error_grows_with_the_lead():
    rng = np.random.default_rng(6)
    request, _ = heard(lambda speeds_ms, hours: np.abs(speeds_ms + rng.normal(0, 0.3 + hours / 6)))
    deviations = Forecast(request).wind_curve.deviations
    assert (np.diff(deviations) > 0).all()
    assert deviations[-1] > 2.5 * deviations[0]


def test_a_forecast_that_says_nothing_is_not_believed():
    rng = np.random.default_rng(7)
    request, _ = heard(lambda speeds_ms, hours: rng.uniform(0, 15, 48))
    assert Forecast(request).usual(request.snapshot.utc_s, 3600, 48)["wind_kw"].std() < 2500


@pytest.mark.parametrize("curve", [None, [[2, 0], [6, 2000], [25, 2000]]])
def test_with_no_past_it_starts_from_the_sites_power_curve_or_a_usual_one(curve):
    site = site_of("wind-farm", "optimal", wind__power_curve=curve)
    provided = series_of(3600, wind_speed_ms=[1] * 12 + [8] * 12)
    request = PlanRequest(site, snapshot_of(site), Memory(), None, provided, None, None)
    wind_kw = Forecast(request).usual(NEW_YEAR_2024_S, 3600, 24)["wind_kw"]
    assert wind_kw[3] < 3000
    assert wind_kw[20] == approx(60000 if curve else 25000, rel=0.2)


@pytest.mark.parametrize("said_ms", [0.0, 7.0, 60.0])
@pytest.mark.parametrize("site", [FARM, ISLAND], ids=["grid", "island"])
def test_a_stuck_forecast_beside_a_stopped_park_still_gives_a_plan(site, said_ms):
    past = series_of(600, load_kw=[5000] * DAY, wind_kw=[0] * (DAY - 9) + [np.nan] * 9)
    snapshot = snapshot_of(site, 5000 * (site is ISLAND), at_s=86400, online=("G1", "G2"))
    provided, prices = series_of(wind_speed_ms=[said_ms] * 26), series_of(price_per_mwh=[50] * 48)
    plan = make_plan(
        PlanRequest(site, snapshot, remember(site, Memory(), snapshot), past, provided, prices, None)
    )
    json.dumps(plan, allow_nan=False)
    for errors_kw in (plan.outlook.errors_kw, *plan.outlook.later_errors_kw):
        assert (np.diff(errors_kw) > 0).all()
