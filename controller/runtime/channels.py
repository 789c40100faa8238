"""The loop's side of the wire. Reads and writes run beside the cycle, so silence never holds it up."""

import asyncio
import math
from collections import Counter, defaultdict
from collections.abc import Awaitable, Callable

from controller.control.commands import Command
from controller.control.decision import Concern
from controller.control.trust.samples import Sample
from controller.site.wiring import Wire
from drivers.device import Device
from drivers.dump import DumpDriver
from drivers.errors import DeviceError
from drivers.feeder import FeederDriver
from drivers.genset import GensetDriver
from drivers.inverter import InverterDriver
from drivers.link import Endpoint, Link
from drivers.meter import MeterDriver
from drivers.park import ParkDriver

AnyDriver = InverterDriver | MeterDriver | GensetDriver | ParkDriver | DumpDriver | FeederDriver

DRIVERS: dict[str, type[AnyDriver]] = {
    "inverter": InverterDriver,
    "meter": MeterDriver,
    "genset": GensetDriver,
    "wind": ParkDriver,
    "pv": ParkDriver,
    "dump": DumpDriver,
    "feeder": FeederDriver,
}
# Asking a silent device holds up the others on its link. One that is alone is asked sooner.
LONGEST_BACK_OFF_S = 8.0
LONE_BACK_OFF_S = 2.0
# No exchange takes this long, even with discovery behind others on a slow line.
LONGEST_EXCHANGE_S = 120.0


def drivers_for(wires: list[Wire]) -> dict[str, AnyDriver]:
    """Devices at one endpoint share one link, which goes at the pace of the slowest."""
    sharing: dict[Endpoint, list[Wire]] = defaultdict(list)
    for wire in wires:
        sharing[wire.endpoint].append(wire)
    links = {
        endpoint: Link(
            endpoint,
            max(wire.config.timeout_s or wire.profile.timeout_s for wire in group),
            max(wire.profile.pause_s for wire in group),
            max(wire.profile.settle_s for wire in group),
        )
        for endpoint, group in sharing.items()
    }
    return {
        wire.name: DRIVERS[wire.config.role](_device(links[wire.endpoint], wire), wire.setup)
        for wire in wires
    }


def _device(link: Link, wire: Wire) -> Device:
    return Device(link, wire.config.unit, wire.profile, wire.config.sunspec_base, wire.config.sunspec_device)


class Channel:
    """One device. At most one poll and one write are under way, and only the newest command waits."""

    def __init__(self, driver: AnyDriver, longest_back_off_s: float = LONGEST_BACK_OFF_S) -> None:
        self.driver, self._longest_back_off_s = driver, longest_back_off_s
        self.sample = Sample(may_be_dark=driver.device.profile.sleeps_at_night)
        self.written_at_s: float | None = None
        self.polling: asyncio.Task[None] | None = None
        self.writing: asyncio.Task[None] | None = None
        self._waiting: Command | None = None
        self._is_commanded = False  # since the last poll
        self._failures = 0
        self._retry_at_s = -math.inf

    def poll(self, now_s: float) -> asyncio.Task[None] | None:
        """Start a poll if one is due. Returns it if it is worth waiting for."""
        link = self.driver.device.link
        if self.polling and not self.polling.done():
            return None
        if self._failures:
            if now_s < max(self._retry_at_s, link.no_retry_before_s):
                return None
            link.no_retry_before_s = now_s + link.timeout_s / 4
        self.polling = asyncio.create_task(self._poll())
        return None if self._failures else self.polling

    def send(self, *command: float | bool | None) -> None:
        """Dropped while the device does not answer polls: it would be stale by the time that it arrived."""
        if self._failures or self.sample.reading is None:
            return
        self._waiting, self._is_commanded = command, True
        if self.writing is None or self.writing.done():
            self.writing = asyncio.create_task(self._write())

    async def _poll(self) -> None:
        loop = asyncio.get_running_loop()
        try:
            async with asyncio.timeout(LONGEST_EXCHANGE_S):
                reading = await self.driver.read()
        except Exception as error:
            self._fail(error, self.writing)
        else:
            # Only a write can clear a write's error, so one that outlived our writes would stand for ever.
            stands = self._is_commanded or (self.writing is not None and not self.writing.done())
            self.sample = Sample(
                reading, round(loop.time(), 3), None, self.sample.write_error if stands else None
            )
            self._failures, self._is_commanded = 0, False

    def _fail(self, error: Exception, queued: asyncio.Task[None] | None) -> None:
        """Back off, and withdraw our other request, which would hold the line for a second timeout."""
        self.sample, self._waiting = self.sample._replace(error=_cause(error)), None
        back_off_s = min(self._longest_back_off_s, 2.0 ** min(self._failures, 8) - 1)
        self._retry_at_s = asyncio.get_running_loop().time() + back_off_s
        self._failures += 1
        if queued is not None:
            queued.cancel()

    async def _write(self) -> None:
        assert not isinstance(self.driver, MeterDriver)
        write: Callable[..., Awaitable[None]] = self.driver.command
        while (command := self._waiting) is not None:
            self._waiting = None
            try:
                async with asyncio.timeout(LONGEST_EXCHANGE_S):
                    await write(*command)
            except Exception as error:
                self.sample, self._waiting = self.sample._replace(write_error=_cause(error)), None
                if asyncio.get_running_loop().time() < self.driver.device.link.no_retry_before_s:
                    self._fail(error, self.polling)
            else:
                self.written_at_s = asyncio.get_running_loop().time()
                if self.sample.write_error:
                    self.sample = self.sample._replace(write_error=None)


class Channels(dict[str, Channel]):
    """Every device's channel, by name."""

    def __init__(self, wires: list[Wire]) -> None:
        drivers, sharing = drivers_for(wires), Counter(wire.endpoint for wire in wires)
        for wire in wires:
            is_alone = sharing[wire.endpoint] == 1
            self[wire.name] = Channel(drivers[wire.name], LONE_BACK_OFF_S if is_alone else LONGEST_BACK_OFF_S)

    @property
    def concerns(self) -> list[Concern]:
        return [
            Concern("device.ambiguous", name, f"its unit {doubt}")
            for name, channel in self.items()
            if (doubt := channel.driver.device.choice.doubt)
        ]

    async def poll(self, budget_s: float) -> dict[str, Sample]:
        """Poll all links at once. What has not answered within the budget serves a later cycle."""
        now_s = asyncio.get_running_loop().time()
        if polls := [task for channel in self.values() if (task := channel.poll(now_s))]:
            await asyncio.wait(polls, timeout=budget_s)
        return {name: channel.sample for name, channel in self.items()}

    async def flush(self, budget_s: float) -> None:
        """Wait for the writes that are under way."""
        if writes := [
            channel.writing for channel in self.values() if channel.writing and not channel.writing.done()
        ]:
            await asyncio.wait(writes, timeout=budget_s)

    async def close(self) -> None:
        tasks = [task for channel in self.values() for task in (channel.polling, channel.writing) if task]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        for channel in self.values():
            channel.driver.device.link.close()


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, DeviceError) else f"its driver raised {error!r}"
