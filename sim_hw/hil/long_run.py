"""Hours or days over Modbus: the production controller and the settled plant, a long step at a time."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path

from controller.control.modes import Mode
from controller.control.reserve import Conditions
from controller.planning.problem import conditions_of
from controller.planning.schedule import Schedule
from controller.runtime.events import Event
from controller.runtime.jobs import run_job
from controller.runtime.loop import Controller
from controller.runtime.supervisor import Supervisor, supervised
from controller.series.series import Series
from controller.site.model import Site
from sim_hw.devices.hardware import Hardware, simulated_hardware, with_devices
from sim_hw.hil.virtual_time import hold_time_while
from sim_hw.plant import steady
from sim_hw.plant.feeds import SeriesFeeds
from sim_hw.plant.live_bus import make_bus_live
from sim_hw.plant.plant import Plant
from sim_hw.plant.recorder import Recorder
from sim_hw.studies.backtest import MOST_TURNS, at_step


class LongRun:
    def __init__(self, series: Series, hardware: Hardware, supervisor: Supervisor, zero_s: float) -> None:
        self.series, self.hardware, self.supervisor, self._zero_s = series, hardware, supervisor, zero_s
        self._recorder = Recorder(hardware.plant)
        self._due_s: dict[str, float] = {}

    async def steps(self) -> AsyncIterator[int]:
        """Run the series, yielding after each row."""
        loop, plant, step_s = asyncio.get_running_loop(), self.hardware.plant, self.series.step_s
        for row, conditions in enumerate(conditions_of(self.series)):
            await asyncio.sleep(self._zero_s + row * step_s - loop.time())
            await self._step(conditions)
            steady.advance(plant, step_s)
            self._recorder.record()
            yield row

    def schedule(self) -> Schedule:
        """What the plant has done so far."""
        return self._recorder.schedule(self.series)

    async def _step(self, conditions: Conditions) -> None:
        plant, controller, step_s = self.hardware.plant, self.supervisor.controller, self.series.step_s
        plant.set_conditions(conditions)
        plant.switch(step_s)
        for turn in range(MOST_TURNS):
            self.hardware.tick()
            steady.balance(plant, step_s)
            await controller.sense()
            if turn == 0 or controller.memory.mode is Mode.STARTING:
                await self._run_jobs()
            starting = controller.act().decision.memory.mode is Mode.STARTING
            await controller.channels.flush(controller.site.control.stale_after_s)
            if not plant.switch(step_s) and not starting:
                return

    async def _run_jobs(self) -> None:
        now_s = asyncio.get_running_loop().time()
        started = self.supervisor.controller.memory.mode is not Mode.STARTING
        for job in self.supervisor.jobs:
            if now_s >= self._due_s.get(job.name, now_s):
                self._due_s[job.name] = now_s + job.every_s - 1e-3 if started else now_s
                await run_job(self.supervisor.controller, job)


@asynccontextmanager
async def long_run(
    site: Site,
    series: Series,
    step_s: float,
    log: Callable[[Event], None],
    data_dir: Path | None = None,
    foresight: bool = False,
    serve: bool = False,
) -> AsyncIterator[LongRun]:
    """Run it in virtual time. The devices are private, so it never touches the site's own addresses."""
    feeds, loop = SeriesFeeds(series, foresight), asyncio.get_running_loop()
    site, series = at_step(with_devices(site), series, step_s)
    plant, zero_s = Plant(site), loop.time()
    plant.set_conditions(next(conditions_of(series)))
    make_bus_live(plant)
    async with simulated_hardware(plant, private=True) as hardware:
        controller = Controller(
            site, hardware.wires, feeds, lambda: round(series.start_s + loop.time() - zero_s, 3)
        )
        links = {channel.driver.device.link for channel in controller.channels.values()}
        hold_time_while(lambda: any(link.awaiting_reply for link in links))
        async with supervised(controller, data_dir, log, serve) as supervisor:
            yield LongRun(series, hardware, supervisor, zero_s)
