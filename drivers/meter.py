"""A power meter."""

from drivers.driver import Driver
from drivers.readings import MeterReading


class MeterDriver(Driver):
    async def read(self) -> MeterReading:
        device = self.device
        await device.read()
        return MeterReading(
            self.health(),
            self.power_kw(),
            device.number("frequency_hz"),
            device.resolution("power_kw"),
            device.number("reactive_kvar"),
        )
