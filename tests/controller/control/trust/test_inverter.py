import math

import pytest

from controller.control.snapshot import Doubted
from tests.controller.control.trust.rig import DROOP, Judge

NOT_FOLLOWING = "device.not_following"


def module(judge):
    return judge.snapshot.modules[0]


def obey(judge):
    """B1 is sent its test, and gives it."""
    doubted = judge.snapshot.doubted
    test_kw = doubted[0].test_kw if doubted else module(judge).test_kw
    if test_kw is not None:
        judge.tell("B1", test_kw).show("B1", power_kw=test_kw)
    return not judge.doubts("B1")


def test_its_own_report_of_a_trip_counts_at_once_and_the_load_stays_as_it_was():
    judge = Judge().show("B1", power_kw=-150.0).show("meter", power_kw=750.0).run(2)
    judge.show("B1", unavailable="is faulted").run()
    assert (module(judge), judge.snapshot.load_kw, judge.snapshot.unseen_kw) == (None, 750, 0)
    assert judge.snapshot.doubted == (Doubted(0, True, None, None),)
    assert judge.show("B1", power_kw=0.0).run(3).snapshot.doubted == (Doubted(0, True, 0.0, None),)


@pytest.mark.parametrize(
    "fields", [{"unavailable": "is in an unknown state"}, {"soc": None}, {"soc": 1.01}, {"soc": -0.1}]
)
def test_one_reading_that_says_nothing_is_ridden_out(fields):
    assert Judge().show("B1", **fields).run().doubts("B1") == [("reading", "")]


@pytest.mark.parametrize(
    ("told_kw", "power_kw", "loss", "limits_kw"),
    [(-100, 0, "charge", (0, 150)), (-100, -40, "charge", (40, 150)), (100, 30, "discharge", (150, 30))],
)
def test_one_that_gives_too_little_loses_only_that_direction(told_kw, power_kw, loss, limits_kw):
    judge = Judge().tell("B1", told_kw).show("B1", power_kw=power_kw)
    assert judge.until_doubted("B1") == 5
    assert (judge.doubts("B1"), module(judge)[2:4]) == ([(loss, NOT_FOLLOWING)], limits_kw)
    assert judge.snapshot.missing == ("B1",)
    judge.tell("B1", power_kw)
    assert judge.until(lambda judge: module(judge).test_kw is not None) == 60
    assert module(judge).test_kw == power_kw + math.copysign(22.5, told_kw)
    obey(judge)
    assert judge.until(obey) == 3
    assert module(judge)[2:4] == (150, 150)


@pytest.mark.parametrize(("told_kw", "power_kw"), [(0, -60), (50, 100), (-100, 20)])
def test_one_that_gives_what_was_not_asked_loses_everything_until_it_passes_a_test(told_kw, power_kw):
    judge = Judge().tell("B1", told_kw).show("B1", power_kw=power_kw)
    judge.until_doubted("B1")
    assert (judge.doubts("B1"), module(judge)) == ([("everything", NOT_FOLLOWING)], None)
    assert judge.detail("B1") == f"gives {power_kw} kW when set to {told_kw} kW"
    judge.tell("B1", 0.0).show("B1", power_kw=0.0)
    assert judge.until(lambda judge: judge.snapshot.doubted[0].test_kw) == 60
    assert judge.snapshot.doubted == (Doubted(0, True, None, 22.5),)
    # It stays at zero, and so fails.
    assert judge.tell("B1", 22.5).until(lambda judge: judge.snapshot.doubted[0].test_kw is None) == 3
    assert judge.tell("B1", 0.0).until(obey) == 60 + 3 + 5


@pytest.mark.parametrize(
    ("soc", "others_kw", "discharge_kw", "test_kw"),
    [(0.4, 0, 150, -22.5), (0.4, 50, 150, 22.5), (0.6, -50, 150, -22.5), (0.6, 50, 10, -22.5)],
)
def test_a_test_goes_the_banks_way_or_towards_half_charge(soc, others_kw, discharge_kw, test_kw):
    judge = Judge().tell("B1", 0.0).show("B1", power_kw=-60.0, soc=soc, discharge_kw=discharge_kw)
    judge.tell("B2", others_kw).show("B2", power_kw=others_kw).until(lambda judge: judge.snapshot.doubted)
    assert judge.run(60).snapshot.doubted[0].test_kw == test_kw


def test_a_test_that_the_step_puts_off_is_dropped_and_offered_again():
    judge = Judge().tell("B1", 0.0).show("B1", power_kw=-60.0)
    judge.until(lambda judge: judge.snapshot.doubted and judge.snapshot.doubted[0].test_kw)
    assert judge.until(lambda judge: judge.snapshot.doubted[0].test_kw is None) == 13
    assert judge.until(lambda judge: judge.snapshot.doubted[0].test_kw) == 60


@pytest.mark.parametrize(
    ("told_kw", "soc", "loss", "then_soc"), [(-100, 0.85, "charge", 0.83), (100, 0.2, "discharge", 0.22)]
)
def test_one_that_stops_near_an_end_is_full_or_empty_and_raises_no_alarm(told_kw, soc, loss, then_soc):
    judge = Judge().show("B1", soc=soc, unavailable="is off").run().show("B1", unavailable=None).run(6)
    judge.tell("B1", told_kw).run(6)
    assert (judge.doubts("B1"), judge.snapshot.missing) == ([(loss, "")], ())
    assert not judge.tell("B1", 0.0).show("B1", soc=then_soc).run().doubts("B1")
    # Next time its power fades towards where it stopped: 2 points of 450 kWh, over 120 s from 450 kW.
    fading_kw = math.sqrt(2 * 0.01 * 450 * 3600 * 450 / 120) / 3
    judge.show("B1", soc=(soc + then_soc) / 2).run()
    assert module(judge)[2 if loss == "charge" else 3] == pytest.approx(fading_kw)
    assert judge.show("B1", soc=soc).run().snapshot.modules[0][2 if loss == "charge" else 3] == 15
    assert module(judge.show("B1", soc=2 * soc - then_soc).run())[2:4] == (150, 150)


@pytest.mark.parametrize(("power_kw", "is_doubted"), [(92, False), (90, True), (108, False), (110, True)])
def test_it_may_be_six_per_cent_off(power_kw, is_doubted):
    assert bool(Judge().tell("B1", 100.0).show("B1", power_kw=power_kw).until_doubted("B1", 20)) == is_doubted


def test_a_slow_inverter_is_not_a_disobedient_one():
    judge = Judge().tell("B1", 150.0)
    for second in range(1, 40):
        assert not judge.show("B1", power_kw=150 * (1 - math.exp(-second / 8))).run().doubts("B1")


@pytest.mark.parametrize(("told_kw", "limits"), [(100, {"discharge_kw": 0.0}), (-100, {"charge_kw": 0.0})])
def test_nor_is_one_that_says_that_it_cannot(told_kw, limits):
    assert Judge().tell("B1", told_kw).show("B1", **limits).until_doubted("B1", 20) is None


@pytest.mark.parametrize(
    ("frequency_hz", "told_kw", "power_kw"),
    [(49.7, 140, 60), (49.7, 0, 60), (50.3, -140, -60), (50.3, 0, -60)],
)
def test_off_frequency_it_may_add_its_droop_to_the_setpoint_or_to_its_old_power(
    frequency_hz, told_kw, power_kw
):
    judge = Judge().tell("B1", 0.0).run(3).at_hz(frequency_hz).show("B1", power_kw=power_kw).run()
    assert judge.tell("B1", told_kw).until_doubted("B1", 60) is None
    assert module(judge).droop_kw == pytest.approx(power_kw)
    assert judge.at_hz(50.0).until_doubted("B1") == 5


def test_but_it_may_not_feed_the_error():
    judge = Judge().tell("B1", 0.0).run(3).at_hz(49.88).show("B1", power_kw=-60.0)
    assert module(judge.run()).is_out_of_phase
    assert judge.until_doubted("B1") == 6


def test_limits_tighten_at_once_and_are_released_after_ten_seconds():
    judge = Judge().show("B1", charge_kw=20.0, discharge_kw=30.0).run()
    assert module(judge)[2:4] == (20, 30)
    judge.show("B1", charge_kw=150.0, discharge_kw=150.0)
    assert judge.until(lambda judge: module(judge)[2:4] == (150, 150)) == 11


def test_a_charge_that_jumps_up_is_believed_only_ten_points_beyond_the_count():
    judge = Judge().show("B1", soc=0.9).show("B2", soc=0.3).show("B3", soc=0.69).run()
    assert [each.soc for each in judge.snapshot.modules] == pytest.approx([0.7, 0.3, 0.69], abs=1e-4)
    assert [judge.doubts(name) for name in ("B1", "B3")] == [[("nothing", "battery.soc_doubtful")], []]
    assert judge.snapshot.missing == ()


def test_the_count_follows_the_power():
    judge = Judge().show("B1", power_kw=-150.0).run(720)  # 30 kWh, of which 94.9 % reach the cells
    assert "the energy counted gives 79%" in judge.detail("B1")


def test_between_whole_per_cents_the_charge_is_counted():
    judge = Judge().show("B1", soc_step=0.01, power_kw=135 * 0.9**0.5).run(10)
    assert module(judge).soc == pytest.approx(0.6 - 135 * 10 / 3600 / 150)
    assert module(judge.run(100)).soc == pytest.approx(0.595)


@pytest.mark.parametrize(
    ("droop", "reach", "doubts"),
    [
        (DROOP, (1, 1), []),
        (DROOP._replace(under_share=0.02, over_share=0.05), (0.9, 0.36), [("nothing", "")]),
        (DROOP._replace(response_s=5.0), (0.37, 0.37), [("nothing", "battery.droop_weak")]),
        (None, None, [("reserve", "battery.droop_unarmed")]),
    ],
)
def test_a_droop_is_reserve_for_what_it_gives_within_half_a_second_and_one_hertz(droop, reach, doubts):
    judge = Judge().show("B1", droop=droop).run()
    assert (module(judge).reach, module(judge).droop_armed, judge.doubts("B1")) == (
        reach,
        bool(reach),
        doubts,
    )
    assert judge.snapshot.missing == (() if reach else ("B1",))


def test_a_refusal_is_explained_and_a_weak_droop_is_waited_for_while_a_better_is_offered():
    judge = (
        Judge()
        .show("B1", droop=DROOP._replace(under_share=0.05), has_refused_droop=True, is_arming=True)
        .run()
    )
    assert (judge.snapshot.is_arming, judge.snapshot.missing) == (True, ("B1",))
    assert judge.detail("B1") == (
        "refused the droop that it was asked for, and has a droop of 5 % and 0.2 s, so 36% of"
        " its rating is reserve"
    )
    assert not judge.show("B1", droop=DROOP).run().snapshot.is_arming


def test_where_the_battery_is_no_reserve_its_droop_is_nobodys_concern():
    assert Judge(reserve__battery_counts=False).show("B1", droop=None).run().found.verdicts == ()


def swung(*samples, **fields):
    judge = Judge().show("B1", **fields).tell("B1", 0.0).run(3)
    for frequency_hz, power_kw in samples:
        judge.at_hz(frequency_hz).show("B1", power_kw=power_kw).run()
    return judge


@pytest.mark.parametrize(
    ("samples", "is_dead"),
    [
        ([(49.6, 0)], False),
        ([(49.6, 0), (49.8, 0)], True),
        ([(50.4, 0), (50.2, 0)], True),
        ([(49.2, 0)], True),
        ([(49.2, 20)], False),
        ([(49.2, 0), (49.8, 30)], False),
        ([(49.2, 40), (49.8, 30)], False),
        ([(49.6, 0), (49.7, 60), (49.8, 0)], False),
        ([(49.8, 0)] * 5, False),
        ([(49.6, 0), (49.89, 0)], False),
        ([(49.6, 0), *[(50, 0)] * 11, (49.8, 0)], False),
        ([(0, 0)] * 3, False),
    ],
)
def test_a_droop_is_written_off_on_two_readings_or_on_one_that_asks_for_all_of_it(samples, is_dead):
    assert module(swung(*samples)).droop_armed != is_dead


@pytest.mark.parametrize(
    "fields", [{"soc": 0.11}, {"discharge_kw": 0.0}, {"droop": DROOP._replace(response_s=10.0)}]
)
def test_not_if_it_could_not_have_answered(fields):
    assert module(swung((49.6, 0), (49.6, 0), **fields)).droop_armed


def test_a_dead_droop_gets_another_chance_after_ten_minutes():
    judge = swung((49.2, 0))
    assert judge.doubts("B1") == [("reserve", "battery.droop_unarmed")]
    assert judge.at_hz(50.0).until_believed("B1") == 601


def test_a_full_battery_is_not_topped_up_for_every_count_that_it_loses():
    judge = Judge()
    can_charge = [
        module(judge.show("B1", soc=soc).run()).charge_kw > 0 for soc in (0.949, 0.95, 0.949, 0.947)
    ]
    assert can_charge == [True, False, False, True]
