"""Says what changed from one cycle to the next, and why."""

from collections.abc import Iterator

from controller.control.decision import Decision
from controller.control.memory import COMING, LEAVING, ON_BUS, Memory, Phase
from controller.control.modes import Mode
from controller.control.reasons import Reason
from controller.control.snapshot import Snapshot
from controller.runtime.events import Event, Severity
from controller.site.model import Site


class Narrator:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._memory = Memory()
        self._battery = Reason.IDLE

    def events(self, snapshot: Snapshot, decision: Decision) -> list[Event]:
        lines = list(self._lines(snapshot, decision))
        self._memory = decision.memory
        return [Event(snapshot.utc_s, Severity.INFO, *line) for line in lines]

    def _lines(self, snapshot: Snapshot, decision: Decision) -> Iterator[tuple[str, str, str]]:
        memory = decision.memory
        if memory.mode is not self._memory.mode and memory.mode is not Mode.STARTING:
            yield "control.mode", "", f"mode is {memory.mode}"
        for unit, before, track in zip(self._site.units, self._memory.tracks, memory.tracks, strict=False):
            if before is None or track is None:
                continue
            if track.phase in COMING and before.phase not in COMING:
                yield "genset.start", unit.name, f"{unit.name} starting: {track.reason}"
            elif track.phase in ON_BUS and before.phase not in ON_BUS:
                yield "genset.online", unit.name, f"{unit.name} is online"
            elif track.phase in LEAVING and before.phase not in LEAVING:
                yield "genset.stop", unit.name, f"{unit.name} stopping: {track.reason}"
            elif track.phase is Phase.STOPPED and before.phase is not Phase.STOPPED:
                yield "genset.stopped", unit.name, f"{unit.name} has stopped"
        if decision.reason is not self._battery:
            self._battery = decision.reason
            yield "battery.duty", "", f"battery at {decision.battery_kw:,.0f} kW: {decision.reason}"
