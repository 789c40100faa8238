import pytest

from controller.control.trust.device import is_closing
from tests.controller.control.trust.rig import Judge

EVERY_ROLE = ["B1", "G1", "wind", "meter", "dump"]


def with_every_role():
    return Judge("small-island", dump__rated_kw=200, devices__dump={"role": "dump", "address": "127.0.0.1:1"})


def test_a_healthy_plant_is_believed_at_once():
    judge = with_every_role().show("dump", power_kw=100.0).show("meter", power_kw=800.0).run()
    snapshot = judge.snapshot
    assert (judge.found.verdicts, judge.found.barred, snapshot.missing) == ((), frozenset(), ())
    assert (snapshot.load_kw, snapshot.dump_kw, snapshot.frequency_hz, snapshot.wind_speed_ms) == (
        800,
        100,
        50,
        9,
    )


@pytest.mark.parametrize("name", EVERY_ROLE)
def test_silence_is_ridden_out_for_3_s_and_ends_after_5_s_of_good_readings(name):
    judge = with_every_role()
    judge.silent.add(name)
    assert judge.until_doubted(name) == 4
    assert (judge.doubts(name), judge.snapshot.missing) == ([("everything", "device.silent")], (name,))
    assert judge.detail(name) == "is silent: no reply"
    assert judge.found.barred == ({name} if name != "meter" else set())
    judge.silent.clear()
    assert not judge.run().found.barred
    assert judge.until_believed(name) == 5


@pytest.mark.parametrize("name", EVERY_ROLE)
@pytest.mark.parametrize("power_kw", [None, 1e6, -1e6])
def test_nonsense_is_set_aside_with_no_alarm_until_it_lasts(name, power_kw):
    judge = with_every_role()
    before = judge.snapshot
    judge.show(name, power_kw=power_kw).run()
    assert (judge.doubts(name), judge.found.concerns) == ([("reading", "")], [])
    assert (judge.snapshot.load_kw, judge.snapshot.missing) == (before.load_kw, ())
    assert judge.until_doubted(name) == 3
    assert judge.doubts(name) == [("everything", "device.implausible")]
    assert not judge.found.barred


@pytest.mark.parametrize(
    ("name", "power_kw", "is_believed"),
    [
        *(("B1", 194, True), ("B1", 196, False), ("B1", -194, True), ("B1", -196, False)),
        *(("wind", -34, True), ("wind", -36, False), ("dump", -9, True), ("dump", -11, False)),
    ],
)
def test_the_plausible_range(name, power_kw, is_believed):
    assert (not with_every_role().show(name, power_kw=power_kw).run().doubts(name)) == is_believed


def test_a_booting_inverters_zeros_are_no_trip():
    judge = Judge().show("B1", is_blank=True, unavailable="is off", soc=0.0).run()
    assert (judge.doubts("B1"), judge.snapshot.modules[0].soc) == ([("reading", "")], 0.6)


def test_a_heartbeat_must_move():
    judge = Judge()
    for beat in range(8):
        assert not judge.show("G1", heartbeat=beat).run().doubts("G1")
    assert judge.until_doubted("G1") == 4
    assert judge.doubts("G1") == [("everything", "device.frozen")]


def test_another_identity_bars_a_device_but_a_blank_part_of_it_does_not():
    judge = Judge().show("B1", identity=("maker", None, "1.0", None)).run()
    assert not judge.doubts("B1")
    judge.show("B1", identity=("maker", "other", "1.0", "serial")).run(100)
    assert (judge.doubts("B1"), judge.found.barred) == ([("everything", "device.changed")], {"B1"})
    assert judge.detail("B1") == "was 'maker model 1.0 serial' and is now 'maker other 1.0 serial'"


@pytest.mark.parametrize(("accepted", "barred"), [(False, {"G1"}), (True, set())])
def test_a_device_with_no_watchdog_needs_consent(accepted, barred):
    judge = Judge(devices__G1__accept_no_watchdog=accepted).show("G1 meter", has_watchdog=False).run()
    assert (judge.found.barred, set(judge.snapshot.missing)) == (barred, barred)


def test_what_a_device_holds_counts_only_while_we_write_to_it():
    judge = Judge().show("G1", not_in_force="watchdog_s")
    assert judge.until_doubted("G1", 30) is None
    assert judge.tell("G1", True, True, 325.0).until_doubted("G1") == 5
    assert judge.detail("G1") == "takes our writes, but watchdog_s does not hold them"


def test_refused_writes_cost_a_genset_its_obedience_but_not_its_reading():
    judge = Judge().tell("G1", True, True, 325.0)
    judge.errors["G1"] = "refuses writes"
    assert judge.until_doubted("G1") == 5
    assert (judge.doubts("G1"), judge.detail("G1")) == (
        [("obedience", "device.not_in_force")],
        "refuses writes",
    )
    genset = judge.snapshot.gensets[0]
    assert (genset.power_kw, genset.ready, genset.obeys, judge.snapshot.load_kw) == (325, False, False, 900)
    judge.silent.add("G1")
    assert judge.run(4).doubts("G1") == [("everything", "device.silent")]


def test_the_first_of_a_causes_faults_stands():
    judge = Judge().show("B1", unavailable="is faulted").run().show("B1", unavailable=None, power_kw=None)
    assert judge.run(10).doubts("B1") == [("everything", "device.unavailable")]


@pytest.mark.parametrize(
    ("was_kw", "now_kw", "goal_kw", "elapsed_s", "closes"),
    [
        (0, 11, 100, 1, True),
        (0, 9, 100, 1, False),
        (100, 89, 0, 1, True),
        (0, -20, 100, 1, False),
        (0, 51, 100, 60, True),
        (0, 49, 100, 60, False),
        (5, 5, 5, 1, False),
        (0, 0, 9, 0, False),
    ],
)
def test_closing_on_a_goal_within_ten_seconds(was_kw, now_kw, goal_kw, elapsed_s, closes):
    assert is_closing(was_kw, now_kw, goal_kw, elapsed_s, 10) == closes


def test_a_write_that_does_not_hold_is_named_as_the_cause_when_a_park_strays():
    judge = Judge().tell("wind", 0.0, 0)
    assert judge.run(16).show("wind", not_in_force="limit_kw").until_doubted("wind") == 2
    assert "limit_kw does not hold" in judge.detail("wind")
