"""A wind park's or PV plant's controller."""

import asyncio
import math

from drivers.device import Device
from drivers.driver import Driver, Setup, within
from drivers.errors import DeviceError
from drivers.points import Value
from drivers.readings import ParkReading

# An inverter that does not say that it sleeps has no light once it has stayed under this share of its rating
# for so long, with room to give more.
DUSK_SHARE = 0.02
DUSK_S = 3.0
# The limit for the night, in case it wakes before it answers. Under a lower one some stay in standby.
NIGHT_SHARE = 0.1
NIGHT_S = 60.0  # some show false zeros for a few seconds at noon
# More than this share of the rating is no sign of light, but the nonsense of one that is booting.
PLAUSIBLE_SHARE = 1.3


class ParkDriver(Driver):
    def __init__(self, device: Device, setup: Setup) -> None:
        super().__init__(device, setup)
        self._told_kw: float | None = None
        self._bright_at_s = -math.inf
        self._is_night = False

    async def read(self) -> ParkReading:
        device = self.device
        await device.read()
        limit_kw, share = device.number("limit_kw"), device.number("limit_share")
        if limit_kw is None and share is not None:
            limit_kw = share * self.rated_kw
        if device.reads_back("limit_enabled") and not device.number("limit_enabled"):
            limit_kw = None
        elif not (device.reads_back("limit_kw") or device.reads_back("limit_share")):
            limit_kw = self._told_kw
        power_kw, state = self.power_kw(), device.values.get("state")
        # At night some inverters show their power as not implemented.
        if power_kw is None and state in ("asleep", "starting"):
            power_kw = 0.0
        dim_s = self._dim_for_s(power_kw, limit_kw, state) if device.profile.sleeps_at_night else 0.0
        self._is_night = dim_s >= NIGHT_S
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
            dim_s >= DUSK_S,
        )

    def _dim_for_s(self, power_kw: float | None, limit_kw: float | None, state: Value) -> float:
        """How long it has had no light. Its own word for that counts at once."""
        now_s, dim_kw = asyncio.get_running_loop().time(), DUSK_SHARE * self.rated_kw
        if power_kw is None or power_kw > PLAUSIBLE_SHARE * self.rated_kw:
            return 0.0
        if power_kw <= dim_kw and state == "asleep":
            self._bright_at_s = -math.inf
        elif power_kw > dim_kw or state == "faulted" or (limit_kw is not None and limit_kw < 2 * dim_kw):
            self._bright_at_s = now_s
        return now_s - self._bright_at_s

    def _timer_s(self) -> int:
        """With no fallback to go to, the timer would lift the limit."""
        return super()._timer_s() if self.has_watchdog() else 0

    async def command(self, limit_kw: float, fallback_kw: float) -> None:
        """`fallback_kw` is the limit that the park takes if we fall silent."""
        values: dict[str, Value] = {"run": limit_kw > 0}
        if self._is_night:
            limit_kw, fallback_kw = (min(kw, NIGHT_SHARE * self.rated_kw) for kw in (limit_kw, fallback_kw))
        for name, power_kw in (("limit", limit_kw), ("fallback", fallback_kw)):
            point, value = f"{name}_kw", within(power_kw, 0.0, min(self.setup.rated_kw, self.rated_kw))
            if not self.device.has(point):
                point, value = f"{name}_share", value / self.rated_kw
            # Rounding up to a coarse register would break the limit.
            step = self.device.resolution(point)
            values[point] = math.floor(value / step + 1e-6) * step if step else value
        if not any(map(self.device.has, ("limit_kw", "limit_share", "run"))):
            raise DeviceError("implements no power limit")
        # A limit that lapses releases the whole park, so the last one had better stand if we fall silent.
        settings = {"limit_delay_s": 0, "limit_lapse_s": 0, "fallback_enabled": True, "limit_enabled": True}
        await self._send(values, settings)
        self._told_kw = within(limit_kw, 0.0, self.rated_kw)
