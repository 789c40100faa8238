"""The simulated device of each role: how its points map to its part of the plant."""

from controller.control.snapshot import Engine
from controller.site.wiring import Wire
from drivers.points import Value
from sim_hw.devices.device import DC_VOLTS, SimDevice
from sim_hw.plant.inverter import Droop
from sim_hw.plant.plant import Plant


class InverterDevice(SimDevice):
    def __init__(self, wire: Wire, plant: Plant) -> None:
        self.inverter = next(inverter for inverter in plant.inverters if inverter.name == wire.name)
        self.local = False
        super().__init__(wire, plant)

    def defaults(self) -> dict[str, Value]:
        points = self.wire.profile.points
        return {
            "setpoint_enabled": "setpoint_enabled" not in points,
            "setpoint_mode": "power" if "setpoint_kw" in points else "share",
            "fallback_enabled": "fallback_enabled" not in points,
            "cap_share": 1.0,
            "droop_deadband_hz": 0.2,
            "droop_share": 0.05,
            **dict.fromkeys(
                ("setpoint_kw", "setpoint_share", "cap_enabled", "droop_enabled", "watchdog_s"), 0
            ),
        }

    def measure(self) -> dict[str, Value]:
        inverter = self.inverter
        charge_kw, discharge_kw = inverter.limits_kw()
        # The cells can give a little more than the inverter can pass on.
        amperes_per_kw = (
            1000 / DC_VOLTS * (1.01 if charge_kw == discharge_kw == self.wire.setup.rated_kw else 1)
        )
        return {
            "power_kw": inverter.power_kw,
            "state": "running" if inverter.running else "faulted",
            "remote": not self.local,
            "soc": inverter.reported_soc,
            "energy_kwh": inverter.battery.energy_kwh / inverter.battery.modules,
            "battery_state": "connected" if inverter.connected else "disconnected",
            "dc_v": DC_VOLTS,
            "charge_limit_a": charge_kw * amperes_per_kw,
            "discharge_limit_a": discharge_kw * amperes_per_kw,
            "charge_limit_kw": self.wire.setup.rated_kw,
            "discharge_limit_kw": self.wire.setup.rated_kw,
        }

    def act(self) -> None:
        settings, rated_kw = self.settings, self.wire.setup.rated_kw
        if settings.pop("droop_adopt", None) == 2:
            settings["droop_deadband_hz"] = self.setting("new_under_hz")
            settings["droop_share"] = self.setting("new_under_share")
        droop = Droop(self.setting("droop_deadband_hz"), self.setting("droop_share"))
        self.inverter.droop = droop if settings["droop_enabled"] and droop.share > 0 else None
        in_power = settings["setpoint_mode"] == "power"
        power_kw = self._sign * (
            self.setting("setpoint_kw") if in_power else self.setting("setpoint_share") * rated_kw
        )
        if settings["cap_enabled"]:
            power_kw = min(power_kw, self.setting("cap_share") * rated_kw)
        self.inverter.setpoint_kw = power_kw if settings["setpoint_enabled"] and not self.local else 0.0

    def fall_back(self) -> None:
        for name in ("enabled", "kw", "share"):
            self.settings[f"setpoint_{name}"] = self.setting(f"fallback_{name}")


class MeterDevice(SimDevice):
    def defaults(self) -> dict[str, Value]:
        return {}

    def measure(self) -> dict[str, Value]:
        return {"power_kw": -self.plant.metered_kw if self.plant.site.grid else self.plant.metered_kw}

    def act(self) -> None:
        """A meter has nothing to set."""

    def fall_back(self) -> None:
        """Nor a watchdog."""


class GensetDevice(SimDevice):
    def __init__(self, wire: Wire, plant: Plant) -> None:
        self.genset = next(genset for genset in plant.gensets if genset.name == wire.name)
        super().__init__(wire, plant)

    def defaults(self) -> dict[str, Value]:
        return {"run": self.genset.run, "close": self.genset.close, "share_load": True, "watchdog_s": 0}

    def measure(self) -> dict[str, Value]:
        genset, point = self.genset, self.wire.profile.points["state"][0]
        state: Value = genset.engine.value
        if point.states is None:
            state = genset.engine in (Engine.RUNNING, Engine.ONLINE)
        elif state not in point.states:
            state = "running"
        return {
            "power_kw": genset.power_kw,
            "state": state,
            "breaker_closed": genset.engine is Engine.ONLINE,
            "auto": genset.auto,
            "fault": genset.tripped,
            "run_s": genset.run_s,
        }

    def act(self) -> None:
        genset = self.genset
        if genset.auto:
            genset.run, genset.close = bool(self.settings["run"]), bool(self.settings["close"])
            genset.setpoint_kw = None if self.settings["share_load"] else self.setting("setpoint_kw")

    def fall_back(self) -> None:
        self.settings.update(run=True, close=True, share_load=True)


class ParkDevice(SimDevice):
    def __init__(self, wire: Wire, plant: Plant) -> None:
        self.park = plant.wind if wire.config.role == "wind" else plant.pv
        self._commissioned_kw = self.park.limit_kw
        super().__init__(wire, plant)

    def defaults(self) -> dict[str, Value]:
        limit_kw, share = self._commissioned_kw, self._commissioned_kw / self.park.rated_kw
        limits = {"limit_kw": limit_kw, "fallback_kw": limit_kw, "limit_share": share}
        # A park with no fallback to set lifts its limit when the watchdog runs out.
        return {**limits, "fallback_share": 1.0, "limit_enabled": True, "watchdog_s": 0}

    def measure(self) -> dict[str, Value]:
        speed_ms = self.plant.conditions.wind_speed_ms
        return {
            "power_kw": self.park.power_kw,
            "available_kw": self.park.available_kw,
            "wind_speed_ms": speed_ms,
        }

    def act(self) -> None:
        in_power = "limit_kw" in self.wire.profile.points
        limit_kw = self.setting("limit_kw") if in_power else self.setting("limit_share") * self.park.rated_kw
        self.park.limit_kw = limit_kw if self.settings["limit_enabled"] else self.park.rated_kw

    def fall_back(self) -> None:
        self.settings.update(
            limit_kw=self.settings["fallback_kw"], limit_share=self.settings["fallback_share"]
        )


class DumpDevice(SimDevice):
    def defaults(self) -> dict[str, Value]:
        return {"setpoint_kw": 0.0, "watchdog_s": 0}

    def measure(self) -> dict[str, Value]:
        return {"power_kw": self.plant.dump.power_kw}

    def act(self) -> None:
        self.plant.dump.setpoint_kw = self.setting("setpoint_kw")

    def fall_back(self) -> None:
        self.settings["setpoint_kw"] = 0.0


ROLES: dict[str, type[SimDevice]] = {
    "inverter": InverterDevice,
    "meter": MeterDevice,
    "genset": GensetDevice,
    "wind": ParkDevice,
    "pv": ParkDevice,
    "dump": DumpDevice,
}
