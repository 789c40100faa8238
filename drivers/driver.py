"""What the drivers of all roles share: keeping settings and the watchdog, and checking what was written."""

import asyncio
import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from drivers.device import Device
from drivers.errors import DeviceError
from drivers.points import Value
from drivers.readings import Droop, Health
from drivers.roles import POWER_PHASES

# A read-back may lag a write by this long.
READ_BACK_S = 3.0
# Where only a write to the timer restarts it, a device falls back this much early at most.
WIND_EVERY_S = 1.9
# Settings may live in flash. They are written only when wrong, from an allowance that refills slowly.
SETTING_WRITES_IN_HAND = 4
SETTING_WRITES_PER_DAY = 96
# One that cannot be read back is written on connecting, and then as often as that allowance would let it be.
UNSEEN_SETTINGS_EVERY_S = 86400 / SETTING_WRITES_PER_DAY


class Setup(NamedTuple):
    """What the site says about a device."""

    rated_kw: float
    watchdog_s: float
    invert: bool = False
    droop: Droop | None = None  # to be armed
    shares_load: bool = False  # a genset that is given no set-point, though it could take one
    is_reserve: bool = False  # an inverter that must be awake even while it has nothing to do


def within(value: float, low: float, high: float) -> float:
    """A plain clamp would turn NaN into one of its limits."""
    if math.isnan(value):
        raise DeviceError("was not sent a command that is not a number")
    return min(high, max(low, value))


class Allowance:
    """Rations the writes of one group of settings. Each write has `patience_s` to take effect."""

    def __init__(self, patience_s: float = READ_BACK_S / 2, in_hand: int = SETTING_WRITES_IN_HAND) -> None:
        self._patience_s, self._in_hand = patience_s, in_hand
        self._left, self._spent_at_s = float(in_hand), -math.inf

    def refill(self) -> None:
        self._left = self._in_hand

    def spend(self) -> bool:
        now_s = asyncio.get_running_loop().time()
        waited_s = now_s - self._spent_at_s
        left = min(self._in_hand, self._left + waited_s * SETTING_WRITES_PER_DAY / 86400)
        if left < 1 or waited_s < self._patience_s:
            return False
        self._left, self._spent_at_s = left - 1, now_s
        return True


class Driver:
    def __init__(self, device: Device, setup: Setup) -> None:
        self.device, self.setup = device, setup
        self._sign = -1.0 if setup.invert else 1.0
        self._sent: deque[tuple[float, Mapping[str, Value]]] = deque(maxlen=64)
        self._settings: Mapping[str, Value] = {}
        self._allowance = Allowance()
        self._beat_at_s = self._wound_at_s = -math.inf
        self._beats = 0
        self._led: dict[str, list[int]] = {}  # the last write of each point that has a `write_with`
        self._unseen_at_s, self._meeting = -math.inf, 0
        self._phases = [name for name in POWER_PHASES if name in device.profile.points]
        self._was_armed = self._has_shown_life = False
        self._may_wind = not any(point.persistent for point in device.profile.points.get("watchdog_s", ()))

    @property
    def rated_kw(self) -> float:
        """What a share is a share of: the device's own rating, where it gives one."""
        return self.device.number("rated_kw") or self.setup.rated_kw

    def power_kw(self) -> float | None:
        power_kw = 0.0
        for name in self._phases:
            if (phase_kw := self.device.number(name)) is None:
                return None
            power_kw += phase_kw
        return self._sign * power_kw

    def has_watchdog(self) -> bool:
        """A timer is none if the device lacks the fallback that its profile says the timer leads to."""
        device, points = self.device, self.device.profile.points
        if "fallback_kw" not in points and "fallback_share" not in points:
            return device.has("watchdog_s")
        return device.has("watchdog_s") and any(map(device.has, self._fallback_points()))

    def _fallback_points(self) -> tuple[str, ...]:
        return "fallback_kw", "fallback_share"

    def _timer_s(self) -> int:
        return math.ceil(self.setup.watchdog_s)

    def health(self) -> Health:
        """Call it once after each poll."""
        device = self.device
        if self._sent and asyncio.get_running_loop().time() - self._sent[-1][0] > self.setup.watchdog_s - 1:
            self._sent.clear()  # the device has a right to its fallback by now
            self._settings = {}
        wrong = self._wrong(self._settings)
        if self._sent and all(self._wrong(values) for _, values in self._sent):
            wrong = self._wrong(self._sent[-1][1])
        # Without a heartbeat or SunSpec's scale factors, zeros can be the truth about a device at rest.
        can_tell = device.has("heartbeat") or device.profile.is_sunspec
        is_blank = device.is_all_zeros and self._has_shown_life and can_tell
        self._has_shown_life |= not device.is_all_zeros
        if not is_blank:
            is_armed = device.holds("watchdog_s", self._timer_s())
            if self._was_armed and not is_armed and self._may_wind:
                self._rebooted()
            self._was_armed = is_armed
        heartbeat, point = device.number("heartbeat"), next(iter(wrong), None)
        return Health(device.identity, heartbeat, self.has_watchdog(), point, is_blank)

    def _rebooted(self) -> None:
        """Settings that a device forgets are not in its flash, so writing them again wears nothing."""
        self._allowance.refill()

    async def _send(self, values: Mapping[str, Value], settings: Mapping[str, Value]) -> None:
        """Write this cycle's values, and only then the settings that bring them into force."""
        device, now_s = self.device, asyncio.get_running_loop().time()
        while len(self._sent) > 1 and self._sent[1][0] < now_s - READ_BACK_S:
            self._sent.popleft()
        watchdog: dict[str, Value] = {"watchdog_s": self._timer_s()}
        upkeep: dict[str, Value] = {}
        # Vendors differ on which write restarts their timer, so it is written again as well.
        is_due = now_s - self._wound_at_s >= WIND_EVERY_S and watchdog["watchdog_s"]
        if self._may_wind and (is_due or self._wrong(watchdog)):
            upkeep |= watchdog
        if now_s - self._beat_at_s >= 0.95:
            self._beats = upkeep["controller_heartbeat"] = (self._beats + 1) % 65000
            self._beat_at_s = now_s
        self._sent.append((now_s, values))
        if self._meeting != device.meetings:
            self._led, self._unseen_at_s, self._meeting = {}, -math.inf, device.meetings
        written = await self._write({**values, **upkeep}, settings)
        if "watchdog_s" in upkeep:
            self._wound_at_s = now_s
        self._settings = {**watchdog, **settings}
        kept = settings if self._may_wind else self._settings
        due = self._wrong(kept)
        if is_refresh := now_s - self._unseen_at_s >= UNSEEN_SETTINGS_EVERY_S:
            due = {n: v for n, v in kept.items() if n in due or (device.has(n) and not device.reads_back(n))}
        due = {name: value for name, value in due.items() if name not in written}
        if due and not self._allowance.spend():
            return
        if due:
            await self._write(due, {**values, **settings})
        if is_refresh and settings:
            self._unseen_at_s = now_s

    async def _write(self, values: Mapping[str, Value], others: Mapping[str, Value]) -> Mapping[str, Value]:
        """Each point is followed by its `write_with`: as `others` has them, or else as they stand."""
        device, led = self.device, {}
        ordered: dict[str, Value] = {}
        for name, value in values.items():
            if name in ordered or not device.has(name):
                continue
            ordered[name] = value
            if not (followers := device.point(name).write_with):
                continue
            led[name] = device.encoded(name, value)
            # Followers may live in flash, or restart a ramp, so a value that stands goes alone.
            if self._led.get(name) == led[name] and device.reads_back(name) and device.holds(name, value):
                continue
            for other in followers:
                if (given := values.get(other, others.get(other, device.values.get(other)))) is not None:
                    ordered.pop(other, None)
                    ordered[other] = given
        for name in led:
            self._led.pop(name, None)  # in case only a part of the write arrives
        await device.write(ordered)
        self._led |= led
        return ordered

    def _wrong(self, values: Mapping[str, Value]) -> dict[str, Value]:
        device = self.device
        return {
            name: v for name, v in values.items() if device.reads_back(name) and not device.holds(name, v)
        }
