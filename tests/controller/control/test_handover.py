"""No cliffs, and room for power that must go somewhere."""

import math
from types import SimpleNamespace

import pytest

from controller.control.commands import commands_of
from controller.control.down_reserve import HOLD_S, down_reserve
from controller.control.gensets.commitment import planned_gensets_and_discharge
from controller.control.gensets.loading import within_bounds
from controller.control.memory import CARRYING, Phase
from controller.control.plan import Plan
from controller.control.snapshot import Engine, Genset, Module, Orders, Source
from tests.controller.control.rig import (
    concerns_of,
    example,
    in_turn,
    on_small_island,
    running,
    set_kw,
    site_of,
    snapshot_of,
)

SITE = site_of("small-island")
FARM = site_of("wind-farm", "curtailment")


@pytest.mark.parametrize(
    ("soc", "wind_kw", "settings", "battery_kw"),
    [
        (0.999, 60000, {}, -math.sqrt(2 * 50 * 3600 * 12500 / 90)),
        (0.999, 60000, {"wind__response_s": 30}, -math.sqrt(2 * 50 * 3600 * 12500 / 180)),
        (0.999, 60000, {"wind__response_s": 2}, -math.sqrt(2 * 50 * 3600 * 12500 / 60)),
        (0.201, 0, {}, math.sqrt(2 * 50 * 3600 * 12500 / 90)),
        (0.99, 60000, {}, -10000),
    ],
)
def test_near_an_end_the_power_is_that_of_a_ramp_which_reaches_zero_there(soc, wind_kw, settings, battery_kw):
    site = site_of("wind-farm", "curtailment", **settings)
    assert in_turn(site, snapshot_of(site, 0, wind_kw, soc))[0].battery_kw == pytest.approx(battery_kw)


def test_but_load_that_the_gensets_cannot_carry_is_served_to_the_last():
    assert in_turn(SITE, on_small_island(500, 500, battery_kw=300, soc=0.101))[0].battery_kw == 300


def test_the_battery_moves_at_the_pace_of_the_gensets_response():
    seen = on_small_island(350, 350, available_kw=700)
    for response_s, battery_kw in ((20, -50), (100, -10)):
        assert (
            in_turn(site_of("small-island", gensets__diesel__response_s=response_s), seen)[0].battery_kw
            == battery_kw
        )


def test_charging_stops_only_as_a_slow_park_comes_down():
    seen = on_small_island(150, 150, wind_kw=640, battery_kw=-240, orders=Orders(hold_battery=True))
    decision = in_turn(SITE, seen._replace(wind=Source(640, 640, pace=0.25)))[0]
    assert (decision.wind.limit_kw, decision.battery_kw, set_kw(decision)) == (400, -180, [150, 150])
    assert (decision.reason, decision.grants[-1].free, decision.grants[-1].granted_kw) == (
        "wait_for_park",
        (0, 450, 450),
        -180,
    )
    assert in_turn(SITE, seen)[0].battery_kw == 0


def test_and_so_it_does_behind_an_export_limit():
    seen = snapshot_of(
        FARM, 0, battery_kw=-6000, wind=Source(56000, 56000, pace=0.25), orders=Orders(hold_battery=True)
    )
    assert in_turn(FARM, seen)[0].battery_kw == -4500
    assert in_turn(FARM, seen._replace(wind=Source(50200, 56000, pace=0.25)))[0].battery_kw == 0


def test_gensets_carry_what_a_slow_park_has_yet_to_give_and_the_battery_what_they_cannot():
    decision = in_turn(SITE, on_small_island(450, 450, wind=Source(0, 400, pace=0.25)))[0]
    assert (set_kw(decision), decision.battery_kw) == ([400, 400], 0)
    decision = in_turn(SITE, on_small_island(500, 500, wind=Source(0, 400, pace=0.25), load_kw=1200.0))[0]
    assert (set_kw(decision), decision.battery_kw) == ([500, 500], 100)


def test_far_above_nominal_frequency_a_quick_park_is_not_cut_the_whole_way_in_one_step():
    seen = on_small_island(
        -50, -50, soc=0.95, load_kw=600.0, frequency_hz=51.0, wind=Source(700, 700, pace=0.8)
    )
    assert in_turn(SITE, seen)[0].wind.limit_kw == pytest.approx(300 + 0.25 * 0.8 * 300)


def test_setpoints_add_up_to_a_load_below_the_gensets_minimum():
    assert set_kw(in_turn(SITE, on_small_island(100, 100, soc=0.95))[0]) == [100, 100]


def test_a_park_that_does_not_obey_is_held_to_its_fallback_and_its_excess_is_stored():
    decision = in_turn(FARM, snapshot_of(FARM, 0, wind=Source(58000, 58000, obeys=False)))[0]
    assert (decision.battery_kw, decision.wind.limit_kw) == (-8000, 37500)


def test_on_an_island_its_power_must_be_backed_up():
    seen = on_small_island(325, 325, wind_kw=500)
    assert running(in_turn(SITE, seen)[0]) == 2
    assert running(in_turn(SITE, seen._replace(wind=Source(500, 500, obeys=False)))[0]) == 3


def test_an_unseen_gensets_power_must_be_backed_up():
    seen = on_small_island(300, 300, 300)
    seen = seen._replace(gensets=(None, *seen.gensets[1:]), load_kw=600.0)
    assert [running(in_turn(SITE, seen._replace(unseen_kw=kw))[0]) for kw in (300, 400)] == [2, 3]


def test_the_gensets_keep_room_for_load_that_was_shed():
    seen = on_small_island(300, 300)
    assert [running(in_turn(SITE, seen._replace(shed_kw=kw))[0]) for kw in (300, 400)] == [2, 3]


def test_charging_is_bounded_by_the_gensets():
    site = site_of("small-island", "multifunction", 600, reserve__largest_genset=False)
    assert in_turn(site, on_small_island(480, 480, soc=0.1))[0].grants[0].free.charge_kw == 40


def test_and_by_the_import_limit():
    site = site_of("wind-farm", "curtailment", grid__import_limit_kw=300)
    assert in_turn(site, snapshot_of(site, 0, 1000))[0].grants[0].free.charge_kw == 1300


def test_a_genset_rests_for_its_minimum_down_time_unless_the_lights_depend_on_it():
    site = site_of("small-island", gensets__diesel__min_down_s=600, gensets__diesel__units=["G1", "G2", "G3"])

    def three(*genset_kw, **fields):
        seen = on_small_island(*genset_kw, **fields)
        return seen._replace(gensets=seen.gensets[:3])

    rested = [*[three(200, 200, 200)] * 5, *[three(300, 300, None)] * 30]
    assert running(in_turn(site, *rested, three(490, 490, None))[-1]) == 2
    assert running(in_turn(site, *rested, three(500, 500, None, battery_kw=100))[-1]) == 3


def test_a_breaker_is_not_opened_on_load_until_the_genset_is_overdue():
    def opened_after_s(power_kw):
        decisions = in_turn(SITE, *[on_small_island(200, 200, power_kw)] * 40)
        return next(second for second, each in enumerate(decisions) if not each.gensets[2].close)

    assert (opened_after_s(120), opened_after_s(130)) == (8, 28)


def test_a_genset_that_sequences_itself_is_stopped_only_for_a_reason_that_lasts():
    site = site_of("small-island", gensets__diesel__sequenced_by="genset")
    light, heavy = on_small_island(200, 200, 200), on_small_island(400, 400, 400)
    assert [running(each) for each in in_turn(site, *[light] * 4)] == [3, 3, 3, 2]
    assert {running(each) for each in in_turn(site, light, light, *[heavy] * 5)} == {3}


@pytest.mark.parametrize(("reach", "held_kw"), [(None, 450), ((0.9, 0.2), 405), ((0.36, 1.0), 162)])
def test_the_battery_is_reserve_for_what_its_droop_delivers(reach, held_kw):
    seen = on_small_island(325, 325, modules=(Module(0, 0.9, 150, 150, reach=reach),) * 3)
    assert in_turn(SITE, seen)[0].reserve.battery_kw == pytest.approx(held_kw)


def test_no_inverter_charges_harder_than_the_gensets_could_give_up():
    settings = {"gensets__diesel__online_at_start": ["G1"], "reserve__largest_charging_inverter": True}
    site = site_of(
        "four-diesel", cycle_s=60, reserve__wind_share=0, reserve__largest_genset=False, **settings
    )
    decision = in_turn(site, snapshot_of(site, 4000, 9000, 0.5, ("G1",)))[0]
    assert decision.battery_kw == pytest.approx(-1200, abs=1)
    assert decision.down_reserve == pytest.approx((1200, 1200), abs=1)


def test_the_other_modules_count_for_what_they_could_still_take():
    site = site_of(
        "small-island", cycle_s=60, reserve__largest_charging_inverter=True, gensets__diesel__min_kw=30
    )
    decision = in_turn(site, on_small_island(30, 30, wind_kw=200, available_kw=700, soc=0.3))[0]
    assert decision.battery_kw == pytest.approx(-360, abs=1)  # 120 = 60 + 2 * (150 - 120)


@pytest.mark.parametrize(("soc", "battery_kw", "genset_kw"), [(0.95, 0, 400), (0.5, -350, 300)])
def test_a_share_of_the_load_must_have_somewhere_to_go(soc, battery_kw, genset_kw):
    site = site_of("small-island", cycle_s=60, reserve__load_loss_share=0.8, reserve__wind_share=0)
    decision = in_turn(site, on_small_island(150, 150, wind_kw=200, available_kw=700, soc=soc))[0]
    assert (decision.battery_kw, sum(set_kw(decision))) == pytest.approx((battery_kw, genset_kw), abs=2)
    assert not concerns_of(decision)


def test_it_is_a_concern_when_it_has_not():
    site = site_of("small-island", reserve__load_loss_share=1.0)
    seen = on_small_island(500, 500, wind_kw=200, soc=0.95)
    assert ("reserve.down_short", "") in concerns_of(in_turn(site, seen)[0])
    assert in_turn(SITE, seen)[0].down_reserve is None


def test_nothing_is_sent_to_a_barred_device_or_to_a_genset_that_does_not_obey():
    seen = on_small_island(500, 500, battery_kw=210)
    seen = seen._replace(gensets=(*seen.gensets[:3], Genset(Engine.STOPPED, 0, False, obeys=False)))
    decision = in_turn(SITE, seen)[0]
    sent = commands_of(example("small-island"), decision, {"B2", "G2"})
    assert sent == {
        "B1": (70, 72, None, False),
        "B3": (70, 72, None, False),
        "G1": (True, True, 500),
        "G3": (True, False, 0),
        "wind": (700, 700),
    }
    assert ("genset.not_ready", "G4") not in concerns_of(decision)


def test_a_genset_that_was_told_to_leave_the_bus_is_called_back_when_the_others_trip():
    site = site_of("small-island", gensets__diesel__sequenced_by="genset")
    decisions = in_turn(site, *[on_small_island(200, 200, 200)] * 5, on_small_island(None, None, 500))
    assert [each.gensets[2].run for each in decisions[-2:]] == [False, True]


def test_a_module_that_is_unknown_or_has_no_droop_holds_no_room():
    site, armed = (
        site_of("small-island", reserve__load_loss_share=0.5),
        Module(0, 0.5, 150, 150, reach=(1, 0.6)),
    )
    modules = (None, armed._replace(droop_armed=False), armed)
    assert down_reserve(site, modules, (0, 0, 0), 800, 300) == (400, 390)
    assert down_reserve(site, modules, (0, 0, -100), 800, -20) == (400, 50)


def test_a_genset_that_may_be_booting_is_told_nothing():
    seen = on_small_island(325, 325, wind_kw=250)
    booting = Genset(Engine.STOPPED, 0, False, may_be_booting=True)
    assert in_turn(SITE, seen._replace(gensets=(*seen.gensets[:3], booting)))[0].gensets[3] is None


def test_even_a_genset_that_was_ordered_off_is_called_back_when_the_others_trip():
    site, orders = site_of("small-island", island__min_online=1), Orders(out_of_service=("G1",))
    both, alone = on_small_island(150, 150, orders=orders), on_small_island(300, None, orders=orders)
    decisions = in_turn(site, both, both, alone, alone)
    assert decisions[1].memory.tracks[0].phase is Phase.UNLOADING
    assert decisions[-1].memory.tracks[0].phase in CARRYING


def test_a_rebase_at_a_high_frequency_hands_the_gensets_a_part_of_their_rating_at_most():
    site = site_of("small-island", reserve__largest_genset=False)
    high = on_small_island(50, 50, battery_kw=300, droop_kw=-100, frequency_hz=50.5)
    decision = in_turn(site, *[high] * 6)[-1]
    assert decision.memory.frequency.is_held
    assert decision.battery_kw == pytest.approx(300 - 0.15 * 1000)


def test_what_one_genset_may_not_take_goes_to_the_other_only_as_far_as_its_own_bound():
    now = SimpleNamespace(site=SITE, bounds_kw={0: (0, 200), 1: (0, 420)})
    assert within_bounds(now, {0: 400, 1: 400}) == {0: 200, 1: 420}


def test_weekly_counts_on_the_discharge_in_its_plan():
    plan = Plan("weekly", 0, 1800, 3600, (-50, 120), online=((2,), (1,)))
    wishes = [
        planned_gensets_and_discharge(
            SimpleNamespace(site=SITE, plan=plan, snapshot=SimpleNamespace(utc_s=at_s))
        )
        for at_s in (0, 1800)
    ]
    assert [wish.discharge_kw for wish in wishes] == [0, 120]


@pytest.mark.parametrize(("is_known", "extra_kw"), [(True, 0), (False, 1)])
def test_beside_an_unknown_genset_the_others_make_up_what_a_loading_one_is_behind(is_known, extra_kw):
    def seen(*genset_kw):
        snapshot = on_small_island(*genset_kw, soc=0.95, load_kw=700.0)
        return snapshot if is_known else snapshot._replace(gensets=(*snapshot.gensets[:3], None))

    site = site_of("small-island", island__min_online=3)
    starting = [seen(350, 350)] * 2
    first, second = in_turn(site, *starting, seen(350, 350, 0), seen(350, 350, 0))[-2:]
    assert sum(set_kw(second)) == pytest.approx(700 + extra_kw * set_kw(first)[2], abs=1)


@pytest.mark.parametrize(("frequency_hz", "limit_kw"), [(49.75, 200), (49.65, 400)])
def test_wind_is_not_cut_for_the_minimum_load_while_frequency_sags(frequency_hz, limit_kw):
    seen = on_small_island(50, 50, wind_kw=400, soc=0.95, frequency_hz=frequency_hz)
    assert in_turn(SITE, seen)[0].wind.limit_kw == pytest.approx(limit_kw)


def test_a_nearly_full_module_holds_only_its_own_part_of_the_room():
    site = site_of("small-island", reserve__load_loss_share=0.5)
    modules = (Module(0, 0.949, 150, 150, reach=(1, 1)),) * 3
    stored_kw = 0.001 * 450 * 3600 / HOLD_S
    assert down_reserve(site, modules, (0, 0, 0), 800, 0).held_kw == pytest.approx(stored_kw, rel=0.1)


def test_the_battery_adds_to_its_discharge_only_what_a_slow_park_leaves_uncovered():
    seen = on_small_island(500, 500, battery_kw=100, wind=Source(0, 200, pace=0.25), load_kw=1300.0)
    assert in_turn(SITE, seen)[0].battery_kw == pytest.approx(1300 - 1000 - 0.25 * 200)


@pytest.mark.parametrize(("is_held", "set_to_kw"), [(False, 22), (True, 0)])
def test_a_module_that_asks_for_a_test_gets_it_unless_the_battery_is_held(is_held, set_to_kw):
    seen = on_small_island(325, 325, wind_kw=250, orders=Orders(hold_battery=is_held))
    seen = seen._replace(modules=(seen.modules[0]._replace(test_kw=22.0), *seen.modules[1:]))
    assert in_turn(SITE, seen)[0].module_kw[0] == set_to_kw
