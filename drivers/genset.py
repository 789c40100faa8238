"""A genset's controller."""

import asyncio
import math

from drivers.alarms import active_alarms
from drivers.device import Device
from drivers.driver import Driver, Setup, within
from drivers.points import Value
from drivers.profile import Profile
from drivers.readings import GensetReading
from drivers.roles import STATES

# With no breaker status to read, a running genset is on the bus while it gives this share of its rating.
LOADED_SHARE = 0.02
# A gust may unload it for this long, which must not read as a trip.
UNLOADED_S = 5.0
RUNNING_RPM = 100.0
# A start or stop key is pressed again only if the genset has not obeyed after this long.
KEY_REPEAT_S = 60.0
# A genset that was found running gets no stop key until it has been commanded for this long.
FIRST_STOP_S = 10.0


def shows_breaker(profile: Profile) -> bool:
    states = profile.points.get("state", ())
    has_point = "breaker_closed" in profile.points and not profile.breaker_in_doubt
    return has_point or any("online" in (point.states or {}) for point in states)


class GensetDriver(Driver):
    def __init__(self, device: Device, setup: Setup) -> None:
        super().__init__(device, setup)
        self._has_keys = device.profile.points["run"][0].on is not None
        self._state: str | None = None
        self._run, self._is_laid_up, self._shows_breaker = True, False, shows_breaker(device.profile)
        self._unloaded_at_s: float | None = -math.inf  # None while it is loaded
        self._first_command_s = math.inf
        self._pressed: tuple[bool | None, float] = None, -math.inf  # the last key, and when

    async def read(self) -> GensetReading:
        device = self.device
        values = await device.read()
        power_kw = self.power_kw()
        self._state = self._engine()
        if self._state == "running":
            self._state = self._place(power_kw)
        else:
            self._unloaded_at_s = -math.inf
        in_auto = values.get("auto") is True or "auto" not in device.profile.points
        shutdowns, warnings = active_alarms(device.profile, values)
        ready = in_auto and not shutdowns and not (device.has("fault") and values["fault"] is not False)
        return GensetReading(
            self.health(),
            power_kw,
            self._state,
            ready,
            device.number("run_s"),
            values.get("fault") is True or bool(shutdowns),
            device.has("setpoint_kw") and not self.setup.shares_load,
            ", ".join(dict.fromkeys(shutdowns + warnings)),
            device.is_all_zeros,
            self._shows_breaker,
        )

    async def command(self, run: bool, close: bool, power_kw: float | None, is_laid_up: bool = False) -> None:
        """With no power, or no set-point to write it to, the genset shares load with the others.

        One that is laid up has its watchdog switched off, which would crank it if we fell silent.
        """
        self._is_laid_up = is_laid_up
        now_s = asyncio.get_running_loop().time()
        self._run, self._first_command_s = run, min(self._first_command_s, now_s)
        if self.setup.shares_load:
            power_kw = None
        values: dict[str, Value] = {"run": run, "close": close, "share_load": power_kw is None}
        values["setpoint_kw"] = within(power_kw or 0.0, 0.0, self.setup.rated_kw)
        if self._has_keys and not self._is_key_due(run, now_s):
            del values["run"]
        await self._send(values, {})
        if "run" in values:
            self._pressed = run, now_s

    def _timer_s(self) -> int:
        return 0 if self._is_laid_up else super()._timer_s()

    def _is_key_due(self, run: bool, now_s: float) -> bool:
        pressed, pressed_at_s = self._pressed
        if pressed is None and not run:
            return self._state not in ("stopped", None) and now_s - self._first_command_s >= FIRST_STOP_S
        obeyed = self._state == ("online" if run else "stopped")
        return pressed != run or (not obeyed and now_s - pressed_at_s >= KEY_REPEAT_S)

    def _engine(self) -> str | None:
        state, speed_rpm = self.device.values.get("state"), self.device.number("speed_rpm")
        if isinstance(state, str) and state in STATES["genset", "state"]:
            return state
        if not isinstance(state, bool):
            state = None if speed_rpm is None else speed_rpm > RUNNING_RPM
        return None if state is None else "running" if state else "stopped"

    def _place(self, power_kw: float | None) -> str | None:
        """Whether a genset that is at speed is online or just running."""
        device, now_s = self.device, asyncio.get_running_loop().time()
        if "breaker_closed" in device.profile.points:
            closed = device.values.get("breaker_closed")
            if closed or not device.profile.breaker_in_doubt:
                self._unloaded_at_s = -math.inf
                return None if closed is None else "online" if closed else "running"
        if self._shows_breaker:
            return "running"
        if power_kw is None:
            return None
        if abs(power_kw) > LOADED_SHARE * self.setup.rated_kw:
            self._unloaded_at_s = None
            return "online"
        if self._unloaded_at_s is None:
            self._unloaded_at_s = now_s
        return "online" if self._run and now_s - self._unloaded_at_s < UNLOADED_S else "running"
