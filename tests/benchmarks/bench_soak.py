"""Thirty simulated days of seeded random faults over Modbus, at a cycle of two minutes."""

import asyncio
import gc
import os
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from controller.runtime.events import Severity
from controller.series.inputs import load_inputs
from controller.series.series import Series
from controller.site.reader import load_site
from sim_hw.hil.actions import ACTIONS, Target
from sim_hw.hil.long_run import long_run
from sim_hw.hil.virtual_time import run_in_virtual_time
from tests.benchmarks.processes import resident_mb
from tests.benchmarks.table import Row, print_rows

STEP_S = 120
FAULTS_A_DAY = 12
FAULTS = {
    **dict.fromkeys(("unplug", "go_silent", "refuse", "freeze", "show_placeholders", "show_zeros"), 0),
    **dict.fromkeys(("discard_writes", "ignore_writes", "reboot", "trip", "go_local", "open_battery"), 0),
    **dict.fromkeys(("go_manual", "jam_breaker", "limit_charge", "limit_discharge"), 0),
    **{"reply_late": 1.2, "scale_power": -1, "fail_starts": 1},
}


def broken_limits(site, cycle):
    """What a cycle's commands break, worked out from the site file and the snapshot alone."""
    battery, snapshot, decision = site.battery, cycle.snapshot, cycle.decision
    for module, kw in zip(snapshot.modules, decision.module_kw or (), strict=False):
        if module is None:
            yield from ["power on an unknown module"] * (kw != 0)
            continue
        yield from ["module limit"] * (not -module.charge_kw - 1e-6 <= kw <= module.discharge_kw + 1e-6)
        yield from ["charge range"] * (module.soc <= battery.soc_min and kw > 0)
        yield from ["charge range"] * (module.soc >= battery.soc_max and kw < 0)
    for unit, genset, command in zip(site.units, snapshot.gensets, decision.gensets, strict=True):
        yield from ["command to an unknown genset"] * (genset is None and command is not None)
        yield from ["genset rating"] * bool(command and (command.power_kw or 0) > unit.spec.max_kw + 1e-6)
    if decision.wind:
        yield from ["park rating"] * (not 0 <= decision.wind.limit_kw <= site.wind.rated_kw)
        if site.grid:
            yield from ["export limit"] * (
                decision.wind.limit_kw + decision.battery_kw > site.grid.export_limit_kw + 1e-6
            )


async def soak(name, days, folder):
    site, day = load_inputs(load_site(name), None, None, print)
    series = Series(
        day.start_s, day.step_s, {key: np.tile(values, days) for key, values in day.columns.items()}
    )
    chance, counts, holding, levels = random.Random(1), Counter(), {}, []

    def log(event):
        counts["alarms"] += event.severity is not Severity.INFO
        counts["crashes"] += event.code.endswith("_crashed")

    async with long_run(site, series, STEP_S, log, folder) as run:
        hardware = run.hardware
        run.supervisor.controller.observers.append(
            lambda cycle: counts.update(broken=len(list(broken_limits(hardware.plant.site, cycle))))
        )
        async for row in run.steps():
            for device in [device for device, (until, _) in holding.items() if until <= row]:
                await holding.pop(device)[1].__aexit__(None, None, None)
            device = chance.choice(list(hardware.devices))
            if chance.random() < FAULTS_A_DAY * STEP_S / 86400 and device not in holding:
                fault = chance.choice([f for f in FAULTS if site.devices[device].role in ACTIONS[f].roles])
                action = ACTIONS[fault].during(Target(hardware, None, device, FAULTS[fault]))
                await action.__aenter__()
                holding[device] = row + chance.randint(1, 30), action
                counts["faults"] += 1
            if row % (86400 // STEP_S) == 86400 // STEP_S - 1:
                gc.collect()
                descriptors = len(list(Path("/proc/self/fd").iterdir()))
                levels.append((resident_mb(os.getpid()), len(asyncio.all_tasks()), descriptors))
        return counts, np.array(levels), run.schedule()


def rows(days=30):
    for name in ("small-island", "wind-farm"):
        with tempfile.TemporaryDirectory() as folder:
            counts, levels, schedule = run_in_virtual_time(soak(name, days, Path(folder)))
        early, late = levels[: days // 3].max(axis=0), levels[-(days // 3) :].max(axis=0)
        what = f"soak, `{name}`, {days} days, {counts['faults']} faults, {counts['alarms']} alarms"
        flat = [
            f"{a:.0f} → {b:.0f} {unit}"
            for a, b, unit in zip(early, late, ("MB", "tasks", "descriptors"), strict=True)
        ]
        yield Row(
            f"{what}: the most in the first and last third",
            ", ".join(flat),
            "flat",
            bool((late <= early * 1.05 + 2).all()),
        )
        broken = counts["broken"] + counts["crashes"]
        yield Row(f"soak, `{name}`: limits broken by a command, and crashes", str(broken), "0", broken == 0)
        if name == "small-island":
            yield Row(
                f"soak, `{name}`: load not served",
                f"{schedule.unserved_kw.sum() / schedule.load_kw.sum():.3%}",
            )
        else:
            over = int((schedule.export_kw > 50_001).sum())
            yield Row(
                f"soak, `{name}`: steps above the export limit", f"{over} of {len(schedule.export_kw):,}"
            )


if __name__ == "__main__":
    print_rows(rows(*map(int, sys.argv[1:])))
