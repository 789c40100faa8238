"""A power meter."""

from typing import NamedTuple

from drivers.driver import Driver, Health


class MeterReading(NamedTuple):
    health: Health
    power_kw: float | None  # consumption is positive: import from the grid, or an island's load
    frequency_hz: float | None


class MeterDriver(Driver):
    async def read(self) -> MeterReading:
        await self.device.read()
        return MeterReading(self.health(), self.power_kw(), self.device.number("frequency_hz"))
