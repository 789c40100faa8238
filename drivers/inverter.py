"""A battery inverter."""

from contextlib import suppress

from drivers.device import Device
from drivers.driver import Driver, Setup, within
from drivers.droop import DroopArming
from drivers.errors import RefusedError
from drivers.points import Value
from drivers.readings import InverterReading
from drivers.roles import SETPOINT_PHASES
from drivers.waking import USEFUL_SHARE, Waking

# Every one of these that the device has is a limit: its rating, its setting and the battery's own.
LIMITS = {
    "charge": ("charge_limit_kw", "power_setting_kw", "charge_setting_kw", "battery_charge_kw"),
    "discharge": ("discharge_limit_kw", "power_setting_kw", "discharge_setting_kw", "battery_discharge_kw"),
}


class InverterDriver(Driver):
    def __init__(self, device: Device, setup: Setup) -> None:
        super().__init__(device, setup)
        self._droop, self._waking = DroopArming(device), Waking()
        self._is_energising = False
        self._setpoints = [name for name in SETPOINT_PHASES if name in device.profile.points]

    @property
    def rated_kw(self) -> float:
        return self.device.number("power_setting_kw") or super().rated_kw

    async def read(self) -> InverterReading:
        device = self.device
        await device.read()
        was_asleep = self._waking.is_asleep
        self._waking.note(self._state())
        is_asleep = self._waking.is_asleep
        if was_asleep and not is_asleep:
            self._rebooted()  # what it forgot in its sleep is not in its flash
        health = self.health()
        discharge_kw = self._limit_kw("discharge")
        if device.number("cap_enabled") and (share := device.number("cap_share")) is not None:
            discharge_kw = min(discharge_kw, share * self.rated_kw)  # someone else's cap: ours to respect
        return InverterReading(
            health._replace(not_in_force=None) if is_asleep else health,
            self.power_kw(),
            device.number("frequency_hz"),
            device.number("soc"),
            self._limit_kw("charge"),
            discharge_kw,
            self._droop.in_force(self.setup.droop),
            self._unavailable(),
            self._droop.may_improve(self.setup.droop),
            self._droop.has_refused,
            device.resolution("soc"),
            is_asleep,
            device.values.get("forming") is True,
            device.number("reactive_kvar"),
            device.has("black_start"),
        )

    async def command(
        self,
        power_kw: float | None,
        fallback_kw: float = 0.0,
        droop_share: float | None = None,
        rebase: bool = False,
        energise: bool = False,
    ) -> None:
        """Arm the droop and set the power, which goes to `fallback_kw` if we fall silent. None only arms."""
        device, droop = self.device, self.setup.droop
        if device.has("black_start"):
            await self._energise(energise)
        if self._waking.is_asleep:
            if power_kw is not None:
                await self._wake(power_kw, fallback_kw)
            return
        if power_kw is not None:
            await self._set_power(power_kw, fallback_kw, self._state() != "off")
        # One that is down or booting would use up the allowance before it could keep the settings.
        if droop is None or not device.has("droop_enabled") or self._unavailable():
            return
        if rebase:
            await self._droop.rebase(droop)
        else:
            share = droop_share or droop.under_share
            await self._droop.arm(droop._replace(under_share=share, over_share=share))

    async def _energise(self, is_wanted: bool) -> None:
        """Said once, so that a bus that collapses is not energised over and over."""
        device, point = self.device, self.device.point("black_start")
        is_stale = not is_wanted and device.reads_back("black_start") and bool(device.values["black_start"])
        if (is_wanted != self._is_energising or is_stale) and (is_wanted or not point.on or point.off):
            await device.write({"black_start": is_wanted})
        self._is_energising = is_wanted

    async def _wake(self, power_kw: float, fallback_kw: float) -> None:
        """Some wake on the start command, and some on any set-point but zero."""
        has_use = self.setup.is_reserve or abs(power_kw) >= USEFUL_SHARE * self.setup.rated_kw
        is_wanted = self._waking.is_wanted(has_use) and self._hindrance() is None
        with suppress(RefusedError):  # it may take no set-point until it is awake
            await self._set_power(power_kw if is_wanted else 0.0, fallback_kw, is_wanted)
        if is_wanted and self._waking.ask():
            await self._write({"connect" if self.device.values["state"] == "idle" else "start": True}, {})

    async def _set_power(self, power_kw: float, fallback_kw: float, enable: bool) -> None:
        rated_kw = min(self.rated_kw, self.setup.rated_kw)
        mode, unit, per_kw = ("power", "kw", 1.0)
        if not self.device.has("setpoint_kw"):
            mode, unit, per_kw = ("share", "share", 1 / self.rated_kw)
        setpoint, fallback = (
            self._sign * within(kw, -rated_kw, rated_kw) * per_kw for kw in (power_kw, fallback_kw)
        )
        # The fallback follows the plant, but stands still for most of the time, and may live in flash.
        values: dict[str, Value] = {f"fallback_{unit}": fallback}
        if self.device.reads_back(f"fallback_{unit}"):
            values = self._wrong(values)
        names = self._setpoints if unit == "kw" else ["setpoint_share"]
        values = {**dict.fromkeys(names, setpoint / len(names)), **values}
        settings: dict[str, Value] = {
            "setpoint_mode": mode,
            "fallback_enabled": self.has_watchdog(),  # or it would fall back to a power that is not ours
            "setpoint_enabled": True,
        }
        await self._send(values, settings if enable else {})

    def _fallback_points(self) -> tuple[str, ...]:
        return ("fallback_kw" if self.device.has("setpoint_kw") else "fallback_share",)

    def _limit_kw(self, direction: str) -> float:
        device = self.device
        limits = [self.rated_kw, self.setup.rated_kw]
        limits += [device.number(name) or 0.0 for name in LIMITS[direction] if device.has(name)]
        amperes, volts = device.number(f"{direction}_limit_a"), device.number("dc_v")
        if amperes is not None and volts is not None:
            limits.append(amperes * volts / 1000)
        elif device.has(f"{direction}_limit_a") and device.has("dc_v"):
            return 0.0  # the battery has stopped saying what it can do
        return max(0.0, min(limits))

    def _rebooted(self) -> None:
        super()._rebooted()
        self._droop.allowance.refill()

    def _state(self) -> Value:
        """Standby explains why it is off and disconnected. Otherwise the worst that it reports counts."""
        device, values = self.device, self.device.values
        state = values["state"] if device.has("state") else "running"
        if values.get("fault") is True:
            return "faulted"
        if state != "running":
            return "standby" if state == "idle" else state
        if values.get("switched_on") is False:
            return "off"
        if values.get("connected") is False:
            return "starting" if self._waking.is_asleep else "disconnected"
        return state

    def _unavailable(self) -> str | None:
        if not (self.device.has("setpoint_kw") or self.device.has("setpoint_share")):
            return "implements no power set-point"
        if self._waking.has_failed:
            return "does not wake from standby"
        if not self._waking.is_asleep and (state := self._state()) != "running":
            return f"is {state or 'in an unknown state'}"
        return self._hindrance()

    def _hindrance(self) -> str | None:
        """What keeps it from working even when it is awake."""
        values = self.device.values
        # A battery may open its contactor while its inverter sleeps.
        well = ("connected", "disconnected") if self._waking.is_asleep else ("connected",)
        if self.device.has("battery_state") and values["battery_state"] not in well:
            return f"has a battery that is {values['battery_state'] or 'in an unknown state'}"
        if values.get("battery_fault") is True:
            return "has a battery that reports an error"
        if values.get("remote") is False:
            return "is under local control"
        return "has a battery that is under local control" if values.get("battery_remote") is False else None
