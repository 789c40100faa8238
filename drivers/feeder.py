"""A feeder's breaker. It has no watchdog: with no controller, it stays as it is."""

from drivers.device import Device
from drivers.driver import Driver, Setup
from drivers.points import Value
from drivers.readings import FeederReading


class FeederDriver(Driver):
    def __init__(self, device: Device, setup: Setup) -> None:
        super().__init__(device, setup)
        self._written: dict[str, Value] = {}

    async def read(self) -> FeederReading:
        device = self.device
        values = await device.read()
        closed, points = values.get("breaker_closed"), device.profile.points
        return FeederReading(
            self.health(),
            self.power_kw() if device.has("power_kw") else None,
            None if closed is None else bool(closed),
            values.get("remote") is True or "remote" not in points,
            values.get("fault") is not False and "fault" in points,
            bool(values.get("open")) if device.reads_back("open") else None,
        )

    async def command(self, open_it: bool, close_it: bool) -> None:
        """Only changes are written, and one command is withdrawn before the other is given.

        A command to close that was repeated could close the breaker again onto a fault.
        """
        for name, value in sorted({"open": open_it, "close": close_it}.items(), key=lambda pair: pair[1]):
            is_stale = not value and self.device.reads_back(name) and bool(self.device.values.get(name))
            if self._written.get(name, False) != value or is_stale:
                await self.device.write({name: value})
                self._written[name] = value
