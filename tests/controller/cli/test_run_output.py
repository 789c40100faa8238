"""What `run` tells systemd, the log, the trace and the history, as a process of its own."""

import csv
import json
import os
import socket
import subprocess
import sys

from tests.controller.runtime.rig import command_json
from tests.live import eventually, on_free_ports, running, simulator

PATIENT = ["--set=control.stale_after_s=60", "--set=control.watchdog_s=600", "--set=control.cycle_s=0.25"]


def test_run_notifies_logs_and_traces_and_its_history_outlives_sigkill(tmp_path):
    ports, _ = on_free_ports("wind-farm")
    (tmp_path / "wind.csv").write_text("time,wind_kw\n2024-01-01T00:00Z,30000\n2024-01-01T01:00Z,30000\n")
    at, trace = ["--data-dir", tmp_path / "data"], tmp_path / "trace.csv"
    arguments = [
        "run",
        "wind-farm",
        *ports,
        *PATIENT,
        *at,
        "--json",
        "--trace",
        trace,
        "--set=history.commit_s=0.2",
    ]
    with (
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
        simulator("wind-farm", *ports, "--series", tmp_path / "wind.csv"),
    ):
        systemd.bind("")
        systemd.settimeout(120)
        environment = os.environ | {"NOTIFY_SOCKET": "@" + systemd.getsockname()[1:].decode()}
        with running(*arguments, env=environment) as process:
            assert systemd.recv(4096).startswith(b"READY=1")
            assert json.loads(process.stdout.readline())["code"] == "control.started"
            eventually(lambda: command_json("status", *at)["mode"] == "normal")
            command_json("order", *at, "--hold-battery")
            eventually(
                lambda: (
                    (tmp_path / "data" / "orders.json").exists()
                    and (tmp_path / "data" / "history.db").exists()
                )
            )
            eventually(lambda: trace.read_text().count("\n") > 8)
            eventually(lambda: command_json("explain", *at)["measured"]["orders"]["hold_battery"])
            seen = command_json("replay", *at)["cycles"]
    replay, status = command_json("replay", *at), command_json("status", *at)
    assert (replay["cycles"] >= seen, replay["differences"]) == (True, 0)
    assert (status["running"], status["orders"][0]["kind"]) == (False, "hold-battery")
    rows = list(csv.DictReader(trace.read_text().splitlines()))
    assert ",".join(rows[0]).startswith(
        "time,load_kw,wind_available_kw,wind_kw,battery_kw,soc,export_kw,dump_kw,unserved_kw"
    )
    assert 25_000 < float(rows[-1]["wind_available_kw"]) < 35_000


def test_the_control_process_loads_no_web_server_plots_or_solver():
    program = "import sys, controller.cli.run; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert not {"aiohttp", "plotly", "highspy", "rich"} & set(loaded.split())
