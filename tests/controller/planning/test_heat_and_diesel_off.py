"""The planners and the checker on islands with a boiler, a PV share, or a battery that forms the grid."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from controller.planning.checker import violations
from controller.planning.dp.planner import plan_dp
from controller.planning.milp.planner import plan_milp
from controller.planning.planners import PLANNERS, planner_named
from controller.planning.problem import UnitState
from controller.planning.summary import net_cost, summarise
from tests.controller.planning.small_sites import LOSSLESS, example, genset, island, windy_village

both = pytest.mark.parametrize("plan", [plan_dp, plan_milp])
every = pytest.mark.parametrize("name", PLANNERS)
# A kWh more from it costs 0.1.
DIESEL = genset("G", on=True)


def with_boiler(columns, value_per_kwh, gensets=(DIESEL,), **tables):
    return island(gensets, columns, dump={"rated_kw": 300, "heat_value_per_kwh": value_per_kwh}, **tables)


def forming(columns, **battery):
    keys = LOSSLESS | {"power_kw": 800, "modules": 4, "soc_start": 0.5, "grid_forming": True} | battery
    reserve = {"wind_share": 1.0, "hold_s": 1800}
    return island([DIESEL], columns, reserve=reserve, battery=keys, island={"min_online": 0})


@every
def test_surplus_is_heat_until_the_boiler_is_full(name):
    schedule = planner_named(name, "island")(
        with_boiler({"load_kw": [500] * 3, "wind_kw": [200, 600, 900]}, 0.04)
    )
    summary = summarise(schedule)
    assert violations(schedule) == [] and schedule.dump_kw == approx([0, 200, 300])
    assert (summary["heat_mwh"], summary["heat_value"], summary["curtailed_mwh"]) == approx((0.5, 20, 0.2))


@both
@pytest.mark.parametrize(("value_per_kwh", "stored_kw"), [(0.04, 200), (0.5, 0)])
def test_heat_is_weighed_against_storing(plan, value_per_kwh, stored_kw):
    problem = with_boiler({"load_kw": [500, 500], "wind_kw": [600, 0]}, value_per_kwh, battery=LOSSLESS)
    schedule = plan(problem)
    assert (-schedule.battery_kw[0], schedule.dump_kw[0]) == approx((stored_kw, 200 - stored_kw), abs=1)


@both
def test_no_value_of_heat_runs_a_genset_or_empties_the_battery(plan):
    columns, gensets = (
        {"load_kw": [500] * 3, "wind_kw": [450, 2000, 0]},
        [DIESEL, genset("large", min_kw=300)],
    )
    battery = LOSSLESS | {"soc_start": 1, "wear_per_mwh": 1}
    schedule = plan(with_boiler(columns, 50.0, gensets, battery=battery))
    assert schedule.genset_kw.sum(axis=1) == approx([100, 100, 500], abs=1)
    assert schedule.dump_kw == approx([50, 300, 0], abs=1)


def test_the_village_burns_no_more_with_its_boiler():
    with_it, without = (
        summarise(plan_dp(example("village", **keys))) for keys in ({}, {"dump": None, "devices": {}})
    )
    assert with_it["heat_mwh"] > 0.05 and without["heat_mwh"] is None
    assert with_it["fuel_l"] <= without["fuel_l"] + 1


@pytest.mark.parametrize("name", ["priority", "priority-reserve", "weekly", "dp"])
def test_no_plan_sheds_the_village_whose_hold_time_is_shorter_than_a_period(name):
    assert planner_named(name, "island")(example("village")).unserved_kw.max() < 0.01


@every
def test_pv_that_is_used_needs_its_share_of_reserve(name):
    gensets = [genset("A", max_kw=500, on=True), genset("B", max_kw=500, a=20)]
    problem = island(
        gensets, {"load_kw": [700, 700], "pv_kw": [400, 400]}, reserve={"pv_share": 0.6}, pv={"rated_kw": 400}
    )
    schedule = planner_named(name, "island")(problem)
    assert schedule.online.all() and violations(schedule) == []
    alone = replace(schedule, online=np.array([[True, False]] * 2), genset_kw=np.array([[300.0, 0.0]] * 2))
    assert violations(alone)[0] == "period 1: reserve is shorter than declared by 40.0 kW"


@both
@pytest.mark.parametrize(
    ("load_kw", "battery", "off_hours"),
    [
        (600, {}, 2),
        (610, {}, 0),  # three of the four modules give 600 kW
        (600, {"modules": 1}, 0),
        (600, {"energy_kwh": 290}, 0),  # half an hour of the load is 300 kWh
    ],
)
def test_the_last_genset_stops_if_the_modules_less_one_and_the_energy_carry_the_load(
    plan, load_kw, battery, off_hours
):
    schedule = plan(forming({"load_kw": [load_kw] * 2, "wind_kw": [900] * 2}, **battery))
    summary = summarise(schedule)
    assert violations(schedule) == [] and summary["reserve_short_hours"] == 0
    assert (summary["diesel_off_hours"], summary["cost"]) == approx((off_hours, 20 * (2 - off_hours)))


def test_the_checker_holds_an_empty_fleet_to_both_tests():
    off = plan_dp(forming({"load_kw": [600] * 2, "wind_kw": [900] * 2}))
    for battery, short in (({"modules": 2}, "200.0"), ({"energy_kwh": 290}, "")):
        problem = forming({"load_kw": [600] * 2, "wind_kw": [900] * 2}, **battery)
        idle = {"battery_kw": np.zeros(2), "soc": np.full(2, 0.5), "wind_kw": np.full(2, 600.0)}
        assert (
            f"reserve is shorter than declared by {short}"
            in violations(replace(off, problem=problem, **idle))[0]
        )


@pytest.mark.parametrize("name", sorted(set(PLANNERS) - {"dp", "milp"}))
def test_the_published_rules_keep_a_genset(name):
    schedule = planner_named(name, "island")(forming({"load_kw": [600] * 2, "wind_kw": [900] * 2}))
    assert schedule.online.all() and violations(schedule) == []


def test_dp_and_milp_agree_on_random_villages():
    off_hours = 0
    for seed in range(16):
        if not 0.15 <= (problem := windy_village(seed)).soc <= 0.9:
            continue
        by_dp, by_milp = plan_dp(problem), plan_milp(problem)
        assert violations(by_dp) == violations(by_milp) == [] and by_dp.gap is None and by_milp.gap < 1e-3
        # Heat from a genset's minimum load earns no credit, so a high value tells equal plans apart.
        if problem.site.dump.heat_value_per_kwh != 0.6:
            assert net_cost(summarise(by_dp)) == approx(net_cost(summarise(by_milp)), rel=0.005, abs=1), seed
        off_hours += summarise(by_dp)["diesel_off_hours"]
    assert off_hours > 0


def test_dp_loses_nothing_to_rounding_while_the_battery_carries_the_island():
    """`milp` proves 1,830.49 for this day, in several seconds. Evenly spaced levels alone give 1,950."""
    assert summarise(plan_dp(example("diesel-off")))["cost"] == approx(1830.49, rel=0.01)


@every
@pytest.mark.parametrize("wind_kw", [0, 900])
def test_a_plan_is_sound_while_no_genset_can_be_had(name, wind_kw):
    problem = forming({"load_kw": [700] * 2, "wind_kw": [wind_kw] * 2}, energy_kwh=2400)
    problem = replace(problem, units=(UnitState(False, 0.0, available=False),))
    schedule = planner_named(name, "island")(problem)
    assert violations(schedule) == [] and schedule.reserve_short_kw[0] >= 100
