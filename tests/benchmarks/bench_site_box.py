"""What the units in deploy/ rely on: a quick start, and memory well under the caps."""

import os
import socket
import subprocess
import tempfile
from pathlib import Path

from controller.site.reader import load_site
from tests.benchmarks.processes import resident_mb
from tests.benchmarks.table import Row, print_rows
from tests.controller.serve.client import ADDRESS, fetch
from tests.deploy.box import service
from tests.live import eventually
from tests.support import BESSCTL

LEFT_TO_START_S = 12


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def cpu_until_ready_s(folder):
    absent = [f"--set=devices.{name}.address={folder}/{name}" for name in load_site("terceira").devices]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"{folder}/notify")
        systemd.settimeout(120)
        command = [*BESSCTL, "run", "terceira", "--data-dir", folder, *absent]
        environment = os.environ | {"NOTIFY_SOCKET": f"{folder}/notify"}
        with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as controller:
            try:
                assert b"READY=1" in systemd.recv(4096)
                return cpu_s(controller.pid)
            finally:
                controller.terminate()


def peaks_mb(site):
    """Of the loop with its simulated devices, the planner and the page, after three hours of a demo."""
    command = [*BESSCTL, "demo", site, "--strategy", "optimal"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            address = ADDRESS.search(demo.stdout.readline())[0]
            for hours in (1, 2, 3):
                eventually(
                    lambda: fetch(f"{address}api/status").json()["status"],
                    lambda status, hours=hours: status and status["cycles"]["done"] > 60 * hours,
                )
                for path in ("plotly.js", "api/history", "api/log", "metrics"):
                    fetch(address + path)
            lists = Path(f"/proc/{demo.pid}/task").glob("*/children")
            children = [pid for path in lists for pid in path.read_text().split()]
            planner, page = (
                next(pid for pid in children if word in Path(f"/proc/{pid}/cmdline").read_text())
                for word in ("planner_child", "demo_page")
            )
            return [resident_mb(pid, "VmHWM") for pid in (demo.pid, planner, page)]
        finally:
            demo.terminate()
            demo.communicate()


def memory_row(what, used_mb, unit):
    cap = service(unit)["MemoryMax"]
    return Row(what, f"{used_mb:.0f} MB", f"under half of the cap, {cap}", used_mb < int(cap[:-1]) / 2)


def rows():
    with tempfile.TemporaryDirectory() as folder:
        seconds = cpu_until_ready_s(folder)
    target = f"under {LEFT_TO_START_S} s on a box five times slower"
    yield Row("`run terceira`: CPU until ready", f"{seconds:.2f} s", target, 5 * seconds < LEFT_TO_START_S)
    for site in ("terceira", "wind-farm"):
        loop_mb, planner_mb, page_mb = peaks_mb(site)
        what = f"`{site}`, `optimal`: peak memory of the"
        yield memory_row(f"{what} loop and planner", loop_mb + planner_mb, "bessctl.service")
        yield memory_row(f"{what} page", page_mb, "bessctl-web.service")


if __name__ == "__main__":
    print_rows(rows())
