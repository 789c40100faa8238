"""A battery inverter."""

from collections.abc import Mapping
from typing import NamedTuple

from drivers.device import Device
from drivers.driver import Allowance, Driver, Health, Setup, within
from drivers.points import Value

# How long an inverter has to leave standby before it is asked again.
START_PATIENCE_S = 60.0


class InverterReading(NamedTuple):
    health: Health
    power_kw: float | None
    frequency_hz: float | None
    soc: float | None
    charge_kw: float
    discharge_kw: float
    droop_armed: bool
    unavailable: str | None  # why it cannot take a set-point


class InverterDriver(Driver):
    def __init__(self, device: Device, setup: Setup) -> None:
        super().__init__(device, setup)
        self._arming, self._starting = Allowance(), Allowance(START_PATIENCE_S)

    async def read(self) -> InverterReading:
        device = self.device
        await device.read()
        discharge_kw = self._limit_kw("discharge")
        if device.number("cap_enabled") and (share := device.number("cap_share")) is not None:
            discharge_kw = min(discharge_kw, share * self.rated_kw)  # someone else's cap: ours to respect
        return InverterReading(
            self.health(),
            self.power_kw(),
            device.number("frequency_hz"),
            device.number("soc"),
            self._limit_kw("charge"),
            discharge_kw,
            self._is_armed(),
            self._unavailable(),
        )

    async def command(self, power_kw: float | None) -> None:
        """Arm the droop and set the power, which goes to zero if we fall silent. None only arms."""
        device, droop = self.device, self.setup.droop
        if power_kw is not None:
            await self._set_power(power_kw)
            if device.values.get("state") == "standby" and self._starting.spend():
                await device.write({"start": True})
        # One that is down or booting would use up the allowance before it could keep the settings.
        unarmed = device.has("droop_enabled") and not self._is_armed() and not self._unavailable()
        if droop and unarmed and self._arming.spend():
            await device.write(_arming(*droop))

    async def _set_power(self, power_kw: float) -> None:
        rated_kw = min(self.rated_kw, self.setup.rated_kw)
        power_kw = self._sign * within(power_kw, -rated_kw, rated_kw)
        values: dict[str, Value] = {"setpoint_kw": power_kw}
        settings: dict[str, Value] = {"fallback_kw": 0.0, "setpoint_mode": "power"}
        if not self.device.has("setpoint_kw"):
            values = {"setpoint_share": power_kw / self.rated_kw}
            settings = {"fallback_share": 0.0, "setpoint_mode": "share"}
        settings |= {"fallback_enabled": True, "setpoint_enabled": True}
        await self._send(values, {} if self.device.values.get("state") == "off" else settings)

    def _limit_kw(self, direction: str) -> float:
        device = self.device
        limits = [self.rated_kw, self.setup.rated_kw, device.number(f"{direction}_limit_kw")]
        amperes, volts = device.number(f"{direction}_limit_a"), device.number("dc_v")
        if amperes is not None and volts is not None:
            limits.append(amperes * volts / 1000)
        elif device.has(f"{direction}_limit_a") and device.has("dc_v"):
            return 0.0  # the battery has stopped saying what it can do
        return max(0.0, min(limit for limit in limits if limit is not None))

    def _is_armed(self) -> bool:
        """Judged by the settings in force, which must be at least as quick as ours."""
        device = self.device
        deadband_hz, share = device.number("droop_deadband_hz"), device.number("droop_share")
        if self.setup.droop is None or not device.number("droop_enabled") or deadband_hz is None or not share:
            return False
        return deadband_hz <= self.setup.droop[0] + 0.005 and share <= self.setup.droop[1] * 1.05

    def _unavailable(self) -> str | None:
        device, values = self.device, self.device.values
        if not (device.has("setpoint_kw") or device.has("setpoint_share")):
            return "implements no power set-point"
        if device.has("state") and values["state"] != "running":
            return f"is {values['state'] or 'in an unknown state'}"
        if device.has("battery_state") and values["battery_state"] != "connected":
            return f"has a battery that is {values['battery_state'] or 'in an unknown state'}"
        return "is under local control" if values.get("remote") is False else None


def _arming(deadband_hz: float, share: float) -> Mapping[str, Value]:
    """The settings in force are read-only: fill in the second set, then ask for it."""
    return {
        "new_over_hz": deadband_hz,
        "new_under_hz": deadband_hz,
        "new_over_share": share,
        "new_under_share": share,
        "droop_enabled": True,
        "droop_adopt": 2,
    }
