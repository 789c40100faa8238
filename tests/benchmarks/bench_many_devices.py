"""A village of 100 devices against `sim-hw` in another process: lost cycles, memory and processor time."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.bench_loop import TIMED
from tests.benchmarks.processes import resident_mb
from tests.benchmarks.table import Row, print_rows
from tests.live import on_free_ports, simulator

# With the village's own 13
MORE = {"wind": 36, "pv": 28, "dump": 19, "meter": 4}


def processor_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def rows(seconds=300):
    more = {
        f"devices.{role}{n}": {"role": role, "address": f"127.0.0.1:{100 * place + n + 1}"}
        for place, (role, count) in enumerate(MORE.items())
        for n in range(count)
    }
    ports, addresses = on_free_ports("village", more)
    arguments = [*(f"--set={key}.role={keys['role']}" for key, keys in more.items()), *ports]
    with tempfile.TemporaryDirectory() as folder, simulator("village", *arguments):
        command = [sys.executable, "-c", TIMED, "run", "village", *arguments, "--data-dir", folder, "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as controller:
            try:
                time.sleep(seconds)
                peak_mb, busy_s = resident_mb(controller.pid, "VmHWM"), processor_s(controller.pid)
            finally:
                controller.terminate()
            *events, timing = map(json.loads, controller.stdout)
    alarms = sum(event["severity"] == "ALARM" for event in events)
    yield Row(
        f"{seconds / 60:g} minutes of a village with {len(addresses)} devices, at a 1 s cycle",
        f"{timing['lost']} of {len(timing['lags'])} cycles lost; {alarms} alarms;"
        f" {busy_s / seconds:.0%} of a core",
        "none lost",
        timing["lost"] == 0,
    )
    yield Row("the control process's peak memory in that run", f"{peak_mb:.0f} MB", "100 MB", peak_mb <= 100)


if __name__ == "__main__":
    print_rows(rows(*map(int, sys.argv[1:])))
