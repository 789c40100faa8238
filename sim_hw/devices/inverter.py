"""The simulated battery inverter."""

import asyncio
import math
from collections.abc import Mapping

from controller.site.wiring import Wire
from controller.wording import percent, power
from drivers.points import Value
from drivers.roles import SETPOINT_PHASES
from sim_hw.devices.device import DC_VOLTS, SimDevice
from sim_hw.plant.inverter import Droop
from sim_hw.plant.plant import Plant

AC_VOLTS = 690.0
_STATE_AFTER = {"stop": "off", "start": "running", "standby": "standby", "resume": "running"}
# The points of the two stored controls, in the order of Droop's fields.
_IN_FORCE = ("droop_deadband_hz", "droop_share", "droop_response_s", "droop_over_hz", "droop_over_share")
_OFFERED = ("new_under_hz", "new_under_share", "new_response_s", "new_over_hz", "new_over_share")


class InverterDevice(SimDevice):
    def __init__(self, wire: Wire, plant: Plant) -> None:
        self.inverter = next(inverter for inverter in plant.inverters if inverter.name == wire.name)
        self.local = self._was_told_to_energise = False
        self._state = "running"
        self._states = {
            state for point in wire.profile.points.get("state", ()) for state in point.states or ()
        }
        self._doze_after_s = plant.site.simulation.doze_after_s
        self._idle_s = self._waking_s = 0.0
        self._injected_kwh = self._absorbed_kwh = 0.0
        super().__init__(wire, plant)

    def defaults(self) -> dict[str, Value]:
        points, battery, rated_kw = self.wire.profile.points, self.inverter.battery, self.wire.setup.rated_kw
        return {
            "operation": "start",
            "setpoint_enabled": "setpoint_enabled" not in points,
            "setpoint_mode": "power" if "setpoint_kw" in points else "share",
            "fallback_enabled": "fallback_enabled" not in points,
            **dict.fromkeys(("cap_share", "health_share", "power_factor"), 1.0),
            **dict.fromkeys(("setpoint_kw", "setpoint_share", "cap_enabled"), 0),
            **dict.fromkeys(("watchdog_s", "black_start"), 0),
            **self._droop_defaults(),
            "droop_result": "adopted",
            **dict.fromkeys(("nameplate_kva", "battery_charge_kw", "battery_discharge_kw"), rated_kw),
            **dict.fromkeys(("power_setting_kw", "charge_setting_kw", "discharge_setting_kw"), rated_kw),
            **dict.fromkeys(("nominal_v", "line_v"), AC_VOLTS),
            "phase_v": AC_VOLTS / math.sqrt(3),
            "soc_min": battery.soc_min,
            "soc_max": battery.soc_max,
        }

    def restarts_timer(self, written: Mapping[str, Value]) -> bool:
        return "watchdog_s" in written or not self.plant.site.simulation.timer_needs_own_write

    def tick(self) -> None:
        elapsed_s = asyncio.get_running_loop().time() - self._now_s
        energy_kwh = self.inverter.power_kw * elapsed_s / 3600
        self._injected_kwh += max(0.0, energy_kwh)
        self._absorbed_kwh += max(0.0, -energy_kwh)
        super().tick()
        if self._state == "starting":
            self._waking_s -= elapsed_s
            if self._waking_s <= 0:
                self._state = "running"
                self.set({})
        elif self._doze_after_s and "standby" in self._states:
            is_idle = self._state == "running" and not (self.inverter.setpoint_kw or abs(energy_kwh) > 1e-9)
            self._idle_s = self._idle_s + elapsed_s if is_idle else 0.0
            if self._idle_s > self._doze_after_s:
                self.set({"operation": "standby"})

    def measure(self) -> dict[str, Value]:
        inverter, rated_kw = self.inverter, self.wire.setup.rated_kw
        power_kw, (charge_kw, discharge_kw) = inverter.power_kw, inverter.limits_kw()
        energy_kwh = inverter.battery.energy_kwh / inverter.battery.modules
        # The cells can give a little more than the inverter can pass on.
        amperes_per_kw = 1000 / DC_VOLTS * (1.01 if charge_kw == discharge_kw == rated_kw else 1)
        local = self.local or self.faults.by_hand_kw is not None
        silent_s = math.inf if self._fed_s is None else max(0.0, self._now_s - self._fed_s)
        state = self._state if inverter.running else "faulted"
        return {
            "power_kw": power_kw,
            "state": state if state in self._states else "standby",
            "fault": not inverter.running,
            "switched_on": state == "running",
            "connected": state == "running",
            "battery_fault": False,
            "battery_remote": not local,
            "remote": not local,
            "soc": inverter.reported_soc,
            "energy_kwh": energy_kwh,
            "battery_state": "connected" if inverter.connected else "disconnected",
            "dc_v": DC_VOLTS,
            "charge_limit_a": charge_kw * amperes_per_kw,
            "discharge_limit_a": discharge_kw * amperes_per_kw,
            "charge_limit_kw": rated_kw,
            "discharge_limit_kw": rated_kw,
            "forming": (is_forming := inverter.says_forming),
            "reactive_kvar": inverter.reactive_kvar,
            # The rest is for other clients.
            "following": not is_forming,
            "alarms": 0 if inverter.running else 1 << 16,  # the maker's own alarm
            "apparent_kva": math.hypot(power_kw, inverter.reactive_kvar),
            "ac_a": abs(power_kw) * 1000 / (math.sqrt(3) * AC_VOLTS),
            "dc_a": power_kw * 1000 / DC_VOLTS,
            "dc_kw": power_kw,
            "charging": "holding" if abs(power_kw) < 0.01 else "charging" if power_kw < 0 else "discharging",
            "available_kwh": inverter.reported_soc * energy_kwh,
            "injected_kwh": self._injected_kwh,
            "absorbed_kwh": self._absorbed_kwh,
            "watchdog_left_s": max(0.0, self.setting("watchdog_s") - silent_s),
        }

    def describe(self) -> str:
        inverter, droop = self.inverter, "no droop"
        if inverter.is_forming:
            droop = f"forming the grid at a droop of {100 * (inverter.forming_share or 0.0):.3g} %"
        elif inverter.droop and inverter.answers_frequency:
            droop = f"droop {100 * inverter.droop.share:.3g} % beyond {inverter.droop.deadband_hz:.3g} Hz"
            droop += f" in {inverter.response_s:.2g} s"
        state = "tripped" if not inverter.running else self._state if inverter.connected else "battery open"
        return f"{state} at {percent(inverter.soc)}, set to {power(inverter.setpoint_kw)}, {droop}"

    def act(self) -> None:
        settings, rated_kw = self.settings, self.wire.setup.rated_kw
        if settings.pop("start", None) or settings.pop("connect", None):
            settings["operation"] = "resume"
        state, wake_s = _STATE_AFTER[str(settings["operation"])], self.plant.site.simulation.wake_s
        if state == "running" and self._state == "standby" and wake_s:
            self._state, self._waking_s = "starting", wake_s
        elif (
            state != "running"
            or self._state == "standby"
            or (self._state, settings["operation"]) == ("off", "start")
        ):
            self._state = state
        if settings.pop("droop_adopt", None) == 2:
            self._adopt()
        running = self.inverter.is_awake = self._state == "running"
        if settings["black_start"] and not self._was_told_to_energise:
            self.inverter.may_energise = running and self.inverter.running and self.inverter.is_dark
        self._was_told_to_energise = bool(settings["black_start"])
        if any(point.on and not point.off for point in self.wire.profile.points.get("black_start", ())):
            settings["black_start"] = self._was_told_to_energise = False  # a key does not stay pressed
        droop = Droop(*map(self.setting, _IN_FORCE))
        self.inverter.droop = droop if running and settings["droop_enabled"] and droop.share > 0 else None
        in_power = settings["setpoint_mode"] == "power"
        power_kw = self._sign * (
            sum(map(self.setting, SETPOINT_PHASES)) if in_power else self.setting("setpoint_share") * rated_kw
        )
        if self.faults.reverses_setpoint:
            power_kw = -power_kw
        if settings["cap_enabled"]:
            power_kw = min(power_kw, self.setting("cap_share") * rated_kw)
        obeys = running and settings["setpoint_enabled"] and not self.local
        self.inverter.setpoint_kw = power_kw if obeys else 0.0
        if self.faults.by_hand_kw is not None:
            self.inverter.setpoint_kw = self.faults.by_hand_kw

    def fall_back(self) -> None:
        for name in ("enabled", "kw", "share"):
            self.settings[f"setpoint_{name}"] = self.setting(f"fallback_{name}")
        self.settings.update(dict.fromkeys(SETPOINT_PHASES[1:], 0.0))

    def _droop_defaults(self) -> dict[str, Value]:
        if (droop := self.inverter.factory_droop) is None:
            return {"droop_enabled": 0, **dict(zip(_IN_FORCE, Droop(0.2, 0.05, 0.0, 0.2, 0.05), strict=True))}
        return {"droop_enabled": 1, **dict(zip(_IN_FORCE + _OFFERED, (*droop, *droop), strict=True))}

    def _adopt(self) -> None:
        """All that the second control holds, or none of it."""
        offered = Droop(*map(self.setting, _OFFERED))
        if accepted := self.inverter.accepts(offered):
            self.settings.update(zip(_IN_FORCE, offered, strict=True))
        self.settings["droop_result"] = "adopted" if accepted else "refused"
