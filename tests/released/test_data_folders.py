"""A data folder of each release, under today's commands and today's controller."""

import json
import re
import subprocess
import sys
import time

import pytest
from click.testing import CliRunner

from controller.cli.main import bessctl
from tests.live import eventually, on_free_ports, simulator
from tests.released.record import CLOCK, READINGS, SAMPLES

# Explanations may be reworded. The text of a stored event or alarm may not.
WORDING = {"advice", "why", "limited_by"}


def ask(sample, *arguments):
    result = CliRunner().invoke(bessctl, [*arguments, "--data-dir", str(sample / "data")])
    # `status` tells a script through its exit status that something is wrong.
    assert result.exit_code == 0 or (arguments[0] == "status" and result.stdout), result.exception
    return json.loads(result.stdout) if "--json" in arguments else result.stdout


def assert_holds(now, then, place=""):
    """Keys may be added, but none may go or change."""
    if isinstance(then, dict):
        for key in then.keys() - WORDING:
            assert key in now, f"{place}.{key}"
            assert_holds(now[key], then[key], f"{place}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{place}[{index}]")
    else:
        assert now == (pytest.approx(then, rel=1e-12, abs=1e-3) if isinstance(then, float) else then), place


def figures(text):
    return set(re.findall(r"\d+(?:[,:-]\d+)*(?:\.\d+)?", text))


@pytest.fixture
def stopped_s(printed, monkeypatch):
    """When the recording ended, which becomes the present for commands in this process."""
    monkeypatch.setattr(time, "time", lambda: printed["status"]["json"]["time_s"])
    return time.time()


@pytest.mark.parametrize("name", ["status", "logs", "alarms", "order", "report", "explain"])
def test_a_command_gives_the_values_that_the_release_gave(sample, printed, stopped_s, name):
    then = printed[name]["json"]
    then.pop("ages", None)  # as of the moment of asking
    assert_holds(ask(sample, name, *READINGS[name], "--json"), then)
    # The energies of one minute show how a report rounds, and little else. Its JSON has them in full.
    kept = re.sub(r"\d+\.\d+", "", printed[name]["text"]) if name == "report" else printed[name]["text"]
    assert figures(kept) - figures(ask(sample, name, *READINGS[name])) == set()


def test_every_cycle_replays(sample, printed):
    cycles = printed["replay"]["json"]["cycles"]
    assert ask(sample, "replay", "--json")["cycles"] == cycles
    assert f"{cycles} cycles" in ask(sample, "replay")


def stored(sample, name):
    return json.loads((sample / "data" / name).read_text())


def switched_utc_s(state, genset):
    return state["utc_s"] - state["monotonic_s"] + state["gensets"][genset]["switched_s"]


def run_again(sample, at_utc_s):
    """Runs the controller, with the same devices out of reach as before. Returns its status."""
    site, is_island = sample / "site.toml", sample.name == "island"
    ports, _ = on_free_ports(site)
    elsewhere = [f"--set=devices.{name}.unit=99" for name in SAMPLES[sample.name][2]]
    as_left = ['--set=gensets.diesel.online_at_start=["G1","G3"]'] if is_island else []
    shift_s = at_utc_s - time.time()
    command = [sys.executable, CLOCK, str(shift_s), "run", site, *ports, "--data-dir", sample / "data"]
    with (
        simulator(site, *ports, *elsewhere, *as_left),
        subprocess.Popen(command, stdout=subprocess.DEVNULL) as controller,
    ):
        try:
            status = eventually(
                lambda: ask(sample, "status", "--json"),
                lambda status: (
                    status["running"]
                    and status["flows"]["wind_kw"] is not None
                    and (status["gensets"][2]["power_kw"] if is_island else status["price_per_mwh"])
                ),
            )
        finally:
            controller.terminate()
    assert controller.returncode == 0
    return status


def test_a_controller_carries_on_from_the_folder(sample, printed):
    then, state, past = printed["status"]["json"], stored(sample, "state.json"), stored(sample, "past.json")
    feeds = {path.name: json.loads(path.read_text()) for path in sample.glob("data/feeds/*.json")}
    (sample / "data" / "state.json").write_text(json.dumps(state | {"boot_id": "before the upgrade"}))

    status = run_again(sample, then["time_s"] + 60)

    (order,), (old_order,) = status["orders"], then["orders"]
    assert order.pop("expires_s") == pytest.approx(old_order.pop("expires_s"), abs=30)
    assert_holds(order, old_order)
    alarms = {alarm["id"]: alarm for alarm in status["alarms"]}
    assert {alarm["state"] for alarm in then["alarms"]} == {"raised", "acknowledged"}
    for old in then["alarms"]:
        kept = ("code", "subject", "state", "raised_s", "acknowledged_by")
        assert_holds(alarms[old["id"]], {key: old[key] for key in kept})

    saved = stored(sample, "state.json")
    assert saved["utc_s"] > state["utc_s"]
    assert saved["charged_kwh"] >= state["charged_kwh"] - 1
    assert stored(sample, "past.json")["columns"]["wind_kw"][0] == past["columns"]["wind_kw"][0]
    if sample.name == "island":
        assert switched_utc_s(saved, "G3") == pytest.approx(switched_utc_s(state, "G3"), abs=30)
    else:
        assert (status["price_per_mwh"], status["export_limit_kw"]) == (76, 30000)
        assert sorted(feeds) == ["forecasts.json", "prices.json"]
        for name, cache in feeds.items():
            assert stored(sample, f"feeds/{name}")["columns"] == cache["columns"]

    old_events, events = printed["logs"]["json"]["events"], ask(sample, "logs", "--json")["events"]
    assert_holds(events[: len(old_events)], old_events)
    codes = {event["code"] for event in events[len(old_events) :]}
    assert codes >= {"control.started", "order.restored", "alarm.restored", "control.stopped"}
    assert not codes & {"feed.stale", "state.damaged"}
    assert_holds(ask(sample, "explain", *READINGS["explain"], "--json"), printed["explain"]["json"])
    assert ask(sample, "replay", "--json")["cycles"] > printed["replay"]["json"]["cycles"]
    assert ask(sample, "report", "--json")["hours"] >= printed["report"]["json"]["hours"]
