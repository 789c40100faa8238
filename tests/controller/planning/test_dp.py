import random
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from controller.errors import InputError
from controller.planning.checker import violations
from controller.planning.dp import planner
from controller.planning.dp.planner import by_levels, plan_dp, suits
from controller.planning.milp.planner import plan_milp
from controller.planning.problem import UnitState, from_the_start
from controller.planning.summary import summarise
from tests.controller.control.rig import site_of
from tests.controller.planning import small_sites
from tests.controller.planning.small_sites import LOSSLESS, example, genset, grid, island
from tests.support import bessctl_json, series_of


def net_cost(schedule):
    summary = summarise(schedule)
    return (summary["cost"] or 0) + summary["wear_cost"] - (summary["revenue"] or 0)


def random_day(name, seed, step_s, rows):
    """An example site with another battery and other minimum times, on wandering load, wind and prices."""
    rng, site = np.random.default_rng(seed), site_of(name)
    settings = {
        "battery__power_kw": site.battery.power_kw * rng.uniform(0.4, 1.6),
        "battery__energy_kwh": site.battery.energy_kwh * rng.uniform(0.4, 2),
        "battery__soc_start": rng.uniform(site.battery.soc_min, site.battery.soc_max),
        "battery__round_trip": rng.uniform(0.7, 0.97),
        "battery__wear_per_mwh": 10.0 * int(rng.integers(2)),
    }
    for kind in site.gensets:
        settings |= {
            f"gensets__{kind}__min_{way}_s": 3600.0 * int(rng.integers(1, 4)) for way in ("up", "down")
        }

    def share():
        return np.clip(rng.uniform(0.2, 0.8) + rng.normal(0, 0.12, rows).cumsum(), 0, 1)

    columns = {"wind_kw": site.wind.rated_kw * share()}
    if site.grid:
        columns["price_per_mwh"] = 150 * share() - 20
    else:
        columns["load_kw"] = sum(unit.spec.max_kw for unit in site.units) * (0.27 + 0.33 * share())
    return from_the_start(site_of(name, **settings), series_of(step_s, **columns))


def test_the_terceira_winter_day_costs_what_the_reference_does():
    summary = bessctl_json("plan", "terceira", "--planner", "dp")
    assert summary["cost"] == approx(14_253, rel=0.002)
    assert (summary["gap"], summary["reserve_short_hours"], summary["final_soc"]) == (None, 0, approx(0.5))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("name", "step_s", "rows"),
    [("terceira", 3600, 16), ("four-diesel", 3600, 24), ("four-diesel", 600, 36), ("wind-farm", 900, 48)],
)
def test_it_costs_what_milp_does_on_random_sites(name, step_s, rows, seed):
    problem = random_day(name, seed, step_s, rows)
    schedule = by_levels(problem)
    assert violations(schedule) == []
    assert net_cost(schedule) == approx(net_cost(plan_milp(problem)), rel=0.002)
    assert schedule.soc[-1] >= problem.soc - 1e-6


@pytest.mark.parametrize("draw", [small_sites.awkward_island, small_sites.awkward_grid])
def test_there_is_always_a_sound_plan_and_it_serves_as_much_as_milp(draw):
    for seed in range(25):
        problem = draw(seed)
        schedule = plan_dp(problem)
        assert violations(schedule) == [], seed
        if schedule.gap is None:
            assert schedule.unserved_kw.sum() <= plan_milp(problem).unserved_kw.sum() * 1.01 + 5, seed


def test_it_holds_every_constraint_itself_but_ramps_and_cold_starts():
    for seed in range(20):
        rng = random.Random(seed)
        kinds = [
            kind | {"cold_start_cost": None, "must_run": False} for kind in small_sites.random_fleet(rng)
        ]
        load_kw = [rng.uniform(300, 1500) for _ in range(12)]
        problem = island(kinds, {"load_kw": load_kw}, 1200, battery=small_sites.random_battery(rng))
        if (schedule := by_levels(problem)) is not None:
            assert violations(schedule) == [], seed
        else:
            assert not any(state.online for state in problem.units)


def test_milp_takes_over_where_a_ramp_binds():
    kinds = [
        genset("cheap", on=True, must_run=True, ramp_kw_per_min=5),
        genset("dear", min_kw=0, b=300, on=True),
    ]
    schedule = plan_dp(island(kinds, {"load_kw": [200, 900]}))
    assert schedule.gap is not None
    assert schedule.genset_kw[1].tolist() == approx([500, 400], abs=0.1)


def test_a_unit_that_has_just_started_runs_out_its_minimum_time():
    kinds = [genset("base", on=True), genset("peak", a=50, min_up_s=3600)]
    problem = island(kinds, {"load_kw": [500] * 9}, step_s=600)
    problem = replace(problem, units=(UnitState(True, 1e6), UnitState(True, 300)))
    assert by_levels(problem).online[:, 1].tolist() == [True] * 6 + [False] * 3


def test_a_short_peak_gets_the_cheapest_whole_minimum_run():
    # The peak unit is cheap where it displaces dear power, which is before the peak, not after.
    kinds = [genset("base", on=True, c=100), genset("peak", a=100, min_up_s=3600)]
    load_kw = [900] * 7 + [1500] + [300] * 7
    online = by_levels(island(kinds, {"load_kw": load_kw}, step_s=600)).online[:, 1]
    assert np.flatnonzero(online).tolist() == [2, 3, 4, 5, 6, 7]


def test_a_battery_below_its_range_and_a_load_above_all_capacity_still_get_a_plan():
    battery = LOSSLESS | {"soc_min": 0.15, "soc_start": 0.14}
    schedule = by_levels(island([genset("G", on=True)], {"load_kw": [1400, 500, 1200]}, battery=battery))
    assert violations(schedule) == []
    assert schedule.unserved_kw.tolist() == approx([400, 0, 0], abs=0.5)


def test_at_negative_prices_a_full_battery_rests_and_nothing_is_exported():
    columns = {"wind_kw": [1500] * 6 + [0] * 2, "price_per_mwh": [-20] * 6 + [60] * 2}
    battery = LOSSLESS | {"round_trip": 0.81, "soc_start": 1}
    schedule = by_levels(grid(columns, battery=battery), final_worth_per_kwh=0.01)
    assert (schedule.battery_kw[:6].any(), schedule.export_kw[:6].any()) == (False, False)
    assert schedule.export_kw[6:].sum() == approx(900, abs=1)


@pytest.mark.parametrize(("wear_per_mwh", "sold_kw"), [(9, 500), (11, 0)])
def test_a_spread_is_traded_only_if_it_pays_for_the_wear(wear_per_mwh, sold_kw):
    columns = {"wind_kw": [500, 0], "price_per_mwh": [50, 60]}
    schedule = plan_dp(grid(columns, battery=LOSSLESS | {"wear_per_mwh": wear_per_mwh}))
    assert schedule.battery_kw[1] == approx(sold_kw)


def test_a_series_planned_in_stretches_costs_the_same_and_keeps_its_timers(monkeypatch):
    problem = random_day("four-diesel", 5, 600, 200)
    whole = by_levels(problem)
    monkeypatch.setattr(planner, "STRETCH_ROWS", 70)
    in_stretches = by_levels(problem)
    assert violations(in_stretches) == []
    assert net_cost(in_stretches) == approx(net_cost(whole), rel=0.002)
    assert in_stretches.soc[-1] >= problem.soc - 1e-6


def test_a_grid_site_needs_prices():
    with pytest.raises(InputError, match="needs prices"):
        plan_dp(grid({"wind_kw": [100]}))


def test_it_leaves_the_ten_unit_system_to_milp():
    assert not suits(example("ten-unit"))
