"""The production controller, as a scenario starts, kills and upsets it."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from controller.control.snapshot import Orders
from controller.runtime.channels import Channel
from controller.runtime.cycle import Cycle
from controller.runtime.events import Event
from controller.runtime.jobs import Job, run_job
from controller.runtime.loop import Controller
from controller.runtime.supervisor import supervised
from controller.series.feeds import Feeds
from sim_hw.devices.hardware import Hardware
from sim_hw.devices.memory_link import MemoryServer
from sim_hw.hil.local_planner import LocalPlanner
from sim_hw.hil.virtual_time import hold_time_while

# Cycles fall just after the plant's ticks, so that their order never depends on rounding.
PHASE_S = 0.01
RETURN_S = 0.001


class UnderTest:
    """`lean` leaves out what cannot change a command: the history, and the planner's own process."""

    def __init__(
        self,
        hardware: Hardware,
        feeds: Feeds,
        data_dir: Path | None,
        start_utc_s: float,
        shadow: bool,
        lean: bool = False,
    ) -> None:
        self._lean = lean
        self._hardware, self._feeds, self._data_dir, self._shadow = hardware, feeds, data_dir, shadow
        self._zero_s = asyncio.get_running_loop().time()
        self.clock_offset_s = start_utc_s - self._zero_s
        self.controller: Controller | None = None
        self.cycle: Cycle | None = None  # the last one of the controller that runs now
        self.planner_command: tuple[str, ...] | None = None
        self.events: list[tuple[float, Event]] = []  # with the scenario's time
        self.out_of_service: list[str] = []  # as if by an operator's order
        self.ordered: set[str] = set()  # likewise: the fields of `Orders` that are switched on
        self._task: asyncio.Task[None] | None = None
        self._stopping = asyncio.Event()

    def start(self) -> None:
        if self._task is None:
            self._stopping.clear()
            self._task = asyncio.create_task(self._live())

    async def kill(self) -> None:
        """As SIGKILL does: nothing more is saved or sent."""
        task, self._task = self._task, None
        if task is not None:
            task.cancel()
            with suppress(asyncio.CancelledError):
                await task

    async def stop(self) -> None:
        """As SIGTERM does."""
        self._stopping.set()
        task, self._task = self._task, None
        if task is not None:
            await task

    async def _live(self) -> None:
        loop, hardware = asyncio.get_running_loop(), self._hardware
        await asyncio.sleep(PHASE_S)
        controller = Controller(
            hardware.plant.site,
            hardware.wires,
            self._feeds,
            lambda: loop.time() + self.clock_offset_s,
            self._shadow,
        )
        if self._lean:
            controller.replanning.process = LocalPlanner(controller.site.planning.deadline_s)
        if self.planner_command:
            controller.replanning.process.command = self.planner_command
        links = set()
        for name, channel in controller.channels.items():
            _come_back_after_the_step(channel)
            if isinstance(server := hardware.servers.get(name), MemoryServer):
                server.serve(channel.driver.device.link)
            else:
                links.add(channel.driver.device.link)
        hold_time_while(lambda: any(link.awaiting_reply for link in links))
        controller.observers.append(self._keep)
        self.controller = controller
        try:
            async with (
                supervised(controller, self._data_dir, self._note) as supervisor,
                asyncio.TaskGroup() as group,
            ):
                controller.orders = partial(self._orders, controller.orders)
                if self._lean and supervisor.recorder:
                    controller.observers.remove(supervisor.recorder.add)
                tasks = [group.create_task(controller.run())]
                tasks += [group.create_task(_repeat(controller, job)) for job in supervisor.jobs]
                await self._stopping.wait()
                for task in tasks:
                    task.cancel()
        finally:
            self.controller = self.cycle = None

    def _orders(self, in_force: Callable[[], Orders]) -> Orders:
        switched_on: dict[str, Any] = dict.fromkeys(self.ordered, True)
        orders = in_force()._replace(**switched_on)
        return orders._replace(out_of_service=(*orders.out_of_service, *self.out_of_service))

    def _keep(self, cycle: Cycle) -> None:
        self.cycle = cycle

    def _note(self, event: Event) -> None:
        self.events.append((asyncio.get_running_loop().time() - self._zero_s, event))


def _come_back_after_the_step(channel: Channel) -> None:
    """The cycle does not wait for a device that has failed. With no time on the wire, the two would race."""
    driver: Any = channel.driver
    read = driver.read

    async def read_in_time() -> Any:
        reading = await read()
        if channel.sample.error:
            await asyncio.sleep(RETURN_S)
        return reading

    driver.read = read_in_time


async def _repeat(controller: Controller, job: Job) -> None:
    """Stands in for APScheduler, which knows only the wall clock."""
    await asyncio.sleep(0.5)
    while True:
        await run_job(controller, job)
        await asyncio.sleep(job.every_s)
