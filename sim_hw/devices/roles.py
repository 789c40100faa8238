"""The simulated device of each role: how its points map to its part of the plant."""

import asyncio

from controller.control.snapshot import Engine
from controller.site.wiring import Wire
from controller.wording import power
from drivers.points import Value
from drivers.profile import alarm_point
from sim_hw.devices.device import SimDevice
from sim_hw.devices.inverter import InverterDevice
from sim_hw.plant.plant import Plant

RUNNING_RPM = 1500.0


class MeterDevice(SimDevice):
    """One of several sees its share of the whole, by its rating if it has one."""

    def __init__(self, wire: Wire, plant: Plant) -> None:
        ratings_kw = {name: plant.site.ratings_kw[name] for name in plant.site.device_names("meter")}
        self._share = ratings_kw[wire.name] / sum(ratings_kw.values())
        super().__init__(wire, plant)

    def defaults(self) -> dict[str, Value]:
        return {}

    def measure(self) -> dict[str, Value]:
        return {
            "power_kw": (-1 if self.plant.site.grid else 1) * self._share * self.plant.metered_kw,
            "reactive_kvar": self._share * self.plant.reactive_kvar,
        }

    def act(self) -> None:
        """A meter has nothing to set."""

    def fall_back(self) -> None:
        """Nor a watchdog."""


class GensetDevice(SimDevice):
    def __init__(self, wire: Wire, plant: Plant) -> None:
        self.genset = next(genset for genset in plant.gensets if genset.name == wire.name)
        # A trip shows as the profile's first alarm.
        lists = wire.profile.alarms
        self._no_alarms = {alarm_point(address): 0 for group in lists for address in group.places}
        self._one_alarm = dict(self._no_alarms)
        for address, ((bit, _), *_) in list(lists[0].places.items())[:1] if lists else ():
            self._one_alarm[alarm_point(address)] = (lists[0].shutdown or lists[0].warning)[0] << bit
        super().__init__(wire, plant)

    def defaults(self) -> dict[str, Value]:
        return {"run": self.genset.run, "close": self.genset.close, "share_load": True, "watchdog_s": 0}

    def measure(self) -> dict[str, Value]:
        genset, states = self.genset, self.wire.profile.points.get("state")
        at_speed = genset.engine in (Engine.RUNNING, Engine.ONLINE)
        state: Value = genset.engine.value
        if not states or states[0].states is None:
            state = at_speed
        elif state not in states[0].states:
            state = "running" if at_speed else "stopped"
        return {
            "power_kw": genset.power_kw,
            "state": state,
            "speed_rpm": RUNNING_RPM if at_speed else 0.0,
            "breaker_closed": genset.engine is Engine.ONLINE,
            "auto": genset.auto and self.faults.by_hand_kw is None,
            "fault": genset.tripped,
            "run_s": genset.run_s,
            **(self._one_alarm if genset.tripped else self._no_alarms),
        }

    def describe(self) -> str:
        genset = self.genset
        if genset.engine is not Engine.ONLINE:
            return "tripped" if genset.tripped else genset.engine.value
        return "online, " + (
            "sharing load" if genset.setpoint_kw is None else f"set to {power(genset.setpoint_kw)}"
        )

    def act(self) -> None:
        genset = self.genset
        if genset.auto and self.faults.by_hand_kw is not None:
            genset.run, genset.close, genset.setpoint_kw = True, True, self.faults.by_hand_kw
        elif genset.auto:
            genset.run, genset.close = bool(self.settings["run"]), bool(self.settings["close"])
            genset.setpoint_kw = None if self.settings["share_load"] else self.setting("setpoint_kw")

    def fall_back(self) -> None:
        self.settings.update(run=True, close=True, share_load=True)


class ParkDevice(SimDevice):
    def __init__(self, wire: Wire, plant: Plant) -> None:
        self.park = plant.parks[wire.name]
        self._commissioned_kw = self.park.limit_kw
        self._is_away = False
        self._changing_s = 0.0  # for how long the light has been calling for the opposite
        super().__init__(wire, plant)

    @property
    def is_silent(self) -> bool:
        return self.faults.silent or self._is_away

    def defaults(self) -> dict[str, Value]:
        limit_kw, share = self._commissioned_kw, self._commissioned_kw / self.park.rated_kw
        limits = {"limit_kw": limit_kw, "fallback_kw": limit_kw, "limit_share": share}
        # A park with no fallback to set lifts its limit when the watchdog runs out.
        return {**limits, "fallback_share": 1.0, "limit_enabled": True, "watchdog_s": 0, "run": limit_kw > 0}

    def measure(self) -> dict[str, Value]:
        speed_ms = self.plant.conditions.wind_speed_ms
        return {
            "power_kw": self.park.power_kw,
            "available_kw": self.park.reported_available_kw,
            "wind_speed_ms": speed_ms,
            "state": "running" if self.park.available_kw else "asleep",
        }

    def tick(self) -> None:
        if self.wire.profile.sleeps_at_night:
            self._follow_the_light(asyncio.get_running_loop().time() - self._now_s)
        super().tick()
        if self._fed_s is not None and 0 < self.setting("limit_lapse_s") < self._now_s - self._fed_s:
            self._fed_s = None
            self.set({"limit_enabled": False})

    def _follow_the_light(self, elapsed_s: float) -> None:
        """It leaves the network after dusk. At dawn it gives power before it answers again."""
        physics = self.plant.site.simulation
        after_s = physics.pv_returns_after_s if self._is_away else physics.pv_leaves_after_s
        if after_s is None or self._is_away != bool(self.park.available_kw):
            self._changing_s = 0.0
            return
        self._changing_s += elapsed_s
        if self._changing_s >= after_s:
            self._is_away, self._changing_s = not self._is_away, 0.0

    def describe(self) -> str:
        park = self.park
        state = "cut out" if park.cut_out else "stopped" if park.stopped else "running"
        return f"{state}, {power(park.available_kw)} available, limited to {power(park.limit_kw)}"

    def act(self) -> None:
        points = self.wire.profile.points
        in_power = "limit_kw" in points
        limit_kw = self.setting("limit_kw") if in_power else self.setting("limit_share") * self.park.rated_kw
        self.park.limit_kw = limit_kw if self.settings["limit_enabled"] else self.park.rated_kw
        if "run" in points and not (self.settings["run"] and {"limit_kw", "limit_share"} & {*points}):
            self.park.limit_kw = self.park.rated_kw if self.settings["run"] else 0.0
        if self.faults.by_hand_kw is not None:
            self.park.limit_kw = self.faults.by_hand_kw

    def fall_back(self) -> None:
        self.settings.update(
            limit_kw=self.settings["fallback_kw"], limit_share=self.settings["fallback_share"]
        )
        if not {"fallback_kw", "fallback_share"} & {*self.wire.profile.points}:
            self.settings["run"] = False


class DumpDevice(SimDevice):
    def __init__(self, wire: Wire, plant: Plant) -> None:
        self.dump = plant.dumps[wire.name]
        super().__init__(wire, plant)

    def defaults(self) -> dict[str, Value]:
        return {"setpoint_kw": 0.0, "run": False, "watchdog_s": 0}

    def measure(self) -> dict[str, Value]:
        return {"power_kw": self.dump.power_kw}

    def describe(self) -> str:
        return f"set to {power(self.dump.setpoint_kw)}"

    def act(self) -> None:
        points, by_hand_kw = self.wire.profile.points, self.faults.by_hand_kw
        power_kw = self.setting("setpoint_kw") if "setpoint_kw" in points else self.dump.rated_kw
        if "run" in points and not self.settings["run"]:
            power_kw = 0.0
        self.dump.setpoint_kw = power_kw if by_hand_kw is None else max(0.0, by_hand_kw)

    def fall_back(self) -> None:
        self.settings.update(setpoint_kw=0.0, run=False)


class FeederDevice(SimDevice):
    def __init__(self, wire: Wire, plant: Plant) -> None:
        self.feeder = next(feeder for feeder in plant.feeders if feeder.name == wire.name)
        self._was_told = {"open": False, "close": False}
        super().__init__(wire, plant)

    def defaults(self) -> dict[str, Value]:
        return {"open": False, "close": False}

    def measure(self) -> dict[str, Value]:
        feeder = self.feeder
        return {
            "power_kw": feeder.power_kw,
            "breaker_closed": feeder.is_closed,
            "remote": feeder.remote,
            "fault": feeder.tripped,
        }

    def describe(self) -> str:
        return "tripped" if self.feeder.tripped else "closed" if self.feeder.is_closed else "open"

    def act(self) -> None:
        for name, was_told in self._was_told.items():
            self._was_told[name] = bool(self.settings[name])
            if self.settings[name] and not was_told:
                self.feeder.operate(name == "close")

    def operate_locally(self, close: bool) -> None:
        self.feeder.is_closed = close
        self.set(self.defaults())

    def fall_back(self) -> None:
        """It has no watchdog."""


ROLES: dict[str, type[SimDevice]] = {
    "inverter": InverterDevice,
    "meter": MeterDevice,
    "genset": GensetDevice,
    "wind": ParkDevice,
    "pv": ParkDevice,
    "dump": DumpDevice,
    "feeder": FeederDevice,
}
