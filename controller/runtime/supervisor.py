"""A controller with all that goes round it: saved state, slow jobs, alarms, orders, history and the log."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from controller.control.decision import Concern
from controller.control.snapshot import Snapshot
from controller.runtime.cycle import Cycle
from controller.runtime.events import Event, said
from controller.runtime.folder_keeper import FolderKeeper
from controller.runtime.history.recorder import Recorder
from controller.runtime.jobs import Job
from controller.runtime.local_socket.client import UnreachableError
from controller.runtime.local_socket.requests import Requests
from controller.runtime.local_socket.server import LocalServer
from controller.runtime.loop import Controller
from controller.runtime.narration.gensets import GensetStory
from controller.runtime.narration.narrator import Narrator
from controller.runtime.narration.repeats import Repeats
from controller.runtime.operator.alarms import Alarms
from controller.runtime.operator.call_outs import CallOutWatch
from controller.runtime.operator.causes import Causes
from controller.runtime.operator.clock import Clock
from controller.runtime.operator.orders import OrderBook
from controller.runtime.operator.saving import SavedAlarmsAndOrders
from controller.runtime.operator.shortfalls import has_used_consent, in_repair, too_few_gensets, warnings_of
from controller.runtime.state_keeper import StateKeeper
from controller.runtime.status.builder import add_live_figures, status_of
from controller.runtime.status_document import Status
from controller.wording import counted, duration

LISTEN_AGAIN_S = 30.0


class Supervisor:
    """Whoever runs the controller also runs `jobs`."""

    def __init__(self, controller: Controller, log: Callable[[Event], None]) -> None:
        site = controller.site
        self.controller, self.clock = controller, Clock(controller.utc, asyncio.get_running_loop().time)
        self.listeners = [log]
        # Each gives the conditions that it holds to be true now.
        self.reporters: list[Callable[[], list[Concern]]] = []
        addresses = {name: str(c.driver.device.link.endpoint) for name, c in controller.channels.items()}
        self.alarms = Alarms(self.clock, Causes(addresses), self._log)
        self.orders = OrderBook(site, self.clock, self._log)
        self.jobs = [Job("planning", 2.0, controller.replan, site.planning.deadline_s + 30)]
        self.call_outs = CallOutWatch(self.clock)
        self.recorder: Recorder | None = None
        self.cycles = 0
        self._last: Cycle | None = None
        self._narrator, self._gensets, self._repeats = Narrator(site), GensetStory(site), Repeats()
        controller.orders = self.orders.in_force
        # Apart, so that a fault in the telling cannot silence the alarms.
        controller.observers += [self._note, self._sound_alarms, self._narrate]

    def say(self, code: str, text: str, subject: str = "") -> None:
        self._log(said(self.clock.utc_s(), code, subject, text))

    def say_sparingly(self, code: str, text: str, subject: str = "") -> None:
        """For what may come again and again."""
        event = said(self.clock.utc_s(), code, subject, text)
        if self._repeats.passes(event, self.clock.now_s()):
            self._log(event)

    def say_held_back(self, everything: bool = False) -> None:
        for event in self._repeats.due(self.clock.utc_s(), self.clock.now_s(), everything):
            self._log(event)

    def settled(self, snapshot: Snapshot) -> None:
        """A second reading of the last cycle, after its commands, for the status, plots and reports."""
        assert self._last is not None
        self._last = self._last._replace(snapshot=snapshot)
        if self.recorder:
            self.recorder.add(snapshot)

    def status(self) -> Status:
        controller, cycle = self.controller, self._last
        if cycle is None:
            raise UnreachableError("the controller is starting; try again in a moment")
        document = status_of(
            controller.site, cycle, controller.shadow, self.alarms.status(), self.orders.status()
        )
        add_live_figures(document, controller, cycle, self.cycles, self.clock.now_s())
        return document

    def warnings(self) -> list[str]:
        """What someone who has just given an order should know."""
        return warnings_of(self.controller.site, self.orders.in_force(), self._last, self.controller.shadow)

    def _log(self, event: Event) -> None:
        for listener in self.listeners:
            listener(event)

    def _note(self, cycle: Cycle) -> None:
        self._last, self.cycles = cycle, self.cycles + 1
        self._gensets.note(cycle)
        if cycle.snapshot.orders.black_start and has_used_consent(cycle):
            self.orders.use_up("black-start")
        if step_s := cycle.clock_step_s:
            way = "forward" if step_s > 0 else "back"
            text = f"the clock jumped {way} by {duration(round(abs(step_s)))}; planning afresh"
            self.say_sparingly("clock.stepped", text)

    def _sound_alarms(self, cycle: Cycle) -> None:
        concerns = [*cycle.concerns, *(concern for report in self.reporters for concern in report())]
        site = self.controller.site
        concerns += too_few_gensets(site, cycle.snapshot.orders, cycle)
        self.alarms.update(concerns, lambda each: self._gensets.worded(each, cycle), in_repair(site, cycle))

    def _narrate(self, cycle: Cycle) -> None:
        self.say_held_back()
        if change := self._narrator.mode_change(cycle):
            self.say_sparingly("control.mode", change)
        for code, subject, text in self._gensets.lines(cycle):
            self.say(code, text, subject)
        for code, subject, text in self._narrator.lines(cycle):
            self.say_sparingly(code, text, subject)


@asynccontextmanager
async def supervised(
    controller: Controller, data_dir: Path | None, log: Callable[[Event], None], serve: bool = False
) -> AsyncIterator[Supervisor]:
    """With no `data_dir`, nothing is kept. `serve` also opens the local socket there."""
    supervisor, site = Supervisor(controller, log), controller.site
    keepers: list[StateKeeper | SavedAlarmsAndOrders] = []

    async def save_everything() -> None:
        for each in keepers:
            await each.save(everything=True)

    async with AsyncExitStack() as stack:
        if data_dir:
            recorder = Recorder(site, controller.shadow, data_dir)
            stack.callback(recorder.close)
            controller.observers.append(recorder.add)
            supervisor.listeners.append(recorder.add)
            supervisor.recorder = recorder
            books = SavedAlarmsAndOrders(data_dir, supervisor.alarms, supervisor.orders)
            supervisor.reporters += [recorder.concerns, books.concerns]
            keepers = [StateKeeper(controller, data_dir), books]
            supervisor.jobs.append(Job("saving state", 1.0, keepers[0].save))
            supervisor.jobs.append(Job("saving alarms and orders", 1.0, books.save))
            supervisor.jobs.append(Job("looking for damaged files", 10.0, books.look_for_damage))
        stack.push_async_callback(controller.close)
        doing = "watching, and writing nothing to," if controller.shadow else "controlling"
        cycle = duration(site.control.cycle_s)
        supervisor.say(
            "control.started", f"{doing} {site.name} with strategy {site.control.strategy}, every {cycle}"
        )
        for each in keepers:
            each.restore()
        if data_dir and serve:
            await _open_to_callers(stack, supervisor, data_dir, books, save_everything)
        yield supervisor
        await controller.channels.flush(1.0)
        await save_everything()
        supervisor.say_held_back(everything=True)
        after = "" if controller.shadow else "; set-points stand until the devices' watchdogs run out"
        supervisor.say("control.stopped", f"stopped after {counted(supervisor.cycles, 'cycle')}{after}")


async def _open_to_callers(
    stack: AsyncExitStack,
    supervisor: Supervisor,
    data_dir: Path,
    books: SavedAlarmsAndOrders,
    save_everything: Callable[[], Awaitable[None]],
) -> None:
    """The local socket, and the folder that callers find it in."""
    alarms, orders, call_outs = supervisor.alarms, supervisor.orders, supervisor.call_outs
    requests = Requests(supervisor.status, supervisor.warnings, alarms, orders, books, call_outs)
    server, folder = LocalServer(data_dir, requests), FolderKeeper(data_dir, save_everything)
    stack.callback(folder.close)
    stack.push_async_callback(server.close)
    await server.open()

    async def stay_in_reach() -> None:
        await folder.keep()
        await server.open()

    supervisor.reporters += [folder.concerns, lambda: server.concerns]
    supervisor.jobs.append(Job("keeping the data folder and its socket", 1.0, stay_in_reach))
