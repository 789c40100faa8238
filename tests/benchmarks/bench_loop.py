"""The control loop against `sim-hw` in another process: cycle time, punctuality, memory and start-up."""

import asyncio
import json
import re
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections import defaultdict
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np
from pymodbus.client import AsyncModbusTcpClient, ModbusTcpClient

from controller.runtime.loop import Controller
from controller.site.reader import load_site, parse_settings
from controller.site.wiring import wiring
from drivers.link import Link
from sim_hw.plant.feeds import SeriesFeeds
from tests.benchmarks.processes import resident_mb
from tests.benchmarks.table import Row, print_rows
from tests.live import on_free_ports, read_until, running, simulator
from tests.support import series_of

CYCLES = 200
# `bessctl`, printing how late each cycle began when it ends.
TIMED = """
import atexit, json
from controller.cli.main import main
from controller.runtime.ticker import Ticker
wait, lags, lost = Ticker.wait, [], [0]
async def timed(self):
    await wait(self)
    lags.append(self.lag_s)
    lost[0] = self.lost
Ticker.wait = timed
atexit.register(lambda: print(json.dumps({"lags": lags, "lost": lost[0]})))
main()
"""


async def our_cycle(controller):
    started = time.perf_counter()
    await controller.sense()
    controller.act()
    await controller.channels.flush(5)
    return time.perf_counter() - started


async def bare_cycle(clients, requests):
    """The same reads, all devices at once, and then the same writes."""

    async def exchange(endpoint, kind):
        for address, payload in requests[endpoint, kind]:
            if kind == "read":
                await clients[endpoint].read_holding_registers(address, count=payload)
            else:
                await clients[endpoint].write_registers(address, payload)

    started = time.perf_counter()
    for kind in ("read", "write"):
        await asyncio.gather(*(exchange(endpoint, kind) for endpoint in clients))
    return time.perf_counter() - started


async def cycle_times(site):
    """Medians of our cycle and of a bare script that repeats each cycle's requests, taken in turn."""
    controller = Controller(site, wiring(site), SeriesFeeds(series_of(wind_kw=[0])))
    requests, read, write = defaultdict(list), Link.read, Link.write

    def noted_read(link, unit, table, address, count):
        requests[link.endpoint, "read"].append((address, count))
        return read(link, unit, table, address, count)

    def noted_write(link, unit, address, registers, single=False):
        requests[link.endpoint, "write"].append((address, registers))
        return write(link, unit, address, registers, single)

    clients = {w.endpoint: AsyncModbusTcpClient(w.endpoint.host, port=w.endpoint.port) for w in wiring(site)}
    for client in clients.values():
        await client.connect()
    ours, bare, counts = [], [], []
    with patch.object(Link, "read", noted_read), patch.object(Link, "write", noted_write):
        for _ in range(CYCLES):
            requests.clear()
            ours.append(await our_cycle(controller))
            counts.append(sum(map(len, requests.values())))
            bare.append(await bare_cycle(clients, requests))
    assert not controller.snapshot.missing
    for client in clients.values():
        client.close()
    await controller.close()
    return median(ours[10:]), median(bare[10:]), median(counts[10:])


def terceira_cycle(inverters):
    more = {f"devices.B{n}": {"role": "inverter", "address": "127.0.0.1:1"} for n in range(11, inverters + 1)}
    ports, _ = on_free_ports("terceira", more)
    arguments = [
        *(f"--set={key}.role=inverter" for key in more),
        f"--set=battery.modules={inverters}",
        *ports,
    ]
    with simulator("terceira", *arguments):
        site = load_site("terceira", parse_settings(text.removeprefix("--set=") for text in arguments))
        return asyncio.run(cycle_times(site))


def under_load(seconds, folder):
    """Re-planning every ten seconds, with history, and a browser's worth of requests to the page."""
    ports, addresses = on_free_ports("terceira")
    settings = ["--set=control.cycle_s=0.1", "--set=planning.replan_s=10", "--strategy=optimal"]
    command = [sys.executable, "-c", TIMED, "run", "terceira", *ports, *settings, "--data-dir", folder]
    with (
        simulator("terceira", *ports),
        running("web", "--data-dir", folder, "--port", "0") as web,
        ModbusTcpClient(addresses["wind"][0], port=addresses["wind"][1]) as park,
    ):
        page = re.search(r"http://\S+/", read_until(web, "http://")[-1]).group()
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as controller:
            try:
                while park.read_holding_registers(10, count=2).registers == [0, 0]:
                    time.sleep(0.02)  # the park's watchdog is set with the first command
                first_s = time.perf_counter() - started
                time.sleep(20)  # until history has been written for the first time
                while time.perf_counter() - started < seconds:
                    time.sleep(1)
                    for route in ("api/status", "api/history", "api/log", "metrics"):
                        urllib.request.urlopen(page + route).read()
                peak_mb = resident_mb(controller.pid, "VmHWM")
            finally:
                controller.terminate()
            return first_s, peak_mb, json.loads(controller.stdout.readlines()[-1])


def rows(seconds=600):
    ours_s, bare_s, requests = terceira_cycle(10)
    measured = f"{ours_s * 1e3:.1f} ms against {bare_s * 1e3:.1f} ms: {ours_s / bare_s:.2f} times"
    what = f"a cycle over Terceira's devices, beside bare pymodbus making the same {requests:.0f} requests"
    yield Row(what, measured, "at most 1.3 times", ours_s <= 1.3 * bare_s)
    many_s = terceira_cycle(100)[0]
    measured = f"{many_s * 1e3:.0f} ms: {many_s / ours_s:.1f} times"
    yield Row("the same with ten times the inverters", measured, "at most 12 times", many_s <= 12 * ours_s)
    with tempfile.TemporaryDirectory() as folder:
        first_s, peak_mb, timing = under_load(seconds, Path(folder))
    lags_s = np.array(timing["lags"])
    punctual = float((lags_s <= 0.01).mean())
    yield Row(
        f"{seconds / 60:g} minutes at a 100 ms cycle, with the planner, history and the page at work",
        f"{timing['lost']} of {len(lags_s):,} cycles lost; {punctual:.2%} start within 10 ms",
        "none lost; 99 %",
        timing["lost"] == 0 and punctual >= 0.99,
    )
    yield Row("the control process's peak memory in that run", f"{peak_mb:.0f} MB", "80 MB", peak_mb <= 80)
    yield Row("from its start to its first command", f"{first_s:.1f} s", "3 s", first_s <= 3)


if __name__ == "__main__":
    print_rows(rows(*map(int, sys.argv[1:])))
