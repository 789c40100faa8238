"""What history costs: room, writes to the card, and time in the loop."""

import tempfile
import time
from pathlib import Path

from controller.control.step import step
from controller.control.trust.assess import assess
from controller.runtime.history.recorder import Recorder
from controller.site.reader import changed
from tests.benchmarks.table import Row, print_rows
from tests.controller.runtime.rig import command_json, cycles_of

CYCLES = 1800
DAYS = CYCLES / 86400


# Every power moves in every cycle, and so do the frequency and the charge.
NOISY_TERCEIRA = f"""
format = 1
description = "noise"
site = "terceira"
duration_s = {CYCLES}
start = {{ load_kw = 13000, wind_kw = 9000, wind_speed_ms = 11 }}
event = [
  {{ at_s = 0, do = "add_noise", device = {[f"B{n}" for n in range(1, 11)]}, value = 2 }},
  {{ at_s = 0, do = "add_noise", device = ["G1", "G2", "G3", "wind", "meter"], value = 30 }},
]
expect = [{{ no_alarm = true }}]
set.simulation.gust_share = 0.1
"""


def written_bytes():
    return int(Path("/proc/self/io").read_text().split()[3])


def rows():
    site, cycles = cycles_of(NOISY_TERCEIRA)
    began_s = time.process_time()
    for cycle in cycles:
        assess(site, cycle.trust, cycle.samples, cycle.snapshot.utc_s, cycle.snapshot.monotonic_s)
        step(site, cycle.plan, cycle.memory, cycle.snapshot)
    core_s = time.process_time() - began_s
    yield Row("CPU for a cycle's judging, step and guard (Terceira)", f"{core_s / CYCLES * 1000:.2f} ms")
    with tempfile.TemporaryDirectory() as folder:
        # Five cycles to a commit, as on site, without waiting five seconds for each.
        recorder = Recorder(changed(site, {"history.commit_s": 0.1}), False, Path(folder))
        began_s, began_bytes = time.process_time(), written_bytes()
        for first in range(0, CYCLES, 5):
            for cycle in cycles[first : first + 5]:
                recorder.add(cycle)
            time.sleep(0.105)
        recorder.close()
        yield Row(
            "CPU to record a cycle, off the loop", f"{(time.process_time() - began_s) / CYCLES * 1000:.2f} ms"
        )
        size_mb = (Path(folder) / "history.db").stat().st_size / 1e6 / DAYS
        yield Row(
            "history for a day of noisy 1 s cycles",
            f"{size_mb:.0f} MB",
            "7 days in 400 MB",
            7 * size_mb < 400,
        )
        yield Row(
            "bytes handed to the disk in that day", f"{(written_bytes() - began_bytes) / 1e6 / DAYS:.0f} MB"
        )
        began_s = time.process_time()
        found = command_json("replay", "--data-dir", folder)
        yield Row(
            "replay of that day",
            f"{(time.process_time() - began_s) / DAYS:.0f} s of CPU, {found['differences']} differences",
            "no differences",
            (found["cycles"], found["differences"]) == (len(cycles), 0),
        )


if __name__ == "__main__":
    print_rows(rows())
