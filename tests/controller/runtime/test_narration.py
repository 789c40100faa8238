"""The words of the log and the status must be true at the time when they are read."""

from itertools import groupby
from pathlib import Path

import pytest

import config
from controller.control.diesel_off.records import Why
from controller.control.reasons import Reason
from controller.control.snapshot import Engine, Genset, Snapshot
from controller.runtime.narration import diesel_off, reasons
from controller.runtime.narration.narrator import Narrator
from controller.runtime.status.builder import status_of
from sim_hw.hil.virtual_time import run_in_virtual_time
from tests.controller.runtime.rig import bench, command_json, cycles_of, island, on_island, played

BLIND = Snapshot(0, 0, None, (None,) * 3, (None,) * 4)


def with_first(snapshot, genset):
    return snapshot._replace(gensets=(genset, *snapshot.gensets[1:]))


def alarms(made):
    return [event.code for event in made.events if event.severity != "INFO"]


def genset_lines(made):
    return [event.text for event in made.events if event.code.startswith("genset.")]


def test_in_shadow_a_start_that_is_never_sent_is_told_once_and_never_fails(tmp_path):
    made = played(island(control__cycle_s=5), [(on_island(490, 490), 200)], tmp_path, shadow=True)
    assert alarms(made) == ["reserve.short"]
    assert "starting" not in made.lines("reserve.short")[0]
    assert genset_lines(made) == [
        "would start G3: reserve is 30 kW short (500 kW needed; load 980 kW, wind 0 kW)"
    ]
    third = command_json("status", "--data-dir", tmp_path)["gensets"][2]
    assert (third["phase"], third["why"]) == ("stopped", "would start: the reserve needs it")
    assert command_json("replay", "--data-dir", tmp_path)["differences"] == 0


def test_in_shadow_the_stops_of_others_are_no_trips_and_ours_never_fail():
    cooling = with_first(on_island(None, 300, 300), Genset(Engine.RUNNING, 0.0))
    script = [(on_island(200, 200, 200), 100), (cooling, 20), (on_island(None, 300, 300), 20)]
    made = played(island(control__cycle_s=5), script, shadow=True)
    assert alarms(made) == []
    wish, *moves = genset_lines(made)
    assert wish.startswith("would stop G3: without it,")
    assert moves == ["G1 has left the bus", "G1 has stopped"]
    assert made.lines("battery.duty")[0].startswith("battery would be ")


@pytest.mark.parametrize(("was_in_auto", "trips"), [(True, 1), (False, 0)])
def test_in_shadow_a_shutdown_is_a_trip_and_a_stop_in_manual_is_not(was_in_auto, trips):
    before = with_first(on_island(200, 200, 200), Genset(Engine.ONLINE, 200.0, ready=was_in_auto))
    after = with_first(on_island(None, 300, 300), Genset(Engine.STOPPED, 0.0, ready=False))
    assert len(played(island(), [(before, 5), (after, 5)], shadow=True).lines("genset.tripped")) == trips


def test_the_safe_state_s_alarm_claims_only_what_was_sent():
    site, cycles = cycles_of("""
        format = 1
        description = "every link is lost"
        site = "small-island"
        duration_s = 20
        start = { load_kw = 900, wind_kw = 250 }
        expect = [{ alarm = "control.safe_state" }]
        [[event]]
        at_s = 10
        do = "unplug"
        device = ["G1", "G2", "G3", "G4", "B1", "B2", "B3", "wind", "meter"]
    """)
    assert cycles[-1].sent == {}
    alarm = {"code": "control.safe_state", "subject": "", "text": "", "cleared_s": None}
    [shown] = status_of(site, cycles[-1], False, [alarm], [])["alarms"]
    assert shown["now"].startswith("nothing can be sent")
    watching = played(island(), [(on_island(300, 300), 5), (BLIND, 5)], shadow=True)
    assert watching.lines("control.safe_state")[0].endswith("sends nothing")


def test_a_genset_s_reason_ends_with_its_cause():
    async def run():
        async with bench(island(control__cycle_s=60)) as made:

            async def third(snapshot, cycles):
                await made.hold(snapshot, cycles)
                genset = made.supervisor.status()["gensets"][2]
                return genset["phase"], genset["reason"], genset["why"]

            made.supervisor.orders.give("keep-on", "G3", 3600, "me")
            await third(on_island(300, 300), 2)
            assert await third(on_island(200, 200, 200), 3) == ("online", "order", "by order")
            made.supervisor.orders.cancel(None, "me")
            assert "order" not in str(await third(on_island(200, 200, 200), 1))
            assert await third(on_island(400, 400, 400), 1) == (
                "online",
                "reserve_short",
                "the reserve needs it",
            )
            assert "it tripped; it will not be started for" in (await third(on_island(300, 300), 3))[2]
            assert await third(on_island(300, 300), 120) == ("stopped", "not_needed", "ready to start")

    run_in_virtual_time(run())


def test_an_old_alarm_says_how_things_stand_now():
    script = [
        (on_island(300, 300), 5),
        (on_island(None, 500, battery_kw=100), 5),
        (on_island(None, 300, 300), 60),
    ]

    async def run():
        async with bench(island()) as made:
            for snapshot, cycles in script:
                await made.hold(snapshot, cycles)
            return made.supervisor.status()["alarms"]

    [trip] = run_in_virtual_time(run())
    assert "starting G3" in trip["text"]
    assert (
        trip["now"]
        == "G2 and G3 online; the battery holds 100 kW of the 500 kW reserve; no genset is starting"
    )


def story_of(scenario):
    """The site, each cycle's status and the narrator's lines, through a shipped scenario."""
    site, cycles = cycles_of((Path(config.__path__[0]) / "scenarios" / f"{scenario}.toml").read_text())
    narrator = Narrator(site)
    lines = [line for cycle in cycles for line in narrator.lines(cycle)]
    return [status_of(site, cycle, False, [], []) for cycle in cycles], lines


def test_a_turbine_that_is_stopped_rests_and_is_started_again():
    statuses, lines = story_of("village-turbines-start-and-stop")
    name, text = next((subject, text) for code, subject, text in lines if code == "renewables.switched")
    assert text == f"{name} stopping: there is no room for its least power, 95 kW"
    assert [text.split(":")[0] for _, subject, text in lines if subject == name][-1] == f"{name} starting"
    rows = [device for status in statuses for device in status["devices"] if device["name"] == name]
    resting = [row for row in rows if row["state"] == "resting"]
    assert len(resting) == pytest.approx(60, abs=1)  # its rest_s, at a cycle of a second
    assert (resting[-1]["power_kw"], resting[-1]["setpoint_kw"], rows[-1]["state"]) == (0, 0, "working")


def test_a_black_start_is_told_stage_by_stage_and_says_which_feeder_is_left_open():
    statuses, lines = story_of("black-start-by-battery")
    stages = [status["black_start"] and status["black_start"]["stage"] for status in statuses]
    assert [stage for stage, _ in groupby(stages)] == [
        None,
        "proving",
        "awaiting_consent",
        "opening_feeders",
        "by_battery",
        "restoring",
        None,
    ]
    assert len([text for code, _, text in lines if code == "island.black_start"]) == 6
    assert [subject for code, subject, _ in lines if code == "feeder.closed"] == ["clinic", "town"]
    waiting = statuses[stages.index("awaiting_consent")]
    assert (statuses[3]["diesel_off"]["is_off"], waiting["diesel_off"]["is_off"]) == (True, False)
    assert [(feeder["name"], feeder["state"]) for feeder in statuses[-1]["feeders"]] == [
        ("clinic", "closed"),
        ("town", "closed"),
        ("pumps", "left_open"),
    ]


@pytest.mark.parametrize(
    ("scenario", "role"), [("pv-night-and-dawn", "pv"), ("inverters-doze-on-island", "inverter")]
)
def test_a_device_that_sleeps_is_neither_lost_nor_faulty(scenario, role):
    statuses, _ = story_of(scenario)
    states = {
        device["state"] for status in statuses[20:] for device in status["devices"] if device["role"] == role
    }
    assert "asleep" in states
    assert not states & {"lost", "faulty"}


def test_every_reason_has_words():
    assert (set(reasons._WHY), set(diesel_off._WHY)) == (set(Reason), set(Why))


def test_an_inverter_that_only_lacks_its_droop_is_not_called_faulty():
    statuses, _ = story_of("droop-not-available")
    states = {device["state"] for device in statuses[-1]["devices"]}
    assert "not_reserve" in states
    assert not states & {"lost", "faulty"}
