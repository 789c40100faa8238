"""A wind park's or PV plant's controller."""

from typing import NamedTuple

from drivers.driver import Driver, Health
from drivers.points import Value


class ParkReading(NamedTuple):
    health: Health
    power_kw: float | None
    available_kw: float | None
    wind_speed_ms: float | None
    limit_kw: float | None  # the limit in force


class ParkDriver(Driver):
    async def read(self) -> ParkReading:
        device = self.device
        await device.read()
        limit_kw, share = device.number("limit_kw"), device.number("limit_share")
        if limit_kw is None and share is not None:
            limit_kw = share * self.rated_kw
        if device.has("limit_enabled") and not device.number("limit_enabled"):
            limit_kw = None
        return ParkReading(
            self.health(),
            self.power_kw(),
            device.number("available_kw"),
            device.number("wind_speed_ms"),
            limit_kw,
        )

    async def command(self, limit_kw: float, fallback_kw: float) -> None:
        """`fallback_kw` is the limit that the park takes if we fall silent."""
        values: dict[str, Value] = {}
        for name, power_kw in (("limit", limit_kw), ("fallback", fallback_kw)):
            power_kw = max(0.0, min(power_kw, self.setup.rated_kw, self.rated_kw))
            if self.device.has(f"{name}_kw"):
                values[f"{name}_kw"] = power_kw
            else:
                values[f"{name}_share"] = power_kw / self.rated_kw
        await self._send(values, {"limit_enabled": True})
