"""What the controller remembers across a restart: genset timers, the cycle budget, the peak and the past."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from controller.control.connection import Connection
from controller.control.demand import Demand
from controller.control.memory import Duty, Memory, Phase, Track
from controller.control.reasons import Reason
from controller.control.snapshot import Snapshot
from controller.series.series import Series
from controller.site.model import Site

FORMAT = 1


def boot_id() -> str | None:
    """The monotonic clock carries on from one process to the next, but not across a reboot."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return None


def memory_document(site: Site, memory: Memory, snapshot: Snapshot) -> dict[str, Any]:
    tracks = zip(site.units, memory.tracks, strict=False)
    return {
        "boot_id": boot_id(),
        "utc_s": snapshot.utc_s,
        "monotonic_s": snapshot.monotonic_s,
        "gensets": {unit.name: track._asdict() for unit, track in tracks if track},
        "age_s": memory.age_s,
        "charged_kwh": memory.charged_kwh,
        "duties": {name: [duty.since_s, duty.run_s] for name, duty in (memory.duties or {}).items()},
        "demand": memory.connection.demand._asdict(),
    }


def restored_memory(site: Site, document: dict[str, Any], utc_s: float, now_s: float) -> Memory:
    """Timers carry on. Time that cannot be accounted for does not count, which errs towards waiting."""
    shift_s = 0.0
    if document["boot_id"] is None or document["boot_id"] != boot_id() or now_s < document["monotonic_s"]:
        shift_s = now_s - max(0.0, utc_s - document["utc_s"]) - document["monotonic_s"]
    tracks: list[Track | None] = []
    for unit in site.units:
        if (saved := document["gensets"].get(unit.name)) is None:
            tracks.append(None)
            continue
        locked_until_s = saved["locked_until_s"]
        tracks.append(
            Track(
                Phase(saved["phase"]),
                saved["since_s"] + shift_s,
                saved["switched_s"] + shift_s,
                Reason(saved["reason"]),
                int(saved["failed_starts"]),
                None if locked_until_s is None else locked_until_s + shift_s,
                float(saved["leaving_kw"]),
                bool(saved.get("awaits_reset")),
                is_unseen=True,
            )
        )
    month, *figures = Demand(**document.get("demand", {}))
    return Memory(
        tracks=tuple(tracks),
        age_s=float(document["age_s"]),
        charged_kwh=float(document["charged_kwh"]),
        duties={
            name: Duty(since_s=since_s + shift_s, run_s=float(run_s))
            for name, (since_s, run_s) in document.get("duties", {}).items()
        },
        connection=Connection(demand=Demand(int(month), *map(float, figures))),
    )


def past_document(past: Series) -> dict[str, Any]:
    columns = {
        name: [None if math.isnan(value) else round(value, 1) for value in values.tolist()]
        for name, values in past.columns.items()
    }
    return {"start_s": past.start_s, "step_s": past.step_s, "columns": columns}


def restored_past(document: dict[str, Any]) -> Series:
    columns = {name: np.array(values, dtype=np.float64) for name, values in document["columns"].items()}
    return Series(float(document["start_s"]), float(document["step_s"]), columns)
