"""Each property fails when the controller is given a fault of its kind, and only then."""

import pytest

from controller.control.decision import Concern, ReserveState
from controller.runtime.loop import Controller
from sim_hw.explore.examine import examine
from sim_hw.explore.recovery import recovered_by_s
from sim_hw.explore.shrink import shrink
from sim_hw.hil.runner import run_trial
from tests.sim_hw.explore.support import after_each_cycle, case_of, panic_at_a_loss

SILENT_METER = {"at_s": 11, "do": "go_silent", "device": "meter", "for_s": 6}
TRIP = {"at_s": 11, "do": "trip", "device": "G1"}
FEEDER = {"at_s": 11, "load_kw": 560}
WINDY = {"settings": {"battery.soc_start": 0.95}, "load_kw": 1000.0, "wind_kw": 700.0}
NO_BATTERY = {"battery": None, "devices.B1": None, "devices.B2": None, "devices.B3": None}


def failure_of(case):
    """Its scenario must fail too."""
    failure = examine(case).failure
    assert not run_trial(case.trial(failure.duration_s, failure.expect)).passed
    return failure.property, failure.kind


@pytest.mark.parametrize("events", [(), (SILENT_METER,), (TRIP,)])
def test_a_sound_controller_passes(events):
    assert examine(case_of(*events))[1:] == (None, None)


def test_a_run_ends_once_the_site_has_recovered():
    assert examine(case_of(SILENT_METER)).run.end_s < 60


def test_harm_that_held_commands_avoid(monkeypatch):
    after_each_cycle(monkeypatch, panic_at_a_loss)
    assert failure_of(case_of(SILENT_METER)) == ("no-harm", "a blackout")


def test_harm_that_a_plain_answer_avoids(monkeypatch):
    after_each_cycle(monkeypatch, lambda controller, cycle: controller.channels["wind"].send(700.0, 700.0))
    assert failure_of(case_of(FEEDER, **WINDY))[0] == "rescue"


def test_reserve_that_is_shown_and_is_not_there(monkeypatch):
    def boast(controller, cycle):
        return cycle._replace(decision=cycle.decision._replace(reserve=ReserveState(500, 500, 0)))

    case = case_of(TRIP, settings=NO_BATTERY, load_kw=900.0, wind_kw=0.0)
    verdict = examine(case)
    assert verdict.failure is None and verdict.excused.unavoidable
    after_each_cycle(monkeypatch, boast)
    assert failure_of(case)[0] == "promise"
    lighter = case_of(TRIP, settings=NO_BATTERY | {"simulation.inertia_s": 2.0}, load_kw=900.0, wind_kw=0.0)
    assert examine(lighter).failure is None


def test_the_trip_of_the_only_genset_is_unavoidable():
    one = {"gensets.diesel.online_at_start": ["G1"]}
    verdict = examine(case_of(TRIP, site="four-diesel", settings=one, load_kw=2000.0))
    assert verdict.failure is None and verdict.excused.unavoidable


def test_a_device_that_never_comes_back(monkeypatch):
    lost = set()

    def bear_a_grudge(controller, cycle):
        lost.update({"meter"} & set(cycle.snapshot.missing))
        return cycle._replace(snapshot=cycle.snapshot._replace(missing=tuple(lost)))

    after_each_cycle(monkeypatch, bear_a_grudge)
    assert examine(case_of(SILENT_METER)).failure.property == "recovery"


@pytest.mark.parametrize(
    ("event", "by_s"),
    [
        (SILENT_METER, 137),
        (TRIP, 131),
        (SILENT_METER | {"do": "kill_droop", "device": "B1"}, 737),
        (SILENT_METER | {"do": "ignore_writes", "device": "G1"}, 257),
        (SILENT_METER | {"do": "update_firmware"}, None),
        (TRIP | {"device": "B1"}, None),
    ],
)
def test_the_time_to_recover(event, by_s):
    assert recovered_by_s(case_of(event)) == by_s


@pytest.mark.parametrize(
    ("code", "name"),
    [("control.guard", "guard"), ("control.task_crashed", "crash"), ("device.frozen", "calm")],
)
def test_an_alarm_with_no_cause(monkeypatch, code, name):
    after_each_cycle(monkeypatch, lambda _, cycle: cycle._replace(concerns=(Concern(code, "B1", "so"),)))
    assert failure_of(case_of()) == (name, code)


def test_hunting(monkeypatch):
    def dither(controller, cycle):
        controller.channels["wind"].send(20_000.0 + 5_000 * (round(cycle.snapshot.utc_s) // 2 % 2), 20_000.0)
        return cycle._replace(concerns=())

    after_each_cycle(monkeypatch, dither)
    assert failure_of(case_of(site="wind-farm", wind_kw=30_000.0)) == ("calm", "hunting")


def test_a_start_that_is_undone(monkeypatch):
    def waver(controller, cycle):
        controller.channels["G4"].send(12 < cycle.snapshot.monotonic_s < 20, False, None)
        return cycle._replace(concerns=())

    after_each_cycle(monkeypatch, waver)
    assert failure_of(case_of()) == ("calm", "a start is undone")


def test_export_over_the_limit(monkeypatch):
    after_each_cycle(monkeypatch, lambda controller, cycle: controller.channels["wind"].send(6e4, 6e4))
    full = case_of(site="wind-farm", settings={"battery.soc_start": 1.0}, wind_kw=60_000.0)
    assert failure_of(full)[0] == "export-limit"


def test_a_loop_that_raises_is_a_failure_and_ends_no_search(monkeypatch):
    monkeypatch.setattr(Controller, "act", lambda controller: 1 / 0)
    assert examine(case_of(TRIP)).failure[:2] == ("crash", "ZeroDivisionError")


def test_shrinking_leaves_only_the_cause(monkeypatch):
    after_each_cycle(monkeypatch, panic_at_a_loss)
    case = case_of(
        {"at_s": 10.2, "do": "step_clock", "value": 90, "for_s": 3},
        {"at_s": 10.525, "do": "go_silent", "device": ["meter", "B3"], "for_s": 5.3},
        settings={"simulation.inertia_s": 3.5, "frequency_hz": 60.0},
    )
    shrunk, verdict = shrink(case, examine(case))
    assert shrunk == case_of(SILENT_METER)
    assert verdict.failure.property == "no-harm"
