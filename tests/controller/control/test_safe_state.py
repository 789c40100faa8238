"""The safe state and the fallbacks, on `small-island` unless another site is named."""

import pytest

from controller.control.snapshot import Doubted, Engine, Genset, Source
from tests.controller.control.rig import in_turn, on_small_island, running, set_kw, site_of, snapshot_of

SITE = site_of("small-island")
CALM = on_small_island(325, 325, wind_kw=250)
COVERING = on_small_island(500, 500, battery_kw=210)
CHARGING = on_small_island(150, 150, wind_kw=640, battery_kw=-240)


def blind(snapshot, *unseen, **fields):
    gensets = tuple(None if index in unseen else genset for index, genset in enumerate(snapshot.gensets))
    missing = ("meter", *(f"G{index + 1}" for index in unseen))
    return snapshot._replace(**{"load_kw": None, "gensets": gensets, "missing": missing} | fields)


def test_for_ten_seconds_the_gensets_keep_their_setpoints_and_then_they_share_and_more_start():
    decisions = in_turn(SITE, CALM, *[blind(CALM, 0)] * 12)[1:]
    assert [(set_kw(each), running(each)) for each in decisions[9:11]] == [([325], 1), ([None], 3)]
    assert {each.gensets[0] for each in decisions} == {None}


@pytest.mark.parametrize(("load_kw", "started"), [(400, 0), (450, 1), (600, 2)])
def test_it_adds_only_the_gensets_whose_minimum_the_load_has_room_for(load_kw, started):
    seen = on_small_island(load_kw / 2, load_kw / 2)
    assert running(in_turn(SITE, seen, *[blind(seen, 0)] * 12)[-1]) == 1 + started


def test_an_overload_starts_them_at_once():
    assert running(in_turn(SITE, CALM, blind(on_small_island(0, 540), 0, frequency_hz=49.8))[-1]) == 3


def test_the_safe_state_outlasts_a_partial_view_but_starts_nothing_once_it_can_see():
    partial = CALM._replace(missing=("B1",))
    decisions = in_turn(SITE, CALM, *[blind(CALM, 0)] * 8, *[partial] * 11)
    assert [each.memory.mode for each in decisions[-3:]] == ["safe", "degraded", "degraded"]
    assert max(map(running, decisions)) == 2


@pytest.mark.parametrize("unseen", [(0,), (0, 1)])
def test_it_keeps_the_discharge_that_the_island_needs(unseen):
    decision = in_turn(SITE, COVERING, *[blind(COVERING, *unseen)] * 3)[-1]
    assert decision.battery_kw >= 210
    assert sum(decision.module_fallback_kw) == pytest.approx(decision.battery_kw, abs=9)


def test_and_hands_it_over_at_the_gensets_pace_once_they_have_room():
    relieved = blind(on_small_island(300, 200, 200, 200, battery_kw=210), 0)
    decisions = in_turn(SITE, COVERING, *[relieved] * 3)
    assert [each.battery_kw for each in decisions] == pytest.approx([210, 110, 10, 0])


def test_the_meter_shows_when_unseen_gensets_need_more():
    seen = blind(CALM, 0, 1, unseen_kw=940, missing=("G1", "G2"))
    assert in_turn(SITE, CALM, seen)[-1].battery_kw == pytest.approx(40)
    assert in_turn(SITE, CALM, seen._replace(missing=("G1", "G2", "wind"), wind=None))[-1].battery_kw == 0


@pytest.mark.parametrize(("droop_kw", "hz"), [(180, 49.7), (-180, 50.3)])
def test_what_droop_gives_becomes_the_setpoint(droop_kw, hz):
    seen = on_small_island(325, 325, wind_kw=250, battery_kw=droop_kw, droop_kw=droop_kw, frequency_hz=hz)
    assert in_turn(SITE, CALM, blind(seen, 0, 1))[-1].battery_kw == droop_kw


def test_high_frequency_cuts_the_wind_when_nothing_else_can_be_seen():
    seen = on_small_island(325, 325, wind_kw=250, battery_kw=-90, droop_kw=-90, frequency_hz=50.2)
    assert in_turn(SITE, CALM, blind(seen, 0, 1))[-1].wind.limit_kw == pytest.approx(250 - 90 - 50)


def test_charging_fades_with_the_wind_that_it_stores():
    decisions = in_turn(SITE, CHARGING, *[blind(CHARGING, 0, 1)] * 6)
    assert [each.battery_kw for each in decisions] == pytest.approx([-240, -190, -140, -90, -40, 0, 0])
    assert [each.wind.limit_kw for each in decisions] == pytest.approx(
        [640, 590, 540, 500 - 10, 440, 400, 400]
    )
    assert {each.wind.fallback_kw for each in decisions} == {400}


def test_but_goes_on_beside_a_park_that_cannot_be_reached_until_its_watchdog_has_run():
    decisions = in_turn(SITE, CHARGING, *[blind(CHARGING, 0, 1, wind=None)] * 21)
    assert [each.battery_kw for each in decisions[19:]] == pytest.approx([-240, -190, -140])
    assert decisions[-1].wind[:2] == (400, 400)


def test_the_wind_makes_room_for_gensets_that_are_below_their_minimum():
    seen = blind(on_small_island(150, 100, 100, wind_kw=550), 0)
    assert in_turn(SITE, on_small_island(175, 175, wind_kw=550), seen)[-1].wind.limit_kw == 450


def test_in_a_blackout_the_parks_and_the_battery_go_to_zero_and_gensets_start_at_once():
    dark = on_small_island(load_kw=None, frequency_hz=0.0, available_kw=700)
    decision = in_turn(SITE, COVERING, dark)[-1]
    assert (decision.wind[:2], decision.module_kw, decision.module_fallback_kw) == ((0, 0), (0, 0, 0), ())
    assert [command and command.run for command in decision.gensets] == [None, None, True, True]
    assert in_turn(SITE, CHARGING, dark)[-1].wind[:2] == (0, 0)


def test_with_no_online_genset_in_sight_and_no_memory_the_plant_is_left_as_it_is():
    decision = in_turn(SITE, *[blind(COVERING._replace(wind=Source(100, 700)), 0, 1)] * 6)[-1]
    assert (decision.memory.mode, decision.battery_kw, decision.wind.limit_kw) == ("safe", 210, 100)


def test_gensets_go_back_to_setpoints_beside_inverters_that_hold_their_power():
    held = blind(on_small_island(0, 400, battery_kw=90, droop_kw=180, frequency_hz=49.7), 0)
    decisions = in_turn(SITE, CALM, *[blind(CALM, 0)] * 11, *[held] * 4)
    assert [set_kw(each)[0] for each in decisions[-3:]] == [None, 400, 470]


@pytest.mark.parametrize(
    ("strategy", "seen", "fallback_kw"),
    [
        ("priority-reserve", COVERING, 72),  # 70, and up to a step of 3
        ("priority-reserve", CHARGING, 0),
        (
            "priority",
            on_small_island(200, 200, wind_kw=500, battery_kw=150, soc=0.9),
            51,
        ),  # if the wind fails
        ("priority", on_small_island(200, 200, wind_kw=200, battery_kw=150, soc=0.9), 0),
        ("priority-reserve", on_small_island(150, 150, battery_kw=-360, load_kw=-60.0), -21),
    ],
)
def test_an_inverters_fallback_is_what_the_island_cannot_do_without(strategy, seen, fallback_kw):
    site = site_of("small-island", strategy, reserve__largest_genset=False, reserve__wind_share=0)
    assert (in_turn(site, seen)[0].module_fallback_kw or (0,) * 3) == pytest.approx((fallback_kw,) * 3)


def test_nor_is_it_a_larger_step_than_gensets_with_no_droop_beside_them_can_take():
    site = site_of("small-island", "priority", reserve__largest_genset=False, reserve__wind_share=0)
    seen = on_small_island(150, 150, battery_kw=450, soc=0.9)
    bare = seen._replace(modules=(seen.modules[0]._replace(droop_armed=False),) * 3)
    assert [sum(in_turn(site, each)[0].module_fallback_kw) for each in (seen, bare)] == pytest.approx(
        [27, 252]
    )


def test_the_winds_fallback_leaves_the_gensets_their_minimum_once_charging_has_stopped():
    assert in_turn(SITE, CHARGING)[0].wind[:2] == (640, 400)
    assert in_turn(SITE, COVERING)[0].wind.fallback_kw == 1210 - 300 - 210


def doubting(snapshot, *doubted, **fields):
    power_kw = snapshot.modules[0].power_kw
    seen = snapshot._replace(modules=(None, *snapshot.modules[1:]), load_kw=snapshot.load_kw - power_kw)
    return seen._replace(doubted=(Doubted(0, *doubted),), missing=("B1",), **fields)


@pytest.mark.parametrize(
    ("seen", "doubted", "told_kw"),
    [
        (CHARGING, (True, None, None), [-30, 0]),
        (CHARGING, (False, None, None), [-80, -80]),
        (CHARGING, (True, -60.0, None), [-10, 0]),
        (CHARGING, (True, None, 22.5), [22.5, 22.5]),
        (COVERING, (True, None, None), [20, 0]),
        (on_small_island(500, 500, battery_kw=450), (True, None, None), [150, 150]),
        (on_small_island(500, 500, battery_kw=435), (True, None, None), [135, 125]),
    ],
)
def test_a_doubted_inverter_eases_to_zero_as_far_as_the_island_can_spare_it(seen, doubted, told_kw):
    decisions = in_turn(SITE, seen, *[doubting(seen, *doubted)] * 2)[1:]
    assert [each.module_kw[0] for each in decisions] == pytest.approx(told_kw)
    assert decisions[-1].module_fallback_kw[0] == pytest.approx(max(0, told_kw[-1]))


def test_one_that_was_never_heard_is_only_armed():
    assert in_turn(SITE, *[doubting(CALM, True, None, None)] * 6)[-1].module_kw == (None, 0, 0)


def test_at_a_wind_farm_it_goes_to_zero_at_once_and_the_park_makes_room_for_its_test():
    site = site_of("wind-farm", "curtailment")
    seen = snapshot_of(site, 0, 50000)
    assert in_turn(site, seen, doubting(seen, True, None, None))[-1].module_kw[0] == 0
    decision = in_turn(site, seen, doubting(seen, True, None, 375.0))[-1]
    assert (decision.module_kw[0], decision.wind.limit_kw) == (375, 49625)


def test_a_genset_that_reports_a_trip_is_not_told_to_stop_for_three_seconds():
    gone = on_small_island(None, 500, wind_kw=250, battery_kw=150)
    assert [each.gensets[0] and each.gensets[0].run for each in in_turn(SITE, CALM, *[gone] * 4)] == [
        True,
        None,
        None,
        None,
        False,
    ]
    back = in_turn(SITE, CALM, gone, CALM)[-1]
    assert (back.gensets[0][:2], back.memory.tracks[0].phase, back.memory.tracks[0].locked_until_s) == (
        (True, True),
        "online",
        None,
    )


@pytest.mark.parametrize(("ready", "reason"), [(True, "as_found"), (False, "tripped")])
def test_one_that_stopped_unseen_tripped_only_if_it_says_so(ready, reason):
    unseen = CALM._replace(gensets=(None, *CALM.gensets[1:]))
    found = on_small_island(None, 325, 325)
    found = found._replace(gensets=(Genset(Engine.STOPPED, 0, ready), *found.gensets[1:]))
    assert (in_turn(SITE, CALM, unseen, found)[-1].memory.tracks[0].locked_until_s is None) == (
        reason == "as_found"
    )


def test_the_dump_load_keeps_its_power_until_the_gensets_can_give_some_up():
    site = site_of("small-island", dump__rated_kw=600)
    seen = on_small_island(150, 150, soc=0.95, load_kw=100.0, dump_kw=200.0)
    roomy = blind(on_small_island(200, 200, soc=0.95, dump_kw=200.0))
    decisions = in_turn(site, seen, blind(seen, 0, 1), roomy)
    assert [each.dump_kw for each in decisions[:2]] == [200, 200]
    assert 100 <= decisions[2].dump_kw < 200


def test_what_the_gensets_have_taken_over_is_no_longer_counted_as_needed():
    relieved = blind(on_small_island(300, 300, battery_kw=210))
    first, *_, last = in_turn(SITE, COVERING, *[relieved] * 6)
    assert last.memory.needed_kw <= last.battery_kw < first.memory.needed_kw
