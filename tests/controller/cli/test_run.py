"""`sim-hw` in one process and `run` in another, as in two terminals."""

import csv
import json
import signal

from pymodbus.client import ModbusTcpClient

from tests.live import eventually, on_free_ports, read_until, running, simulator
from tests.support import bessctl

# Generous, so that a busy machine cannot make a reading stale or a watchdog run out.
PATIENT = ["--set=control.stale_after_s=60", "--set=control.watchdog_s=600"]


def wind_limit_kw(address):
    with ModbusTcpClient(address[0], port=address[1], timeout=30) as client:
        high, low = client.read_holding_registers(6, count=2).registers
    return (high << 16 | low) / 1000


def test_run_stores_surplus_and_stops_cleanly_on_sigterm(tmp_path):
    ports, addresses = on_free_ports("wind-farm")
    (tmp_path / "wind.csv").write_text("time,wind_kw\n2024-01-01T00:00Z,56000\n2024-01-01T01:00Z,56000\n")
    with simulator(
        "wind-farm", *ports, "--series", tmp_path / "wind.csv", "--trace", tmp_path / "plant.csv"
    ) as plant:
        with running("run", "wind-farm", *ports, *PATIENT, "--data-dir", tmp_path / "data") as controller:
            # The limit is released only as the battery is seen to take the 6 MW above the export limit.
            eventually(lambda: wind_limit_kw(addresses["wind"]) > 55_900)
            second = bessctl("run", "wind-farm", *ports, "--data-dir", tmp_path / "elsewhere")
            controller.send_signal(signal.SIGTERM)
            assert "control.stopped" in controller.stdout.read()
            assert controller.wait(60) == 0
        assert wind_limit_kw(addresses["wind"]) > 55_900
        plant.send_signal(signal.SIGTERM)
        assert plant.wait(60) == 0
    assert second.returncode == 2
    assert f"another controller (process {controller.pid})" in second.stderr
    with (tmp_path / "plant.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert max(float(row["export_kw"]) for row in rows) < 50_001


def test_genset_timers_outlive_sigkill(tmp_path):
    ports, _ = on_free_ports("small-island")
    (tmp_path / "load.csv").write_text("time,load_kw\n2024-01-01T00:00Z,970\n2024-01-01T01:00Z,970\n")
    site = [
        "small-island",
        *ports,
        *PATIENT,
        "--set=gensets.diesel.start_s=1",
        "--set=gensets.diesel.warm_up_s=0",
    ]
    state = tmp_path / "data" / "state.json"

    def online_since():
        try:
            track = json.loads(state.read_text())["gensets"]["G3"]
        except (FileNotFoundError, KeyError):
            return None
        return track["phase"] in ("loading", "online") and track["switched_s"]

    with simulator(*site, "--series", tmp_path / "load.csv"):
        with running("run", *site, "--data-dir", state.parent):
            before = eventually(online_since)
        with running("run", *site, "--data-dir", state.parent) as controller:
            read_until(controller, "control.mode")
            controller.terminate()
            assert controller.wait(60) == 0
    assert online_since() == before


def test_shadow_mode_writes_nothing(tmp_path):
    ports, _ = on_free_ports("wind-farm")
    with simulator("wind-farm", *ports) as plant:
        with running("run", "wind-farm", "--shadow", *ports, *PATIENT, "--data-dir", tmp_path) as controller:
            read_until(controller, "control.mode")
            controller.terminate()
            assert controller.wait(60) == 0
        plant.terminate()
        assert "stopped after 0 writes" in plant.stderr.read()


def test_a_second_simulator_says_that_the_address_is_taken():
    ports, _ = on_free_ports("wind-farm")
    with simulator("wind-farm", *ports):
        result = bessctl("sim-hw", "wind-farm", *ports)
    assert result.returncode == 2
    assert "cannot listen on 127." in result.stderr
