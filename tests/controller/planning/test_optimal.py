"""The `optimal` strategy, planner and step together, against the simulated plant."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest
from pytest import approx

from controller.control.battery.cycle_budget import allowed_kwh
from controller.control.memory import Memory
from controller.control.snapshot import Orders
from controller.control.step import remember
from controller.planning.dp.planner import plan_dp
from controller.planning.problem import from_the_start
from controller.planning.request import PlanRequest
from controller.planning.rolling import make_plan
from controller.planning.summary import summarise
from controller.series.issued import Issue, IssuedForecasts
from sim_hw.studies.backtest import backtest
from tests.controller.control.rig import decide, site_of, snapshot_of
from tests.controller.planning.small_sites import example
from tests.support import NEW_YEAR_2024_S, series_of

FARM = site_of("wind-farm", "optimal")
DAY_PRICES = [40] * 7 + [90] * 3 + [10] * 7 + [130] * 4 + [60] * 3


def wandering(seed, rows, mean, spread, memory_rows):
    rng, kept, values = np.random.default_rng(seed), np.exp(-1 / memory_rows), [0.0]
    for noise in rng.normal(0, spread * np.sqrt(1 - kept**2), rows - 1):
        values.append(kept * values[-1] + noise)
    return np.maximum(0, mean + np.array(values))


def plan_for(site, snapshot, prices=None, memory=None):
    memory = remember(site, memory or Memory(), snapshot)
    return make_plan(PlanRequest(site, snapshot, memory, None, None, prices, None))


def income(schedule):
    summary = summarise(schedule)
    return summary["revenue"] - summary["wear_cost"]


def reversals(battery_kw, least_kw):
    signs = np.sign(battery_kw[np.abs(battery_kw) > least_kw])
    return int((np.diff(signs) != 0).sum())


@pytest.mark.parametrize(
    ("name", "load_kw", "wind_kw"), [("wind-farm", 0, 20000), ("four-diesel", 5500, 3000)]
)
def test_the_past_does_not_depend_on_the_future(name, load_kw, wind_kw):
    # The futures part at 11:50 on the first day, just before the second day's prices are published.
    parting, second_day, rows = 71, 23 * 6, 36 * 6

    def run(future_seed):
        def column(seed, mean, row):
            past, future = (wandering(each, rows, mean, mean / 3, 12) for each in (seed, seed + future_seed))
            return np.concatenate([past[:row], future[row:]])

        columns = {"load_kw": column(1, load_kw, parting), "wind_kw": column(2, wind_kw, parting)}
        series = series_of(600, **columns, price_per_mwh=column(3, 80, second_day)[::6].repeat(6))
        ran = backtest(site_of(name, "optimal"), series, 600)
        return np.column_stack([ran.battery_kw, ran.wind_kw, ran.genset_kw])

    one, other = run(10), run(20)
    assert (one[:parting] == other[:parting]).all()
    assert one[:parting, 0].any()
    assert (one[parting:] != other[parting:]).any()


def test_on_a_wind_farm_it_comes_near_perfect_knowledge_and_beats_the_economic_rule():
    wind_kw = wandering(4, 4 * 144, 12000, 10000, 72)
    series = series_of(600, wind_kw=wind_kw, price_per_mwh=np.repeat(DAY_PRICES * 4, 6))
    without = (np.minimum(wind_kw, 50000) * series["price_per_mwh"]).sum() / 6000
    optimal, economic = (
        income(backtest(site_of("wind-farm", name), series)) for name in ("optimal", "economic")
    )
    best = income(plan_dp(from_the_start(FARM, series)))
    assert optimal - without > 0.9 * (best - without) > economic - without


def test_on_an_island_it_costs_less_than_priority_and_is_short_of_reserve_less_often():
    load_kw = 20000 - 4000 * np.cos(np.arange(3 * 144) * 2 * np.pi / 144) + wandering(5, 432, 1000, 400, 6)
    series = series_of(600, load_kw=load_kw, wind_kw=wandering(6, 432, 5000, 2500, 36))
    optimal, rule = (
        summarise(backtest(site_of("terceira", name), series, 600)) for name in ("optimal", "priority")
    )
    assert optimal["unserved_mwh"] == 0
    assert optimal["cost"] < rule["cost"]
    assert optimal["reserve_short_hours"] < rule["reserve_short_hours"]


@pytest.mark.parametrize("name", ["terceira", "five-diesel"])
def test_with_foresight_an_example_day_costs_about_the_least_possible(name):
    problem = example(name, **{"control.strategy": "optimal"})
    ran = summarise(backtest(problem.site, problem.series, 3600, foresight=True))
    assert (ran["unserved_mwh"], ran["reserve_short_hours"]) == (0, 0)
    assert ran["cost"] == approx(summarise(plan_dp(problem))["cost"], rel=0.03)


def test_a_steady_island_runs_closer_to_its_limit_than_a_gusty_one():
    def units_at_the_end(gusts_kw):
        wind_kw = np.append(wandering(7, 288, 2000, gusts_kw, 2), [2000] * 12)
        series = series_of(600, load_kw=[5600] * 300, wind_kw=wind_kw)
        return backtest(site_of("four-diesel", "optimal"), series, 600).online[-1].sum()

    assert (units_at_the_end(20), units_at_the_end(1200)) == (1, 2)


@pytest.mark.parametrize("step_s", [5, 60])
def test_short_cycles_and_noisy_measurements_do_not_make_it_hunt(step_s):
    rows = 2 * 3600 // step_s
    load_kw = 5600 + np.random.default_rng(8).normal(0, 50, rows)
    series = series_of(step_s, load_kw=load_kw, wind_kw=wandering(9, rows, 2200, 150, 60 / step_s))
    ran = backtest(site_of("four-diesel", "optimal"), series)
    assert np.abs(np.diff(ran.online.sum(axis=1))).sum() <= 2
    assert reversals(ran.battery_kw, 0) == 0
    # Once the spare energy is spent, the battery settles and the gensets take the noise.
    assert np.abs(ran.battery_kw[-rows // 4 :]).mean() < 40
    assert ran.unserved_kw.sum() == 0


def test_near_equal_prices_replanned_every_five_minutes_do_not_toggle_the_battery():
    prices = np.array([20] * 4 + [100] * 20) * np.random.default_rng(10).normal(1, 0.01, 24)
    series = series_of(300, wind_kw=wandering(11, 144, 15000, 150, 1), price_per_mwh=prices[:12].repeat(12))
    ran = backtest(site_of("wind-farm", "optimal", planning__replan_s=300.0), series)
    assert reversals(ran.battery_kw, 100) == 1


def test_energy_is_kept_for_a_peak_just_past_the_horizon():
    site = site_of("wind-farm", "optimal", planning__horizon_s=4 * 3600.0, battery__soc_start=1.0)
    series = series_of(wind_kw=[0] * 9, price_per_mwh=[50] * 6 + [200] * 3)
    assert backtest(site, series).soc[5] > 0.95


def test_at_negative_prices_nothing_is_exported_and_a_full_battery_rests():
    series = series_of(600, wind_kw=[58000] * 48, price_per_mwh=[-15] * 36 + [70] * 12)
    ran = backtest(site_of("wind-farm", "optimal", battery__soc_start=1.0), series)
    assert np.abs([ran.export_kw[:36], ran.battery_kw[:36]]).max() == approx(0, abs=1e-6)
    assert ran.export_kw[36:] == approx(50000)


@pytest.mark.parametrize("day", [(3, 29), (10, 25)])
def test_it_trades_through_a_change_of_the_clocks(day):
    start_s = datetime(2024, *day, tzinfo=UTC).timestamp()
    ran = backtest(FARM, series_of(3600, start_s, wind_kw=[20000] * 96, price_per_mwh=DAY_PRICES * 4))
    by_day_kw = ran.battery_kw.reshape(4, 24)
    assert (by_day_kw[:, 17:21].sum(axis=1) > 35000).all()
    assert (by_day_kw[:, 10:17] <= 0).all()


def test_quarter_hour_prices_are_traded_by_the_quarter_hour():
    prices = np.tile([10, 10, 150, 150], 6)
    ran = backtest(FARM, series_of(900, wind_kw=[20000] * 24, price_per_mwh=prices))
    assert (np.sign(ran.battery_kw[:16]) == np.sign(prices[:16] - 50)).all()


def test_when_cycles_run_short_a_thin_spread_is_left_and_a_wide_one_taken():
    site = site_of("wind-farm", "optimal", battery__warranty={"cycles": 3650, "years": 10})
    snapshot = snapshot_of(site, wind_kw=20000, soc=0.9, price_per_mwh=100.0)

    def discharge_kw(later_price, used_share):
        memory = Memory(charged_kwh=used_share * allowed_kwh(site.battery, 0))
        prices = series_of(price_per_mwh=[100] + [later_price] * 47)
        return decide(site, snapshot, plan=plan_for(site, snapshot, prices, memory), memory=memory).battery_kw

    assert discharge_kw(80, 0) == discharge_kw(5, 0.8) == approx(12500)
    assert discharge_kw(80, 0.8) <= 0


@pytest.mark.parametrize(
    "trouble",
    [
        {"soc": -0.01},
        {"soc": 1.02},
        {"load_kw": 90000},
        {"load_kw": -500},
        {"online": ()},
        {"wind": None},
        {"modules": (None,) * 10},
        {"gensets": (None,) * 6},
        {"orders": Orders(hold_battery=True, out_of_service=("G1", "G5"))},
    ],
)
def test_there_is_a_plan_that_the_step_can_use_whatever_the_state(trouble):
    site = site_of("terceira", "optimal")
    snapshot = snapshot_of(
        site, **{"load_kw": 15000, "wind_kw": 4000, "online": ("G1", "G2", "G3")} | trouble
    )
    plan = plan_for(site, snapshot)
    json.dumps(plan, allow_nan=False)
    healthy = snapshot_of(site, 15000, 4000, online=("G1", "G2", "G3"), at_s=1)
    for decision in (decide(site, snapshot, plan=plan), decide(site, healthy, plan=plan)):
        assert "control.function_crashed" not in [concern.code for concern in decision.concerns]


def test_with_no_prices_it_only_stores_surplus():
    snapshot = snapshot_of(FARM, wind_kw=56000)
    assert plan_for(FARM, snapshot) is None
    assert decide(FARM, snapshot).battery_kw == -6000
    plan = plan_for(FARM, snapshot, series_of(3600, NEW_YEAR_2024_S, price_per_mwh=DAY_PRICES))
    assert decide(FARM, snapshot_of(FARM, wind_kw=20000), plan=plan).battery_kw == 0


def test_the_plan_says_when_milp_made_it_and_then_holds_set_points_only():
    site = site_of("four-diesel", "optimal")
    cooling = site_of("four-diesel", "optimal", gensets__diesel__cold_start_cost=500.0)
    plans = [plan_for(each, snapshot_of(each, 5000, 2000, online=("G1", "G2"))) for each in (site, cooling)]
    assert [(plan.planner, plan.outlook is None) for plan in plans] == [("dp", False), ("milp", True)]


def test_forecasts_count_from_their_issue_and_not_before():
    # Selling in the morning pays only if the wind will come to fill the battery again for the evening.
    wind_kw = [0] * 7 + [30000] * 17
    series = series_of(wind_kw=wind_kw, price_per_mwh=[90] * 10 + [10] * 7 + [130] * 4 + [60] * 3)
    site = site_of("wind-farm", "optimal", battery__soc_start=0.6)

    def battery_kw(issued_h, speed_ms):
        said = series_of(wind_speed_ms=[2] * 7 + [speed_ms] * 17)
        issues = IssuedForecasts([Issue(NEW_YEAR_2024_S + 3600 * issued_h, said)])
        return backtest(site, series, forecasts=issues).battery_kw

    calm, windy = battery_kw(3, 1), battery_kw(3, 10)
    assert (calm[:3] == windy[:3]).all()
    assert windy[3:10].sum() > calm[3:10].sum() + 10000
