"""The hand-over between droop and set-points, on `small-island`, whose droop of 1 % gives 900 kW a hertz."""

import pytest

from controller.control.snapshot import Engine, Genset
from tests.controller.control.rig import concerns_of, in_turn, on_small_island, set_kw, site_of

SITE = site_of("small-island")
CALM = on_small_island(325, 325, wind_kw=250)


def off(*genset_kw, hz, centre_kw=0.0, **fields):
    """The battery gives its droop on top of `centre_kw`."""
    droop_kw = -900 * (hz - 50 - (0.1 if hz > 50 else -0.1))
    return on_small_island(
        *genset_kw, battery_kw=centre_kw + droop_kw, droop_kw=droop_kw, frequency_hz=hz, **fields
    )


def test_a_setpoint_rises_by_most_of_the_headroom_that_is_measured_and_the_battery_takes_the_rest():
    decision = in_turn(SITE, CALM, off(None, 400, hz=49.6, wind_kw=250))[-1]
    assert set_kw(decision) == [pytest.approx(325 + 0.7 * 100)]
    assert decision.battery_kw == pytest.approx(670 - 395)


def test_an_overloaded_genset_is_set_back_but_not_on_the_first_reading():
    overloaded = off(None, 540, hz=49.75, wind_kw=250)
    decisions = in_turn(SITE, CALM, overloaded, overloaded, off(None, 640, hz=49.75, wind_kw=250))
    assert [set_kw(each)[0] for each in decisions[1:]] == pytest.approx([325, 325 - 48, 325 - 48 - 60])


@pytest.mark.parametrize("spent", [{"hz": 49.1, "centre_kw": -400}, {"hz": 49.4}, {"hz": 49.75, "soc": 0.1}])
def test_once_the_battery_has_no_more_to_give_a_genset_may_carry_104_per_cent(spent):
    assert set_kw(in_turn(SITE, CALM, off(None, 510, **spent))[-1]) == [pytest.approx(325 + 7)]


def test_a_short_cycle_moves_the_setpoint_no_faster():
    site = site_of("small-island", cycle_s=0.2)
    assert set_kw(in_turn(site, CALM, off(None, 400, hz=49.6, wind_kw=250))[-1]) == [pytest.approx(325 + 14)]


def test_a_long_cycle_takes_no_notice_of_frequency():
    site = site_of("small-island", cycle_s=60)
    assert set_kw(in_turn(site, CALM, off(None, 400, hz=49.6, wind_kw=250))[-1]) == [500]


def test_what_one_genset_may_not_take_goes_to_the_other():
    decision = in_turn(SITE, CALM, off(490, 300, hz=49.89, wind_kw=250))[-1]
    assert set_kw(decision) == pytest.approx([332, 799 - 332 - decision.battery_kw])


def test_a_genset_that_is_driven_backwards_is_set_up_while_the_battery_can_take_more():
    light = on_small_island(150, 150)
    assert set_kw(in_turn(SITE, light, off(-25, 200, hz=50.3))[-1])[0] == pytest.approx(150 + 0.7 * 40)
    assert set_kw(in_turn(SITE, light, off(-25, 200, hz=50.3, soc=0.95))[-1])[0] < 150


def stuck(seconds, site=SITE, hz=49.7):
    """The wind has gone, and the battery goes on from charging 240 kW whatever it is told."""
    charging = on_small_island(150, 150, wind_kw=640, battery_kw=-240)
    held = off(*[(700 + 240 - 900 * (49.9 - hz)) / 2] * 2, hz=hz, centre_kw=-240)
    return in_turn(site, charging, *[held] * seconds)[1:]


def test_gensets_take_over_what_a_holding_inverter_still_draws_so_that_frequency_comes_back():
    decisions = stuck(4)
    assert [each.memory.frequency.is_held for each in decisions] == [False, False, True, True]
    assert [sum(set_kw(each)) for each in decisions] == pytest.approx([468, 636, 804, 940])
    assert not in_turn(SITE, on_small_island(470, 470, battery_kw=-240), memory=decisions[-1].memory)[
        0
    ].memory.frequency.is_held


def test_an_inverter_that_follows_is_not_taken_to_hold():
    decisions = in_turn(SITE, CALM)
    for _ in range(10):
        seen = off(325, 325, hz=49.8, centre_kw=decisions[-1].battery_kw)
        decisions += in_turn(SITE, seen, memory=decisions[-1].memory)
    assert not any(each.memory.frequency.is_held for each in decisions)


def test_it_is_rebased_only_if_that_fails_and_frequency_is_far_off():
    def rebases(decisions):
        return [second for second, each in enumerate(decisions) if each.rebase]

    assert rebases(stuck(10, hz=49.6)) == [4, 6, 8]
    assert rebases(stuck(30, hz=49.7)) == []
    assert rebases(stuck(30, site_of("small-island", control__droop_rebase=False), hz=49.6)) == []


def test_or_if_gensets_that_take_no_setpoint_are_overloaded():
    seen = off(540, 540, hz=49.8)
    seen = seen._replace(gensets=(*[Genset(Engine.ONLINE, 540, takes_setpoint=False)] * 2, *seen.gensets[2:]))
    assert [each.rebase for each in in_turn(SITE, CALM, *[seen] * 5)] == [False] * 5 + [True]


def test_low_frequency_lets_no_genset_be_relieved_by_power_that_has_not_come():
    site = site_of("small-island", "priority", reserve__largest_genset=False, reserve__wind_share=0)
    seen = on_small_island(400, 400, soc=0.9)
    assert in_turn(site, seen)[0].battery_kw == 50
    assert in_turn(site, off(400, 400, hz=49.88, soc=0.9))[0].battery_kw == pytest.approx(18)


def test_no_genset_leaves_while_frequency_is_low():
    assert in_turn(SITE, on_small_island(200, 200, 200))[0].memory.tracks[2].phase == "unloading"
    assert in_turn(SITE, off(200, 200, 200, hz=49.85))[0].memory.tracks[2].phase == "online"


def test_an_error_that_outlasts_the_gensets_response_trims_the_load_and_unwinds_at_once():
    low, high = CALM._replace(frequency_hz=49.92), CALM._replace(frequency_hz=50.04)
    totals_kw = [sum(set_kw(each)) for each in in_turn(SITE, *[low] * 80, *[high] * 30)]
    assert totals_kw[37:41] == pytest.approx([650, 654, 658, 662])
    assert totals_kw[79:82] == pytest.approx([750, 746, 742])
    assert totals_kw[-1] == 650
    assert sum(set_kw(in_turn(SITE, *[high] * 80)[-1])) == 650


@pytest.mark.parametrize(
    ("swing_hz", "every_s", "swings", "share"),
    [
        (0.3, 1, 5, 0.02),
        (0.3, 1, 4, None),
        (0.2, 1, 9, None),
        (0.3, 7, 5, 0.02),
        (0.3, 9, 9, None),
        (0.3, 1, 10, 0.04),
        (0.3, 1, 20, 0.05),
    ],
)
def test_a_droop_that_swings_is_softened(swing_hz, every_s, swings, share):
    snapshots = []
    for number in range(swings):
        snapshots += [off(325, 325, hz=50 + swing_hz * (-1) ** number), *[CALM] * (every_s - 1)]
    decision = in_turn(SITE, *snapshots, CALM)[-1]
    assert decision.memory.frequency.droop_share == share
    assert (("battery.droop_softened", "") in concerns_of(decision)) == bool(share)
    later = decision.memory._replace(last_s=decision.memory.last_s + 86400)
    assert in_turn(SITE, CALM, memory=later)[0].memory.frequency.droop_share is None


@pytest.mark.parametrize(
    ("overload_s", "power_kw", "set_back_s"), [(10, 540, 3), (30, 540, 22), (10, 521, None)]
)
def test_with_nothing_left_to_help_load_is_shed_rather_than_a_genset_lost(overload_s, power_kw, set_back_s):
    site = site_of("small-island", gensets__diesel__overload_s=overload_s)
    decisions = in_turn(site, CALM, *[off(None, power_kw, hz=49.8, soc=0.1)] * 30)[1:]
    lowered = [(second, set_kw(each)[0]) for second, each in enumerate(decisions) if set_kw(each)[0] < 325]
    assert lowered[:1] == ([] if set_back_s is None else [(set_back_s, 265)])


def test_so_is_one_whose_power_keeps_feeding_the_error():
    seen = off(325, 325, hz=50.15)
    odd = [module._replace(is_out_of_phase=True) for module in seen.modules]
    alone = seen._replace(modules=(odd[0], *seen.modules[1:]))
    assert in_turn(SITE, *[alone] * 5)[-1].memory.frequency.droop_share is None
    seen = seen._replace(modules=tuple(odd))
    assert [each.memory.frequency.droop_share for each in in_turn(SITE, *[seen] * 3)] == [None, None, 0.02]
    assert "softened to 2 %" in in_turn(SITE, *[seen] * 3)[-1].concerns[-1].detail


def test_no_setpoint_is_moved_on_a_stale_reading():
    seen = off(None, 540, hz=49.75, wind_kw=250)
    seen = seen._replace(
        gensets=(seen.gensets[0], seen.gensets[1]._replace(is_fresh=False), *seen.gensets[2:])
    )
    assert set_kw(in_turn(SITE, CALM, *[seen] * 4)[-1]) == [325]


def test_no_rebase_takes_away_what_the_droop_is_giving():
    assert not any(each.rebase for each in stuck(10, hz=49.5))
