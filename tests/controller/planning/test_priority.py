import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.control.gensets.dispatch import fleet_of
from controller.planning.checker import violations
from controller.planning.priority.planner import cheapest_path
from controller.planning.problem import from_the_start
from controller.planning.summary import summarise
from controller.series.inputs import load_inputs
from tests.controller.control.rig import site_of
from tests.controller.control.sites import hundreds, sites
from tests.controller.planning.small_sites import LOSSLESS, genset, island
from tests.support import bessctl_json, series_of


def planned(site, series, relieve=False, **options):
    schedule = cheapest_path(from_the_start(site, series), relieve, **options)
    assert violations(schedule) == []
    return schedule


def winter_day(relieve=False, called=True, **settings):
    site, series = load_inputs(site_of("terceira", **settings), None, None, print)
    return planned(site, series if called else series.with_columns(reserve_use=np.zeros(24)), relieve)


@pytest.mark.parametrize(
    ("options", "before_charging_mwh", "curtailed_mwh", "cost", "within"),
    [
        ({"battery": None}, 79.398, 79.398, 19987, 0.005),
        ({}, 43.194, 40.662, 18078, 0.005),
        ({"relieve": True}, 48.055, 29.276, 16621, 0.04),
        ({"battery": None, "called": False}, None, 75.365, 17796, 0.005),
        ({"called": False}, None, 37.220, 15810, 0.005),
    ],
)
def test_terceira_matches_the_reference(options, before_charging_mwh, curtailed_mwh, cost, within):
    summary = summarise(winter_day(**options))
    assert (summary["curtailed_mwh"], summary["cost"]) == pytest.approx((curtailed_mwh, cost), rel=within)
    if before_charging_mwh:
        assert summary["curtailed_mwh"] + summary["charged_mwh"] == pytest.approx(
            before_charging_mwh, rel=within
        )


def test_the_command_gives_the_same():
    summary = bessctl_json("plan", "terceira", "--planner", "priority-reserve")
    assert summary["cost"] == pytest.approx(18078, rel=0.005)


def test_terceira_runs_through_the_papers_states():
    online = winter_day().online
    states = [(int(hour[:4].sum()), int(hour[4:].sum())) for hour in online]
    assert (states[:7], states[8:15], states[15]) == ([(2, 0)] * 7, [(4, 0)] * 7, (3, 0))


@pytest.mark.parametrize(("stored_kwh", "online"), [(630, 2), (628, 3)])
def test_two_small_units_carry_9_mw_if_the_battery_has_629_kwh(stored_kwh, online):
    site = site_of("terceira", battery__soc_start=stored_kwh / 4750)
    assert planned(site, series_of(load_kw=[9000], reserve_kw=[3390])).online.sum() == online


def test_without_a_battery_the_reserve_for_6_mw_curtails_3_mw():
    series = series_of(load_kw=[12000], wind_kw=[6000], reserve_kw=[6390])
    assert summarise(planned(site_of("terceira", battery=None), series))["curtailed_mwh"] == 3


def test_a_load_that_cannot_be_served_is_reported_with_its_period():
    schedule = planned(site_of("terceira", battery=None), series_of(load_kw=[20000, 50000, 20000]))
    assert schedule.unserved_kw.tolist() == [0, 50000 - 4 * 5900 - 2 * 12000, 0]


def test_ramp_limits_bind():
    site = site_of("four-diesel", battery=None, gensets__diesel__ramp_kw_per_min=10.0)
    schedule = planned(site, series_of(load_kw=[2400, 2400, 4000, 5500, 3000], reserve_kw=[0] * 5))
    stayed = schedule.online[1:] & schedule.online[:-1]
    assert np.abs(np.diff(schedule.genset_kw, axis=0))[stayed].max() <= 600 + 1e-6
    assert schedule.unserved_kw.sum() == 0


def test_relief_keeps_to_the_cycle_budget():
    # Wind that comes and goes every three hours invites over three cycles a day.
    days = 60
    wind_kw = np.tile([0, 0, 0, 6000, 6000, 6000], 4 * days)
    series = series_of(load_kw=np.full(24 * days, 9000), wind_kw=wind_kw, reserve_kw=np.full(24 * days, 1000))
    kept, free = (
        summarise(planned(site_of("terceira", **settings), series, relieve=True))["cycles"]
        for settings in ({}, {"battery__warranty": None})
    )
    allowed = 500 * (days + 7) / 365
    assert allowed - 2 < kept <= allowed < free / 2


def one_hour(site, units, load_kw, wind_kw, reserve_kw, stored_kwh, relieve):
    """The three functions, written again: a state's rank, reserve short, running cost and energy left."""
    battery, rule, way = site.battery, site.reserve, math.sqrt(site.battery.round_trip)
    low_kw, high_kw = sum(u.spec.min_kw for u in units), sum(u.spec.max_kw for u in units)
    net_kw, hold_h = load_kw - wind_kw, rule.hold_s / 3600
    need_kw = max(0, max(net_kw, low_kw) + reserve_kw - high_kw)
    can_hold_kw = min(battery.power_kw, stored_kwh * way / hold_h) if rule.battery_counts else 0
    held_kw, late_kwh = min(need_kw, can_hold_kw), max(0, net_kw - high_kw) * (1 - hold_h)
    module_kw = battery.power_kw / battery.modules
    free_kw = battery.power_kw - module_kw * math.ceil(held_kw / module_kw - 1e-9)
    room_kwh = (battery.soc_max - battery.soc_min) * battery.energy_kwh - stored_kwh
    charge_kw = min(max(0, low_kw - net_kw), free_kw, room_kwh / way)
    cover_kw = min(max(0, net_kw - high_kw), battery.power_kw, stored_kwh * way)
    genset_kw, relief_kw = min(high_kw, max(low_kw, net_kw)), 0
    if relieve:
        spare_kw = stored_kwh * way - max(held_kw * hold_h + late_kwh, cover_kw)
        relief_kw = max(0, min(genset_kw - low_kw, free_kw, spare_kw, battery.power_kw - cover_kw))
    cost = fleet_of(tuple(u.curve for u in units)).cost_per_h(genset_kw - relief_kw)
    left_kwh = stored_kwh + charge_kw * way - (cover_kw + relief_kw) / way
    rank = round(max(0, need_kw + late_kwh / hold_h - can_hold_kw), 5), max(0, low_kw - net_kw)
    return rank, round(need_kw - held_kw, 5), cost, left_kwh


def brute_force(site, hours, state, stored_kwh, relieve):
    """The least (reserve short, cost) of all sequences. `state`: each unit's (online, seconds so)."""
    if not hours:
        return 0, 0
    options = []
    for online in product((False, True), repeat=len(site.units)):
        switches = [
            (u, on, s) for u, on, (was, s) in zip(site.units, online, state, strict=True) if on != was
        ]
        too_soon = any(s < (u.spec.min_down_s if on else u.spec.min_up_s) for u, on, s in switches)
        swaps_twins = len({(u.kind, on) for u, on, _ in switches}) > len({u.kind for u, _, _ in switches})
        if any(online) and not too_soon and not swaps_twins:
            units = [unit for unit, on in zip(site.units, online, strict=True) if on]
            switching = sum(u.spec.start_cost if on else u.spec.stop_cost for u, on, _ in switches)
            options.append((one_hour(site, units, *hours[0], stored_kwh, relieve), online, switching))
    results, least = [], min(outcome[0] for outcome, _, _ in options)
    for (rank, short_kw, cost, left_kwh), online, switching in options:
        if rank == least:
            after = [(on, 3600 + (s if on == was else 0)) for on, (was, s) in zip(online, state, strict=True)]
            later_kw, later_cost = brute_force(site, hours[1:], after, left_kwh, relieve)
            results.append((round(short_kw + later_kw, 3), cost + switching + later_cost))
    return min(results)


@given(
    sites(["priority"]),
    st.lists(st.tuples(hundreds(10, 80), hundreds(0, 10), hundreds(0, 30)), min_size=3, max_size=3),
    st.booleans(),
)
def test_the_planner_equals_brute_force(site, hours, relieve):
    load_kw, wind_kw, reserve_kw = zip(*hours, strict=True)
    series = series_of(load_kw=load_kw, wind_kw=wind_kw, reserve_kw=reserve_kw)
    schedule = planned(site, series, relieve, paths_per_state=10_000)
    state = [(unit.name in unit.spec.online_at_start, math.inf) for unit in site.units]
    stored_kwh = (site.battery.soc_start - site.battery.soc_min) * site.battery.energy_kwh
    found = schedule.reserve_short_kw.sum(), summarise(schedule)["cost"]
    assert found == pytest.approx(brute_force(site, hours, state, stored_kwh, relieve), abs=0.01)


@given(
    sites(["priority"]),
    st.lists(st.tuples(hundreds(0, 120), hundreds(0, 10)), min_size=1, max_size=6),
    st.sampled_from([300, 3600]),
    st.booleans(),
)
def test_every_plan_passes_the_checker_and_balances(site, periods, step_s, relieve):
    load_kw, wind_kw = zip(*periods, strict=True)
    plan = planned(site, series_of(step_s, load_kw=load_kw, wind_kw=wind_kw), relieve)
    supplied_kw = plan.genset_kw.sum(axis=1) + plan.battery_kw + plan.wind_kw - plan.dump_kw
    assert supplied_kw + plan.unserved_kw == pytest.approx(load_kw, abs=1e-3)


def test_relief_leaves_the_reserve_beside_an_overload_that_outlasts_the_hold_time():
    battery = LOSSLESS | {"power_kw": 1000, "modules": 10, "soc_start": 0.5}
    reserve = {"load_share": 0.2, "hold_s": 600}
    schedule = cheapest_path(
        island([genset("G", on=True)], {"load_kw": [1100]}, reserve=reserve, battery=battery), True
    )
    assert schedule.battery_kw[0] > 100 and violations(schedule) == []
