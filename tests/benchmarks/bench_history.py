"""What history costs: room, writes to the card, and time in the loop."""

import random
import tempfile
import time
from pathlib import Path

from controller.control.snapshot import Engine, Genset, Module, Snapshot, Source
from controller.control.step import step
from controller.runtime.history.recorder import Recorder
from controller.site.reader import changed, load_site
from tests.benchmarks.table import Row, print_rows
from tests.controller.runtime.rig import STOPPED, command_json, played

CYCLES = 1800
DAYS = CYCLES / 86400


def noisy_terceira(chance):
    """Every measurement moves in every cycle, at the resolution of its register."""

    def about(value, spread, digits=1):
        return round(chance.gauss(value, spread), digits)

    modules = tuple(Module(about(-200, 2), about(0.6, 0.002, 3), 250.0, 250.0) for _ in range(10))
    gensets = (*(Genset(Engine.ONLINE, about(3100, 30)) for _ in range(3)), *[STOPPED] * 3)
    wind = Source(about(6000, 100), about(8000, 100))
    load_kw = sum(part.power_kw for part in (*modules, *gensets, wind))
    return Snapshot(
        0, 0, load_kw, modules, gensets, wind, None, about(11, 1), frequency_hz=about(50, 0.02, 3)
    )


def written_bytes():
    return int(Path("/proc/self/io").read_text().split()[3])


def rows():
    site, chance = load_site("terceira"), random.Random(1)
    script = [(noisy_terceira(chance), 1) for _ in range(CYCLES)]
    began_s = time.process_time()
    cycles = played(site, script).cycles
    supervisor_s = time.process_time() - began_s
    for cycle in cycles:
        step(site, cycle.plan, cycle.memory, cycle.snapshot)
    step_s = time.process_time() - began_s - supervisor_s
    yield Row(
        "CPU for a cycle's step, log and alarms (Terceira)",
        f"{supervisor_s / CYCLES * 1000:.2f} ms; the step alone {step_s / CYCLES * 1000:.2f} ms",
    )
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
            (found["cycles"], found["differences"]) == (CYCLES, 0),
        )


if __name__ == "__main__":
    print_rows(rows())
