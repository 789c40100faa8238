"""A dump load."""

from typing import NamedTuple

from drivers.driver import Driver, Health, within


class DumpReading(NamedTuple):
    health: Health
    power_kw: float | None  # what it takes


class DumpDriver(Driver):
    async def read(self) -> DumpReading:
        await self.device.read()
        return DumpReading(self.health(), self.power_kw())

    async def command(self, power_kw: float) -> None:
        await self._send({"setpoint_kw": within(power_kw, 0.0, self.setup.rated_kw)}, {})
