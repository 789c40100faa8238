import subprocess
import sys

import pytest
from pytest import approx

from controller.errors import InputError
from controller.planning.checker import violations
from controller.planning.milp.planner import plan_milp
from controller.planning.problem import from_the_start
from controller.planning.summary import summarise
from controller.series.inputs import load_inputs
from controller.site.reader import load_site
from tests.controller.planning.small_sites import FLOW, LOSSLESS, example, genset, grid, island


def checked(problem, **options):
    schedule = plan_milp(problem, **options)
    assert violations(schedule) == []
    return schedule


def test_ten_unit_benchmark_reaches_its_published_optimum():
    schedule = checked(example("ten-unit"))
    summary = summarise(schedule)
    assert summary["cost"] == approx(563_937.69, rel=1e-4)
    assert summary["start_cost"] == 4090
    assert schedule.gap <= 1e-4


def test_five_diesel_day_with_its_concave_unit():
    summary = summarise(checked(example("five-diesel", battery=None)))
    assert summary["fuel_l"] == approx(16_375, rel=1e-4)
    assert summary["co2_t"] == approx(16.375 * 2.68, rel=1e-4)


def test_terceira_day_ends_at_least_half_full():
    summary = summarise(checked(example("terceira")))
    assert summary["cost"] == approx(14_253, rel=5e-4)
    assert summary["final_soc"] >= 0.5 - 1e-6
    assert summary["reserve_short_hours"] == 0


def test_grid_site_buys_low_and_sells_high_within_its_limits():
    columns = {"wind_kw": [1300, 0, 0, 800], "price_per_mwh": [50, 10, 30, 100]}
    schedule = checked(grid(columns, import_limit_kw=200, battery=LOSSLESS))
    assert schedule.battery_kw == approx([-300, -200, 300, 200])
    assert schedule.export_kw == approx([1000, -200, 300, 1000])


@pytest.mark.parametrize(("wear", "sold_kw"), [(19, 500), (21, 0)])
def test_a_spread_below_the_wear_is_not_traded(wear, sold_kw):
    problem = grid(
        {"wind_kw": [500, 0], "price_per_mwh": [40, 60]}, battery=LOSSLESS | {"wear_per_mwh": wear}
    )
    assert checked(problem).battery_kw[1] == approx(sold_kw)


def test_negative_prices_curtail_and_a_full_battery_burns_nothing():
    full = LOSSLESS | {"round_trip": 0.64, "soc_start": 1, "wear_per_mwh": 20}
    columns = {"wind_kw": [1500] * 6, "price_per_mwh": [-30] * 6}
    schedule = checked(grid(columns, import_limit_kw=400, battery=full))
    assert not schedule.wind_kw.any() and not schedule.export_kw.any() and not schedule.battery_kw.any()


def test_excess_genset_power_is_not_burnt_by_charging_and_discharging_at_once():
    full = LOSSLESS | {"round_trip": 0.64, "soc_start": 1}
    schedule = checked(island([genset("A", min_kw=500, on=True)], {"load_kw": [450]}, battery=full))
    assert (schedule.battery_kw[0], schedule.dump_kw[0]) == approx((0, 50))


@pytest.mark.parametrize(("worth", "final_soc"), [(None, 0.5), (0.09, 0.1), (0.11, 1.0)])
def test_final_energy_is_kept_or_priced(worth, final_soc):
    problem = island([genset("A", on=True)], {"load_kw": [500]}, battery=LOSSLESS | {"soc_start": 0.5})
    assert checked(problem, final_worth_per_kwh=worth).soc[-1] == approx(final_soc)


@pytest.mark.parametrize(
    ("reserve", "columns", "soc", "online"),
    [
        ({}, {}, 0, 1),
        ({"largest_genset": True}, {}, 0, 2),
        ({"largest_genset": True}, {}, 0.11, 1),
        ({"largest_genset": True}, {}, 0.09, 2),
        ({"largest_genset": True, "hold_s": 1800}, {}, 0.09, 1),
        ({"largest_genset": True, "battery_counts": False}, {}, 1, 2),
        ({"largest_genset": True}, {"reserve_kw": [900]}, 0, 1),
        ({}, {"reserve_kw": [901]}, 0, 2),
        ({"wind_share": 1}, {}, 0, 1),  # 800 kW of the 2,000 are used
        ({"wind_share": 1, "load_share": 0.2}, {}, 0, 2),
        ({"storm_speed_ms": 15, "storm_share_of_rating": 0.5}, {"wind_speed_ms": [15]}, 0, 1),
        ({"storm_speed_ms": 15, "storm_share_of_rating": 0.5}, {"wind_speed_ms": [16]}, 0, 2),
    ],
)
def test_each_form_of_the_reserve_rule(reserve, columns, soc, online):
    """One unit at its minimum has 900 kW spare. The battery is at its ceiling, so it cannot charge."""
    tables = {"battery": LOSSLESS | {"soc_start": soc, "soc_max": soc}} if soc else {}
    columns = {"load_kw": [900], "wind_kw": [2000]} | columns
    schedule = checked(island([genset("A", on=True), genset("B")], columns, reserve=reserve, **tables))
    assert schedule.online.sum() == online
    assert not schedule.reserve_short_kw.any()


def test_flow_battery_charges_as_fast_as_its_controller_lets_it():
    flow = {"power_kw": 2000, "energy_kwh": 8000, "round_trip": 0.64, "soc_max": 0.9, "soc_start": 0.85}
    problem = grid({"wind_kw": [2000], "price_per_mwh": [0]}, battery=LOSSLESS | FLOW | flow)
    assert checked(problem, final_worth_per_kwh=1).soc[0] == approx(0.8854, abs=3e-4)


def test_load_comes_before_reserve_and_reserve_before_final_energy():
    battery = LOSSLESS | {"soc_start": 0.3}
    problem = island(
        [genset("A", on=True)], {"load_kw": [1000, 1400]}, reserve={"load_share": 0.1}, battery=battery
    )
    schedule = checked(problem)
    assert schedule.unserved_kw == approx([0, 100], abs=0.01)
    assert schedule.reserve_short_kw == approx([0, 140], abs=0.01)


@pytest.mark.parametrize(("soc", "final_soc"), [(0.05, 0.2), (0.95, 0.8)])
def test_a_battery_outside_its_range_comes_back_into_it(soc, final_soc):
    battery = LOSSLESS | {"soc_min": 0.2, "soc_max": 0.8, "soc_start": soc}
    schedule = checked(island([genset("A", on=True)], {"load_kw": [500, 500]}, battery=battery))
    assert schedule.soc[-1] == approx(final_soc)


@pytest.mark.parametrize("name", ["five-diesel", "wind-farm"])
def test_no_time_still_gives_a_sound_plan_that_claims_no_gap(name):
    schedule = checked(example(name), time_limit_s=0)
    assert schedule.gap is None
    assert not schedule.unserved_kw.any()


def test_what_it_cannot_plan_is_refused_with_advice():
    with pytest.raises(InputError, match="needs prices"):
        plan_milp(grid({"wind_kw": [1, 2]}))
    with pytest.raises(InputError, match="use a shorter series"):
        plan_milp(island([genset("A")], {"load_kw": [500] * 10_001}))


def test_a_week_of_real_prices_earns_more_with_the_battery(field_data):
    site, series = load_inputs(load_site("wind-farm"), field_data / "years/wind_farm_2014.csv", None, print)
    week = series.between(series.start_s, series.start_s + 7 * 86400)
    summary = summarise(checked(from_the_start(site, week)))
    alone = (week["wind_kw"].clip(0, 50_000) * week["price_per_mwh"].clip(0)).sum() / 6000
    assert summary["revenue"] - summary["wear_cost"] > alone


def test_other_planners_do_not_load_the_solver():
    code = "import sys, controller.cli.plan, controller.planning.weekly; sys.exit('highspy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
