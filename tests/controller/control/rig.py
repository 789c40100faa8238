"""Snapshots written by hand, and the step in closed loop with the simulated plant."""

from collections import deque
from functools import cache

from controller.control.memory import Memory
from controller.control.reserve import Conditions
from controller.control.snapshot import Engine, Genset, Module, Orders, Snapshot, Source
from controller.control.step import step
from controller.site.reader import changed, load_site
from sim_hw.plant import steady
from sim_hw.plant.inverter import Droop
from sim_hw.plant.plant import Plant
from tests.support import NEW_YEAR_2024_S

example = cache(load_site)


def site_of(name, strategy=None, cycle_s=1.0, **settings):
    """An example site. In a setting's name, `__` stands for a dot."""
    site = example(name)
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    control = {"control.strategy": strategy or site.control.strategy, "control.cycle_s": float(cycle_s)}
    return changed(site, control | {"devices": None} | settings)


def snapshot_of(site, load_kw=0.0, wind_kw=0.0, soc=0.5, online=(), battery_kw=0.0, at_s=0.0, **fields):
    """A healthy plant, with the gensets named in `online` on the bus."""
    battery, modules = site.battery, ()
    if battery:
        module = Module(battery_kw / battery.modules, soc, battery.module_kw, battery.module_kw)
        modules = (module,) * battery.modules
    gensets = tuple(
        Genset(Engine.ONLINE, unit.spec.min_kw) if unit.name in online else Genset(Engine.STOPPED, 0.0)
        for unit in site.units
    )
    wind = Source(wind_kw, wind_kw) if site.wind else None
    return Snapshot(NEW_YEAR_2024_S + at_s, at_s, load_kw, modules, gensets, wind)._replace(**fields)


def decide(site, *snapshots, plan=None, memory=None):
    """The decision for the last of these cycles."""
    memory = memory or Memory()
    for snapshot in snapshots:
        decision = step(site, plan, memory, snapshot)
        memory = decision.memory
    return decision


def concerns_of(decision):
    return {(concern.code, concern.subject) for concern in decision.concerns}


class Rig:
    """The step with no planner. A test may break the plant, or change the orders, between cycles."""

    def __init__(self, site, status_lag_cycles=0):
        self.site, self.plant, self.memory = site, Plant(site), Memory()
        self.now_s, self.orders, self.decision = 0.0, Orders(), None
        self.gensets = {genset.name: genset for genset in self.plant.gensets}
        self.concerns = set()
        self._reports = deque(maxlen=status_lag_cycles + 1)
        for inverter in self.plant.inverters:
            inverter.droop = Droop(0.1, 0.01)

    @property
    def online(self):
        return {genset.name for genset in self.plant.online}

    @property
    def genset_kw(self):
        return sum(genset.power_kw for genset in self.plant.gensets)

    def track(self, name):
        return self.memory.tracks[list(self.gensets).index(name)]

    def run(self, seconds, load_kw, wind_kw=0.0):
        for _ in self.cycles(seconds, load_kw, wind_kw):
            pass

    def cycles(self, seconds, load_kw, wind_kw=0.0):
        for _ in range(round(seconds / self.site.control.cycle_s)):
            yield self.cycle(load_kw, wind_kw)

    def cycle(self, load_kw, wind_kw=0.0, error_kw=0.0):
        """`error_kw` is added to the load as measured."""
        plant, cycle_s = self.plant, self.site.control.cycle_s
        plant.set_conditions(Conditions(load_kw, wind_kw))
        plant.switch(cycle_s)
        self._reports.append(tuple(Genset(g.engine, g.power_kw, g.ready, g.run_s) for g in plant.gensets))
        snapshot = Snapshot(
            NEW_YEAR_2024_S + self.now_s,
            self.now_s,
            load_kw + error_kw,
            tuple(Module(each.power_kw, each.soc, *each.limits_kw()) for each in plant.inverters),
            self._reports[0],
            Source(plant.wind.power_kw, plant.wind.available_kw) if self.site.wind else None,
            orders=self.orders,
        )
        self.decision = decision = step(self.site, None, self.memory, snapshot)
        self.memory = decision.memory
        self.concerns |= concerns_of(decision)
        for inverter, power_kw in zip(plant.inverters, decision.module_kw, strict=True):
            inverter.setpoint_kw = power_kw
        for genset, command in zip(plant.gensets, decision.gensets, strict=True):
            if command:
                genset.run, genset.close, genset.setpoint_kw = command.run, command.close, command.power_kw
        if decision.wind:
            plant.wind.limit_kw = decision.wind.limit_kw
        plant.switch(cycle_s)
        steady.advance(plant, cycle_s)
        self.now_s += cycle_s
        return decision


def on_small_island(
    *genset_kw, wind_kw=0.0, available_kw=None, battery_kw=0.0, droop_kw=0.0, soc=0.6, **fields
):
    """Gensets of 150 to 500 kW, None for one that is stopped, and three modules of 150 kW and 150 kWh."""
    gensets = [Genset(Engine.STOPPED, 0.0) if kw is None else Genset(Engine.ONLINE, kw) for kw in genset_kw]
    gensets += [Genset(Engine.STOPPED, 0.0)] * (4 - len(gensets))
    modules = (Module(battery_kw / 3, soc, 150.0, 150.0, droop_kw=droop_kw / 3),) * 3
    load_kw = sum(genset.power_kw for genset in gensets) + wind_kw + battery_kw
    wind = Source(wind_kw, wind_kw if available_kw is None else available_kw)
    return Snapshot(NEW_YEAR_2024_S, 0.0, load_kw, modules, tuple(gensets), wind, frequency_hz=50.0)._replace(
        **fields
    )


def in_turn(site, *snapshots, memory=None):
    """Every decision, for snapshots a cycle apart."""
    memory, decisions = memory or Memory(), []
    for snapshot in snapshots:
        now_s = 1000.0 if memory.last_s is None else memory.last_s + site.control.cycle_s
        decisions.append(step(site, None, memory, snapshot._replace(monotonic_s=now_s)))
        memory = decisions[-1].memory
        assert not [concern for concern in decisions[-1].concerns if concern.code.startswith("control.")]
    return decisions


def set_kw(decision):
    """The set-points of the gensets that are told to be on the bus."""
    return [command.power_kw for command in decision.gensets if command and command.close]


def running(decision):
    return sum(command.run for command in decision.gensets if command)
