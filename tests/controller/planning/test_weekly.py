"""The priority list, the two passes on top of it, and the flow battery that they schedule."""

from dataclasses import replace

import pytest
from pytest import approx

from controller.planning.checker import violations
from controller.planning.priority_list.planner import plan_priority_list
from controller.planning.problem import UnitState
from controller.planning.summary import summarise
from controller.planning.weekly import plan_weekly
from controller.site.reader import changed, load_site
from sim_hw.studies.backtest import backtest
from tests.controller.planning.small_sites import FLOW, LOSSLESS, example, genset, island
from tests.support import series_of

BASE = genset("base", on=True)


def checked(planner, problem):
    schedule = planner(problem)
    assert violations(schedule) == []
    return schedule


def runs(gensets, load_kw, **options):
    """Each unit's periods online, as text."""
    schedule = checked(plan_priority_list, island(gensets, {"load_kw": load_kw}, **options))
    assert not schedule.unserved_kw.any()
    return ["".join(map(str, column)) for column in schedule.online.T.astype(int)]


@pytest.mark.parametrize(("power_kw", "efficiency"), [(100, 0.7978), (2000, 0.9733)])
def test_converter_efficiency(power_kw, efficiency):
    battery = load_site("five-diesel").battery
    assert power_kw / (battery.drawn_kw(power_kw) * 0.8) == approx(efficiency, abs=5e-5)


@pytest.mark.parametrize(("before", "after"), [(0.5, 0.6882), (0.85, 0.8854)])
def test_charge_controller_over_an_hour_at_full_power(before, after):
    accepted_kw = load_site("five-diesel").battery.accepted_dc_kw(before, 2000, 1)
    assert before + accepted_kw * 0.8 / 8000 == approx(after, abs=5e-5)


@pytest.mark.parametrize("planner", [plan_priority_list, plan_weekly])
def test_five_diesel_day_commits_as_the_paper_does(planner):
    schedule = checked(planner, example("five-diesel", battery=None))
    assert "".join(map(str, schedule.online.sum(axis=1))) == "111111111234344432233231"
    assert summarise(schedule)["fuel_l"] == approx(16_795, abs=0.5)


def test_ten_unit_benchmark_is_near_its_optimum():
    assert 563_937 < summarise(checked(plan_priority_list, example("ten-unit")))["cost"] < 563_937.69 * 1.003


def test_a_short_run_is_drawn_out_to_the_minimum_up_time():
    assert runs([BASE, genset("B", b=150, min_up_s=10800)], [500, 1200, 500, 500, 500])[1] == "01110"


def test_a_short_rest_is_filled_in():
    assert runs([BASE, genset("B", b=150, min_down_s=10800)], [1200, 500, 500, 1200, 500])[1] == "11110"


def test_a_unit_starts_early_when_its_start_up_limit_would_leave_the_load_short():
    assert runs([BASE, genset("B", b=150, start_up_kw=200)], [500, 500, 1600, 500])[1] == "0110"


def test_the_next_unit_makes_up_for_a_slow_ramp():
    slow = genset("slow", on=True, ramp_kw_per_min=5)
    assert runs([slow, genset("B", b=150)], [300, 900, 900]) == ["111", "010"]


def test_a_unit_stays_on_until_it_can_come_down_to_its_shut_down_limit():
    assert runs([BASE, genset("B", b=150, shut_down_kw=200)], [1600, 500, 500])[1] == "110"


def test_a_unit_kept_on_only_by_its_minimum_up_time_is_substituted():
    fleet = [BASE, genset("long", a=30, b=110, min_up_s=4 * 3600), genset("short", a=30, b=130)]
    assert runs(fleet, [500, 1200, 500, 500, 500, 500])[1:] == ["000000", "010000"]


def test_a_unit_that_a_repair_made_needless_is_shut_down():
    fleet = [BASE, genset("B", b=120), genset("C", b=140, min_up_s=7200)]
    assert runs(fleet, [2500, 1500, 500]) == ["111", "100", "110"]


@pytest.mark.parametrize(("rest", "start_cost"), [(2, 5), (3, 50)])
def test_a_start_is_hot_up_to_the_minimum_down_time_plus_the_cooling_time(rest, start_cost):
    peaker = genset("B", b=150, on=True, min_down_s=3600, cold_after_s=3600, start_cost=5, cold_start_cost=50)
    schedule = checked(plan_priority_list, island([BASE, peaker], {"load_kw": [1200, *[500] * rest, 1200]}))
    assert summarise(schedule)["start_cost"] == start_cost


def test_a_unit_too_large_for_the_load_is_passed_over_unless_a_dump_load_takes_the_rest():
    fleet = [genset("large", 600, 2000, on=True), genset("small", b=200)]
    assert runs(fleet, [400, 800]) == ["01", "10"]
    assert runs(fleet, [400, 800], dump={"rated_kw": 300}) == ["11", "00"]


@pytest.mark.parametrize("planner", [plan_priority_list, plan_weekly])
def test_measured_timers_and_lost_units_give_a_plan_that_says_what_is_short(planner):
    fleet = [BASE, genset("resting", min_down_s=7200), genset("lost")]
    problem = island(fleet, {"load_kw": [1500] * 3}, island={"min_online": 3})
    states = (UnitState(True, 0), UnitState(False, 600), UnitState(False, 1e9, available=False))
    assert checked(planner, replace(problem, units=states)).unserved_kw == approx([500, 500, 0])


def test_surplus_is_stored_and_spent_at_one_level_above_the_mean_load():
    columns = {"load_kw": [300, 300, 400, 900, 800, 300, 1000], "wind_kw": [600, 400, 0, 0, 0, 350, 0]}
    schedule = checked(plan_weekly, island([BASE], columns, battery=LOSSLESS))
    assert schedule.battery_kw == approx([-400, -200, 0, 300, 300, -150, 150])


def test_discharge_spends_the_stored_energy_less_its_losses():
    schedule = checked(plan_weekly, example("five-diesel"))
    giving = schedule.battery_kw > 0
    assert giving.tolist() == (schedule.load_kw > schedule.load_kw.mean()).tolist()
    dc_kw = (schedule.soc.max() - 0.15) * 8000 * 0.8 / giving.sum()
    assert schedule.battery_kw[giving] == approx((dc_kw - 0.0119 * 2000) / 1.0155)
    assert summarise(schedule)["fuel_l"] < 16_795


def test_excess_genset_power_charges_the_battery_and_the_rest_is_dumped():
    tables = {"battery": LOSSLESS | {"soc_start": 0.7}, "dump": {"rated_kw": 500}}
    schedule = checked(plan_weekly, island([genset("A", 500, on=True)], {"load_kw": [300] * 2}, **tables))
    assert schedule.battery_kw == approx([-200, -100])
    assert schedule.dump_kw == approx([0, 100])


def test_a_discharge_that_would_be_dumped_lowers_the_cap():
    """The peaker's minimum up time keeps 900 kW on the bus in the last hour."""
    fleet = [genset("A", 400, on=True, must_run=True), genset("B", 500, b=150, min_up_s=7200)]
    problem = island(fleet, {"load_kw": [400, 400, 1800, 1100]}, battery=LOSSLESS | {"soc_start": 1})
    schedule = checked(plan_weekly, problem)
    assert schedule.battery_kw == approx([0, 0, 200, 200])
    assert not schedule.dump_kw.any()


def test_a_little_energy_goes_to_the_highest_load_rather_than_to_the_converter():
    problem = island(
        [BASE], {"load_kw": [200] * 9 + [800] * 8 + [900]}, battery=LOSSLESS | FLOW | {"soc_start": 0.05}
    )
    assert checked(plan_weekly, problem).battery_kw == approx([0] * 17 + [(50 - 0.0119 * 500) / 1.0155])


def test_load_that_the_gensets_cannot_serve_has_the_first_call_on_the_battery():
    problem = island([BASE], {"load_kw": [200, 950, 1300]}, battery=LOSSLESS | {"soc_start": 0.4})
    assert checked(plan_weekly, problem).battery_kw == approx([0, 100, 300])


@pytest.mark.parametrize("step_s", [None, 60])
@pytest.mark.parametrize("foresight", [False, True])
def test_in_closed_loop_it_serves_all_load_and_saves_fuel(step_s, foresight):
    problem = example("five-diesel")
    summary = summarise(backtest(problem.site, problem.series, step_s, foresight))
    assert summary["unserved_mwh"] == approx(0, abs=1e-6)
    assert summary["curtailed_mwh"] < 0.1
    assert summary["discharged_mwh"] > 2.5
    assert summary["fuel_l"] < 16_795 - 150


def test_in_closed_loop_the_dump_load_takes_only_what_the_battery_cannot():
    site = changed(load_site("five-diesel"), {"battery.soc_start": 0.7})
    schedule = backtest(site, series_of(load_kw=[2650] * 8, wind_kw=[0] * 8))
    assert schedule.dump_kw - schedule.battery_kw == approx([500] * 8, abs=0.5)
    assert schedule.dump_kw[0] == approx(0, abs=0.5)
    assert schedule.dump_kw[-1] > 400
