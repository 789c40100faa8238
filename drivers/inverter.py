"""A battery inverter."""

from drivers.device import Device
from drivers.driver import Allowance, Driver, Setup, within
from drivers.droop import DroopArming
from drivers.points import Value
from drivers.readings import InverterReading

# How long an inverter has to leave standby before it is asked again.
START_PATIENCE_S = 60.0


class InverterDriver(Driver):
    def __init__(self, device: Device, setup: Setup) -> None:
        super().__init__(device, setup)
        self._droop, self._starting = DroopArming(device), Allowance(START_PATIENCE_S)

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
            self._droop.in_force(self.setup.droop),
            self._unavailable(),
            self._droop.may_improve(self.setup.droop),
            self._droop.has_refused,
            device.resolution("soc"),
        )

    async def command(
        self,
        power_kw: float | None,
        fallback_kw: float = 0.0,
        droop_share: float | None = None,
        rebase: bool = False,
    ) -> None:
        """Arm the droop and set the power, which goes to `fallback_kw` if we fall silent. None only arms."""
        device, droop = self.device, self.setup.droop
        if power_kw is not None:
            await self._set_power(power_kw, fallback_kw)
            if device.values.get("state") == "standby" and self._starting.spend():
                await device.write({"start": True})
        # One that is down or booting would use up the allowance before it could keep the settings.
        if droop is None or not device.has("droop_enabled") or self._unavailable():
            return
        if rebase:
            await self._droop.rebase(droop)
        else:
            share = droop_share or droop.under_share
            await self._droop.arm(droop._replace(under_share=share, over_share=share))

    async def _set_power(self, power_kw: float, fallback_kw: float) -> None:
        rated_kw = min(self.rated_kw, self.setup.rated_kw)
        mode, unit, per_kw = ("power", "kw", 1.0)
        if not self.device.has("setpoint_kw"):
            mode, unit, per_kw = ("share", "share", 1 / self.rated_kw)
        setpoint, fallback = (
            self._sign * within(kw, -rated_kw, rated_kw) * per_kw for kw in (power_kw, fallback_kw)
        )
        # The fallback follows the plant, but stands still for most of the time, and may live in flash.
        values = {f"setpoint_{unit}": setpoint, **self._wrong({f"fallback_{unit}": fallback})}
        settings: dict[str, Value] = {
            "setpoint_mode": mode,
            "fallback_enabled": True,
            "setpoint_enabled": True,
        }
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

    def _rebooted(self) -> None:
        super()._rebooted()
        self._droop.allowance.refill()

    def _unavailable(self) -> str | None:
        device, values = self.device, self.device.values
        if not (device.has("setpoint_kw") or device.has("setpoint_share")):
            return "implements no power set-point"
        if device.has("state") and values["state"] != "running":
            return f"is {values['state'] or 'in an unknown state'}"
        if device.has("battery_state") and values["battery_state"] != "connected":
            return f"has a battery that is {values['battery_state'] or 'in an unknown state'}"
        return "is under local control" if values.get("remote") is False else None
