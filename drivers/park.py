"""A wind park's or PV plant's controller."""

import math

from drivers.driver import Driver, within
from drivers.errors import DeviceError
from drivers.points import Value
from drivers.readings import ParkReading


class ParkDriver(Driver):
    async def read(self) -> ParkReading:
        device = self.device
        await device.read()
        limit_kw, share = device.number("limit_kw"), device.number("limit_share")
        if limit_kw is None and share is not None:
            limit_kw = share * self.rated_kw
        if device.has("limit_enabled") and not device.number("limit_enabled"):
            limit_kw = None
        power_kw = self.power_kw()
        # At night some inverters show their power as not implemented.
        if power_kw is None and device.values.get("state") == "asleep":
            power_kw = 0.0
        return ParkReading(
            self.health(),
            power_kw,
            device.number("available_kw"),
            device.number("wind_speed_ms"),
            limit_kw,
            max(
                device.resolution("power_kw"),
                device.resolution("limit_kw") or device.resolution("limit_share") * self.rated_kw,
            ),
        )

    async def command(self, limit_kw: float, fallback_kw: float) -> None:
        """`fallback_kw` is the limit that the park takes if we fall silent."""
        values: dict[str, Value] = {}
        for name, power_kw in (("limit", limit_kw), ("fallback", fallback_kw)):
            point, value = f"{name}_kw", within(power_kw, 0.0, min(self.setup.rated_kw, self.rated_kw))
            if not self.device.has(point):
                point, value = f"{name}_share", value / self.rated_kw
            # Rounding up to a coarse register would break the limit.
            step = self.device.resolution(point)
            values[point] = math.floor(value / step + 1e-6) * step if step else value
        if not (self.device.has("limit_kw") or self.device.has("limit_share")):
            raise DeviceError("implements no power limit")
        # A limit that lapses releases the whole park, so the last one had better stand if we fall silent.
        await self._send(values, {"limit_delay_s": 0, "limit_lapse_s": 0, "limit_enabled": True})
