"""A controller with all that goes round it: saved state, slow jobs, alarms and the log."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path

from controller.runtime.alarms import Alarms
from controller.runtime.events import Event, Severity
from controller.runtime.jobs import Job
from controller.runtime.loop import Controller, Cycle
from controller.runtime.narrator import Narrator
from controller.runtime.state_keeper import StateKeeper


class Station:
    """Whoever runs the controller also runs `jobs`."""

    def __init__(self, controller: Controller, log: Callable[[Event], None]) -> None:
        self.controller, self._log = controller, log
        self.alarms, self._narrator = Alarms(), Narrator(controller.site)
        deadline_s = controller.site.planning.deadline_s
        self.jobs = [Job("planning", 2.0, controller.replan, deadline_s + 30)]
        controller.observers.append(self._report)

    def say(self, code: str, text: str, severity: Severity = Severity.INFO) -> None:
        self._log(Event(self.controller.utc(), severity, code, "", text))

    def _report(self, cycle: Cycle) -> None:
        snapshot = cycle.snapshot
        if cycle.clock_step_s:
            self.say(
                "clock.stepped",
                f"the clock jumped by {cycle.clock_step_s:+,.0f} s; planning afresh",
                Severity.WARN,
            )
        for event in self.alarms.update(cycle.concerns, snapshot.utc_s, snapshot.monotonic_s):
            self._log(event)
        for event in self._narrator.events(snapshot, cycle.decision):
            self._log(event)


@asynccontextmanager
async def open_station(
    controller: Controller, data_dir: Path | None, log: Callable[[Event], None], serve: bool = False
) -> AsyncIterator[Station]:
    """With no `data_dir`, nothing is kept. `serve` also opens what operators and SCADA connect to."""
    station, site = Station(controller, log), controller.site
    keeper = StateKeeper(controller, data_dir) if data_dir else None
    if keeper:
        keeper.restore()
        station.jobs.append(Job("saving state", 1.0, keeper.save))
    doing = "watching in shadow mode" if controller.shadow else "controlling"
    station.say("control.started", f"{doing} {site.name} with strategy {site.control.strategy}")
    try:
        yield station
        await controller.channels.flush(1.0)
        if keeper:
            await keeper.save(everything=True)
        station.say("control.stopped", "stopped; set-points stand until the devices' watchdogs run out")
    finally:
        await controller.close()
