"""One cycle a row. The battery's expected power is worked out by hand from the rule."""

import pytest

from controller.control.decision import Capacity, Claim
from controller.control.memory import Memory
from controller.control.plan import Plan
from controller.control.reasons import Reason
from controller.control.snapshot import Module, Orders, Source
from tests.controller.control.rig import concerns_of, decide, site_of, snapshot_of
from tests.support import NEW_YEAR_2024_S

TWO_SMALL, THREE_SMALL = ("G1", "G2"), ("G1", "G2", "G3")


def plan_of(battery_kw, online=(), lasts_s=3600):
    return Plan("test", NEW_YEAR_2024_S, 3600, NEW_YEAR_2024_S + lasts_s, (battery_kw,), (), online)


def test_a_later_claim_cannot_take_back_an_earlier_one_or_widen_the_range():
    free = Capacity(0, 100, 100).after(Claim(Reason.STORE_SURPLUS, -30))
    assert free == (-30, 70, 0)
    assert free.after(Claim(Reason.SELL_DEAR, 50, 500, 500)) == free
    assert free.after(Claim(Reason.BUY_CHEAP, -500)) == (-100, 0, 0)


@pytest.mark.parametrize(
    ("wind_kw", "soc", "battery_kw", "export_kw", "reason"),
    [
        (55000, 0.5, -5000, 50000, Reason.STORE_SURPLUS),
        (55000, 1.0, 0, 50000, Reason.STORE_SURPLUS),
        (40000, 0.5, 0, 40000, Reason.IDLE),
        (20000, 0.5, 5000, 25000, Reason.FIRM_OUTPUT),
        (5000, 0.5, 12500, 17500, Reason.FIRM_OUTPUT),
        (5000, 0.2, 0, 5000, Reason.FIRM_OUTPUT),
        # Part steps: 500 kWh of room, and 500 kWh left, at 0.97468 each way.
        (60000, 0.99, -513.0, 50000, Reason.STORE_SURPLUS),
        (5000, 0.21, 487.3, 5487.3, Reason.FIRM_OUTPUT),
    ],
)
def test_curtailment(wind_kw, soc, battery_kw, export_kw, reason):
    site = site_of("wind-farm", "curtailment", 3600)
    decision = decide(site, snapshot_of(site, 0, wind_kw, soc))
    assert (decision.battery_kw, decision.reason) == (pytest.approx(battery_kw, abs=0.1), reason)
    assert min(wind_kw, decision.wind.limit_kw) + decision.battery_kw == pytest.approx(export_kw, abs=0.1)


@pytest.mark.parametrize(
    ("planned_kw", "wind_kw", "soc", "battery_kw"),
    [
        (-12500, 30000, 0.3, -12500),
        (-12500, 4000, 0.3, -4000),  # from the wind alone
        (-12500, 30000, 0.79, -513.0),  # up to the trading ceiling
        (-12500, 56000, 0.85, -6000),  # which does not hold back surplus
        (12500, 10000, 0.6, 12500),
        (12500, 45000, 0.6, 5000),  # as far as the export limit allows
        (12500, 53000, 0.6, -3000),  # surplus comes first
    ],
)
def test_economic(planned_kw, wind_kw, soc, battery_kw):
    site = site_of("wind-farm", "economic", 3600, grid__trading_ceiling=0.8)
    decision = decide(site, snapshot_of(site, 0, wind_kw, soc), plan=plan_of(planned_kw))
    assert decision.battery_kw == pytest.approx(battery_kw, abs=0.1)


def test_an_expired_plan_is_not_followed():
    site = site_of("wind-farm", "economic")
    plan = plan_of(12500, lasts_s=60)
    assert decide(site, snapshot_of(site, 0, 10000, at_s=59), plan=plan).battery_kw == 12500
    assert decide(site, snapshot_of(site, 0, 10000, at_s=60), plan=plan).battery_kw == 0


def test_the_wind_limit_is_released_only_as_the_battery_makes_room():
    site = site_of("wind-farm", "curtailment")
    snapshots = (snapshot_of(site, battery_kw=-kw, wind=Source(50000 + kw, 60000)) for kw in (0, 5000, 10000))
    assert [decide(site, snapshot).wind.limit_kw for snapshot in snapshots] == [50000, 55000, 60000]


def test_on_an_island_the_battery_moves_no_faster_than_the_governors_follow():
    site = site_of("terceira", "priority")  # 5 % of 11.8 MW a second
    calm, windy = (
        snapshot_of(site, 9000, wind_kw, 0.9, TWO_SMALL, battery_kw, reserve_order_kw=0)
        for wind_kw, battery_kw in ((0, 1000), (9000, -1000))
    )
    assert (decide(site, calm).battery_kw, decide(site, windy).battery_kw) == (1590, -1590)


# Two small units carry 6 to 11.8 MW. The battery has ten modules of 250 kW.
@pytest.mark.parametrize(
    ("strategy", "load_kw", "wind_kw", "reserve_kw", "soc", "battery_kw"),
    [
        ("priority-reserve", 9000, 0, 3390, 0.5, 0),
        ("priority", 9000, 0, 3390, 0.9, 1750),  # 590 kW of reserve take three modules
        ("priority", 9000, 0, 3390, 0.2, 301.2),  # 950 kWh, less the 629 held, for an hour
        ("priority", 6400, 0, 3000, 0.9, 400),  # until the gensets reach their minimum
        ("priority-reserve", 9000, 4000, 3000, 0.3, -1000),
        ("priority-reserve", 9000, 9000, 3000, 0.3, -2500),
        ("priority-reserve", 9000, 9000, 6390, 0.3, -1750),
        ("priority", 9000, 9000, 6390, 0.3, -1750),
    ],
)
def test_priority_functions(strategy, load_kw, wind_kw, reserve_kw, soc, battery_kw):
    site = site_of("terceira", strategy, 3600)
    decision = decide(site, snapshot_of(site, load_kw, wind_kw, soc, TWO_SMALL, reserve_order_kw=reserve_kw))
    assert decision.battery_kw == pytest.approx(battery_kw, abs=0.1)
    assert not decision.concerns


@pytest.mark.parametrize(
    ("wind_kw", "speed_ms", "needed_kw"), [(3000, 10, 5900), (8000, 14, 8000), (8000, 16, 6300)]
)
def test_the_reserve_rule(wind_kw, speed_ms, needed_kw):
    site = site_of("terceira")
    decision = decide(site, snapshot_of(site, 18000, wind_kw, 1.0, THREE_SMALL, wind_speed_ms=speed_ms))
    assert decision.reserve.needed_kw == needed_kw


def test_a_module_whose_droop_is_not_armed_is_no_reserve():
    site = site_of("terceira")
    modules = (Module(0, 1.0, 250, 250),) * 6 + (Module(0, 1.0, 250, 250, droop_armed=False),) * 4
    assert decide(site, snapshot_of(site, 7000, online=TWO_SMALL, modules=modules)).reserve.battery_kw == 1500


@pytest.mark.parametrize(
    ("load_kw", "battery_kw", "reason"),
    [(12800, 1000, Reason.COVER_SHORTFALL), (5500, -500, Reason.MINIMUM_LOAD), (7000, 0, Reason.ORDER)],
)
def test_only_protecting_the_island_outranks_an_order_to_hold(load_kw, battery_kw, reason):
    site = site_of("terceira", "priority")
    decision = decide(site, snapshot_of(site, load_kw, 0, 0.9, TWO_SMALL, orders=Orders(hold_battery=True)))
    assert (decision.battery_kw, decision.reason) == (battery_kw, reason)


def test_a_load_beyond_all_that_is_online_is_a_concern():
    site = site_of("terceira")
    decision = decide(site, snapshot_of(site, 15000, online=TWO_SMALL))
    assert decision.battery_kw == 2500
    assert concerns_of(decision) == {("island.overloaded", ""), ("reserve.short", "")}


@pytest.mark.parametrize(("ordered_kw", "limit_kw"), [(30000, 30000), (90000, 50000), (-5, 0)])
def test_an_order_can_only_lower_the_export_limit(ordered_kw, limit_kw):
    site = site_of("wind-farm", "curtailment", 600)
    decision = decide(site, snapshot_of(site, 0, 60000, 1.0, orders=Orders(export_limit_kw=ordered_kw)))
    assert (decision.wind.limit_kw, decision.battery_kw) == (limit_kw, 0)


def test_an_order_changes_the_strategy():
    site = site_of("wind-farm", "economic")
    assert decide(site, snapshot_of(site, 0, 20000)).battery_kw == 0
    assert decide(site, snapshot_of(site, 0, 20000, orders=Orders(strategy="curtailment"))).battery_kw == 5000


def test_the_cycle_budget_stops_relief_but_never_charging():
    site = site_of("terceira", "priority", 60)
    spent = Memory(age_s=365 * 86400.0, charged_kwh=520 * 4750.0)
    calm, windy = (snapshot_of(site, 7000, kw, 0.8, TWO_SMALL, reserve_order_kw=1000) for kw in (0, 2000))
    assert decide(site, calm, memory=spent._replace(charged_kwh=490 * 4750.0)).battery_kw == 1000
    refused = decide(site, calm, memory=spent)
    assert (refused.battery_kw, refused.reason) == (0, Reason.CYCLE_BUDGET)
    assert decide(site, windy, memory=spent).battery_kw == -1000
    assert (
        decide(site_of("terceira", "priority", 60, battery__warranty=None), calm, memory=spent).battery_kw
        == 1000
    )
