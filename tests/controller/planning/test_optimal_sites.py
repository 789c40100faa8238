"""`optimal` at a grid site with its own load, beside a boiler, and with no genset online."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest
from pytest import approx

from controller.control.memory import Memory
from controller.control.snapshot import Orders, Source
from controller.control.step import remember
from controller.planning.dp.planner import plan_dp
from controller.planning.problem import from_the_start
from controller.planning.request import PlanRequest
from controller.planning.rolling import make_plan
from controller.planning.summary import net_cost, summarise
from sim_hw.studies.backtest import backtest
from tests.controller.control.rig import concerns_of, decide, site_of, snapshot_of
from tests.controller.planning.small_sites import example
from tests.controller.planning.test_optimal import wandering
from tests.support import series_of

# Late in the month, so that the plans which span it are short.
START_S = datetime(2025, 4, 27, tzinfo=UTC).timestamp()


def dairy(**settings):
    return site_of("creamery", "optimal", timezone="UTC", **{"wind": None, "pv": None} | settings)


def test_own_load_is_shifted_out_of_dear_hours_and_not_sold():
    tariff = {"00:00": 100.0, "17:00": 300.0, "20:00": 100.0}
    site = dairy(grid__demand_charge_per_kw=0.0, grid__import_price_per_mwh=tariff)
    ran = backtest(site, series_of(3600, START_S, load_kw=[200] * 24, price_per_mwh=[40] * 24))
    assert ran.export_kw[17:20] == approx(0, abs=1e-6)
    assert ran.export_kw.max() <= 1e-6


@pytest.mark.parametrize("step_s", [3600, 300])
def test_a_daily_peak_is_cut_by_what_the_battery_holds_and_not_rebuilt_by_charging(step_s):
    # Two hours of 300 kW more take 600 kWh, which the battery has.
    load_kw = np.tile([300] * 12 + [600] * 2 + [300] * 10, 3)
    site = dairy(grid__import_price_per_mwh=100.0, battery__soc_start=0.9)
    ran = backtest(site, series_of(3600, START_S, load_kw=load_kw), step_s)
    assert 300 < summarise(ran)["demand_cost"] / 18 < 360


def test_a_new_month_has_its_own_peak():
    load_kw = np.tile([300] * 12 + [600] * 2 + [300] * 10, 4)
    load_kw[4:10] = 700
    series = series_of(3600, START_S + 2 * 86400, load_kw=load_kw)
    ran = backtest(dairy(grid__import_price_per_mwh=100.0), series)
    assert -ran.export_kw[:48].min() > 550
    assert -ran.export_kw[48:].min() < 550


def test_a_site_with_no_prices_at_all_stores_surplus_and_serves_its_load_from_it():
    site = site_of("creamery", "optimal", timezone="UTC", wind=None, grid__demand_charge_per_kw=0.0)
    evening = snapshot_of(site, 200, soc=0.9, at_s=20 * 3600, pv=Source(0, 0))
    noon = snapshot_of(site, 200, soc=0.3, at_s=14 * 3600, pv=Source(300, 300))
    for snapshot, battery_kw in ((evening, 200), (noon, -100)):
        plan = make_plan(PlanRequest(site, snapshot, Memory(), None, None, None, None))
        assert decide(site, snapshot, plan=plan).battery_kw == approx(battery_kw)


@pytest.mark.parametrize(
    "trouble",
    [
        {"soc": -0.01},
        {"load_kw": 5000},
        {"load_kw": -300},
        {"load_kw": 0, "is_load_guessed": True},
        {"pv": None, "wind": None},
        {"modules": (None, None)},
        {"orders": Orders(hold_battery=True, export_limit_kw=0.0)},
        {"at_s": 31 * 86400 + 9 * 3600 - 1},
    ],
)
def test_a_grid_site_has_a_plan_that_the_step_can_use_whatever_the_state(trouble):
    site = site_of("creamery", "optimal", grid__import_price_per_mwh={"07:15": 200.0, "22:00": -20.0})
    usual = {"load_kw": 400, "wind_kw": 100, "pv": Source(50, 50), "at_s": 30 * 86400}
    snapshot = snapshot_of(site, **usual | trouble)
    plan = make_plan(PlanRequest(site, snapshot, remember(site, Memory(), snapshot), None, None, None, None))
    json.dumps(plan, allow_nan=False)
    for each in (snapshot, snapshot_of(site, **usual | {"at_s": snapshot.monotonic_s + 2})):
        assert not concerns_of(decide(site, each, plan=plan))


def village(**settings):
    series = series_of(3600, load_kw=[250] * 18, wind_kw=[50] * 3 + [330] * 9 + [50] * 6)
    return summarise(backtest(site_of("village", "optimal", pv=None, **settings), series, 600))


def test_cheap_heat_takes_only_what_is_left_and_dear_heat_comes_before_storing():
    without, cheap, dear = village(dump=None), village(), village(dump__heat_value_per_kwh=0.6)
    assert cheap["fuel_l"] == approx(without["fuel_l"])
    assert cheap["heat_mwh"] == approx(without["curtailed_mwh"])
    # For nine hours the wind leaves 137 kW beside the smallest genset's minimum, and no genset adds to that.
    assert dear["heat_mwh"] == approx(9 * 0.137, rel=0.02)
    assert dear["heat_mwh"] > cheap["heat_mwh"] > 0


def test_the_step_does_not_change_the_answer_on_the_village():
    problem = example("village")
    series = problem.series.rows(0, 48)
    hour, ten_minutes = (summarise(backtest(problem.site, series, step_s)) for step_s in (3600, 600))
    assert hour["unserved_mwh"] == ten_minutes["unserved_mwh"] == 0
    assert net_cost(hour) == approx(net_cost(ten_minutes), rel=0.02)
    assert max(hour["starts"], ten_minutes["starts"]) <= 10


def test_with_a_forming_battery_the_gensets_stop_and_it_comes_near_perfect_knowledge():
    site = site_of("diesel-off", "optimal")
    series = series_of(
        600, load_kw=wandering(1, 288, 5000, 300, 12), wind_kw=wandering(2, 288, 5500, 2500, 48)
    )
    ran, best = summarise(backtest(site, series, 600)), summarise(plan_dp(from_the_start(site, series)))
    assert ran["unserved_mwh"] == 0
    assert ran["reserve_short_hours"] < 0.2
    assert ran["diesel_off_hours"] > 0.8 * best["diesel_off_hours"] > 10
    assert ran["cost"] < 1.1 * best["cost"]
