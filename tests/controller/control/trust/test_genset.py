import pytest

from controller.control.snapshot import Engine
from tests.controller.control.trust.rig import Judge

OFF = {"state": "stopped", "power_kw": 0.0, "ready": False}


@pytest.mark.parametrize("with_meter", [True, False])
def test_a_trip_that_nothing_else_shows_is_not_believed(with_meter):
    judge = Judge()
    if not with_meter:
        judge.silent.add("meter")
    judge.run(5).show("G1", **OFF).run()
    assert (judge.snapshot.gensets[0].engine, judge.snapshot.load_kw) == (Engine.ONLINE, 900)
    assert judge.detail("G1") == "says that it is off the bus, yet nothing took over its 325 kW"
    assert judge.run(60).snapshot.gensets[0] is None  # and so it is told nothing


def test_nor_is_an_open_breaker_that_carries_load():
    assert Judge().show("G1", state="running").run().doubts("G1") == [("reading", "")]


@pytest.mark.parametrize(
    "witness",
    [
        lambda judge: judge.at_hz(49.7),
        lambda judge: judge.show("G2", power_kw=500.0),
        lambda judge: judge.show("G1", has_fault=True),
        lambda judge: judge.show("meter", power_kw=600.0),
    ],
    ids=["frequency", "the other genset", "its own alarm", "the meter"],
)
def test_a_trip_with_any_witness_counts_in_the_same_cycle(witness):
    judge = witness(Judge().show("G1", **OFF)).run()
    assert (judge.snapshot.gensets[0].engine, judge.doubts("G1")) == (Engine.STOPPED, [])


@pytest.mark.parametrize(
    ("power_kw", "frequency_hz", "is_believed"),
    [
        (-70, 50, True),
        (-80, 50.05, False),
        (-400, 50.3, True),
        (640, 50, True),
        (660, 49.95, False),
        (900, 49.8, True),
        (2100, 49, False),
    ],
)
def test_reverse_power_and_overload_are_believed_when_frequency_agrees(power_kw, frequency_hz, is_believed):
    judge = Judge().at_hz(frequency_hz).show("G1", power_kw=power_kw).run()
    assert judge.snapshot.gensets[0].power_kw == (power_kw if is_believed else 325)


@pytest.mark.parametrize("fields", [{"state": None}, {"state": "stopped", "power_kw": 60.0}])
def test_a_state_that_cannot_be(fields):
    assert Judge().show("G3", **fields).run().doubts("G3") == [("reading", "")]


@pytest.mark.parametrize(
    ("set_kw", "frequency_hz", "response_s", "found_after_s"),
    [
        (200, 50.1, 20, 20),
        (450, 49.9, 20, 20),
        (200, 50.1, 60, 58),
        (200, 49.9, 20, None),
        (450, 50.1, 20, None),
        (200, 50.04, 20, None),
        (280, 50.1, 20, None),
    ],
)
def test_a_governor_may_oppose_an_error_in_frequency_but_not_feed_it(
    set_kw, frequency_hz, response_s, found_after_s
):
    judge = Judge(gensets__diesel__response_s=response_s).at_hz(frequency_hz).tell("G1", True, True, set_kw)
    assert judge.until_doubted("G1") == found_after_s


def test_one_that_takes_no_setpoint_is_not_held_to_one():
    judge = Judge().at_hz(50.2).show("G1", takes_setpoint=False).tell("G1", True, True, 100.0)
    assert judge.until_doubted("G1") is None


def test_each_relapse_waits_longer_and_a_good_hour_is_forgiven():
    judge = Judge()
    for good_s, wait_s in ((0, 0), (0, 120), (0, 600), (0, 3600), (3500, 3600), (3700, 0)):
        judge.now_s += good_s
        judge.run().tell("G1", True, True, 325.0).errors["G1"] = "refuses writes"
        judge.until_doubted("G1")
        del judge.told["G1"]
        judge.now_s += max(0, wait_s - 10)
        assert judge.until_believed("G1") == (15 if wait_s else 6)


def test_running_time_is_counted_where_there_is_no_hour_meter():
    judge = Judge().show("G1 G3", run_s=None).show("G2", run_s=77.0).run(30)
    assert [genset.run_s for genset in judge.snapshot.gensets[:3]] == [30, 77, 0]


def test_load_that_goes_with_a_trip_was_shed_even_if_no_dip_was_seen():
    judge = Judge().tell("G1", True, True, 325.0).run(5)
    judge.show("G1", **OFF, has_fault=True).show("meter", power_kw=575.0).run(2)
    assert judge.snapshot.shed_kw == 325
    assert [concern.code for concern in judge.found.concerns] == ["island.load_shed"]


@pytest.mark.parametrize(
    ("power_kw", "frequency_hz", "metered_kw", "found_after_s"),
    [(325, 49.8, 950, 4), (325, 49.9, 950, None), (325, 49.8, 910, None), (510, 49.8, 1135, None)],
)
def test_a_power_that_stands_while_frequency_and_the_meter_move_is_frozen(
    power_kw, frequency_hz, metered_kw, found_after_s
):
    judge = Judge().show("G1", power_kw=power_kw).show("meter", power_kw=575 + power_kw).run(2)
    judge.at_hz(frequency_hz).show("meter", power_kw=metered_kw).show("G2", power_kw=325.1)
    assert judge.until_doubted("G1", 9) == found_after_s
    assert judge.show("G1", power_kw=power_kw + 1).until_believed("G1") == (6 if found_after_s else 1)


def test_a_reading_that_stands_in_is_not_fresh():
    judge = Judge()
    assert judge.snapshot.gensets[0].is_fresh
    assert not judge.show("G1", power_kw=None).run().snapshot.gensets[0].is_fresh


@pytest.mark.parametrize("power_kw", [-200, 800])
def test_or_when_the_meter_does(power_kw):
    judge = Judge().show("G1", power_kw=power_kw).show("meter", power_kw=575 + power_kw).run()
    assert judge.snapshot.gensets[0].power_kw == power_kw


def test_zeros_are_not_believed_while_power_is_unaccounted_for_whatever_the_frequency_does():
    judge = Judge().show("G1", **OFF, is_all_zeros=True).at_hz(49.7).run(10)
    assert judge.snapshot.gensets[0] is None
    assert judge.detail("G1") == "shows nothing but zeros, while power is unaccounted for"


def test_zeros_that_the_others_bear_out_are_believed_but_may_still_be_a_boot():
    judge = Judge().show("G1", **OFF, is_all_zeros=True).show("G2", power_kw=640.0).run()
    assert [genset.may_be_booting for genset in judge.snapshot.gensets[:2]] == [True, False]


@pytest.mark.parametrize(("other_kw", "believed_kw"), [(-100.0, -100), (325.0, 325)])
def test_with_no_frequency_reverse_power_counts_if_all_gensets_show_it(other_kw, believed_kw):
    judge = Judge().at_hz(None)
    judge.silent.add("meter")
    judge.run(10).show("G1", power_kw=-100.0).show("G2", power_kw=other_kw).run()
    assert judge.snapshot.gensets[0].power_kw == believed_kw
