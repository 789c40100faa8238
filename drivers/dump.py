"""A dump load."""

from drivers.driver import Driver, within
from drivers.readings import DumpReading


class DumpDriver(Driver):
    async def read(self) -> DumpReading:
        await self.device.read()
        return DumpReading(self.health(), self.power_kw())

    async def command(self, power_kw: float) -> None:
        await self._send({"setpoint_kw": within(power_kw, 0.0, self.setup.rated_kw), "run": power_kw > 0}, {})
