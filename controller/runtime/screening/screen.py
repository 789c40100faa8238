"""From the devices' samples to a snapshot, and from a decision to the devices' commands."""

from statistics import median
from typing import Any

from controller.control.decision import Concern, Decision
from controller.control.snapshot import Engine, Genset, Snapshot
from controller.runtime.channels import Command, Sample
from controller.runtime.genset_wear import GensetWear
from controller.runtime.screening.generators import DumpMonitor, GensetMonitor, ParkMonitor
from controller.runtime.screening.inverter import InverterMonitor
from controller.runtime.screening.meter import MeterMonitor
from controller.runtime.screening.monitor import Monitor
from controller.runtime.screening.outage import Outage
from controller.site.model import Site
from controller.site.wiring import Wire


class Screen:
    def __init__(self, site: Site, wires: list[Wire]) -> None:
        self._site = site
        by_name = {wire.name: wire for wire in wires}
        by_role = {wire.config.role: wire for wire in wires}
        self._inverters = [InverterMonitor(site, wire) for wire in wires if wire.config.role == "inverter"]
        self._gensets = [GensetMonitor(site, by_name[unit.name]) for unit in site.units]
        self._wind = ParkMonitor(site, by_role["wind"]) if "wind" in by_role else None
        self._pv = ParkMonitor(site, by_role["pv"]) if "pv" in by_role else None
        self._dump = DumpMonitor(site, by_role["dump"]) if "dump" in by_role else None
        self._meter = MeterMonitor(site, by_role["meter"]) if "meter" in by_role else None
        self._generators: list[Monitor[Any]] = [*self._gensets, *filter(None, (self._wind, self._pv))]
        self._powers: list[Monitor[Any]] = [*self._inverters, *self._generators, *filter(None, [self._dump])]
        self._outage = Outage(site) if site.units else None
        self._wear = GensetWear(site)

    def snapshot(self, samples: dict[str, Sample], utc_s: float, now_s: float) -> Snapshot:
        sum_kw = 0.0
        for monitor in self._powers:
            monitor.judge(samples[monitor.name], now_s)
            if monitor.reading is not None:
                sum_kw += -monitor.reading.power_kw if monitor is self._dump else monitor.reading.power_kw
        missing = tuple([monitor.name for monitor in self._powers if monitor.reading is None])
        if meter := self._meter:
            meter.compare_with(sum_kw, missing, now_s)
            meter.judge(samples[meter.name], now_s)
        gensets = tuple([monitor.genset(now_s) for monitor in self._gensets])
        unseen_kw = self._unseen_kw(bool(missing), gensets, now_s)
        if meter and not missing and not self._site.grid:
            sum_kw, unseen_kw = meter.agreed_load_kw()
        missing += tuple([monitor.name for monitor in self._inverters if monitor.is_unarmed])
        wind, dump = self._wind, self._dump
        snapshot = Snapshot(
            utc_s,
            now_s,
            load_kw=None if unseen_kw is None else 0.0 - unseen_kw if self._site.grid else sum_kw,
            modules=tuple([monitor.module(now_s) for monitor in self._inverters]),
            gensets=gensets,
            wind=wind.source(now_s) if wind else None,
            pv=self._pv.source(now_s) if self._pv else None,
            wind_speed_ms=wind.reading.wind_speed_ms if wind and wind.reading else None,
            frequency_hz=self._frequency_hz(),
            dump_kw=dump.reading.power_kw if dump and dump.reading else None,
            unseen_kw=0.0 if self._site.grid else unseen_kw or 0.0,
            missing=(*missing, meter.name) if meter and meter.reading is None else missing,
        )
        for monitor in self._gensets:
            monitor.frequency_hz = snapshot.frequency_hz
        self._wear.note(snapshot)
        tripped = any(monitor.has_tripped for monitor in self._gensets)
        return self._outage.review(snapshot, tripped) if self._outage else snapshot

    def concerns(self) -> list[Concern]:
        monitors: list[Monitor[Any]] = [*self._powers, *filter(None, [self._meter])]
        found = [monitor.concern for monitor in monitors if monitor.concern]
        found += [*self._wear.concerns, *(self._outage.concerns() if self._outage else ())]
        return found + [concern for monitor in self._inverters for concern in monitor.warnings()]

    def commands(self, decision: Decision, now_s: float) -> dict[str, Command]:
        """By device name. Call it only for commands that will be sent: devices are then held to them."""
        commands: dict[str, Command] = {}
        for index, inverter in enumerate(self._inverters):
            if inverter.may_write:
                # While starting, the droop is armed and no power is set.
                power_kw = None
                if decision.module_kw:
                    power_kw = inverter.setpoint(decision.module_kw[index], decision.battery_kw, now_s)
                commands[inverter.name] = (power_kw,)
        # The step knows nothing of an inverter's test, so the parks make room for it here.
        test_kw = sum(inverter.test_kw for inverter in self._inverters) if self._site.grid else 0.0
        for park, limits in ((self._wind, decision.wind), (self._pv, decision.pv)):
            if park and limits and park.may_write:
                limit_kw = max(0.0, limits.limit_kw - test_kw)
                park.limited(limit_kw, now_s)
                commands[park.name] = (limit_kw, limits.fallback_kw)
        for genset, command in zip(self._gensets, decision.gensets, strict=True):
            if command:
                genset.commanded(command, now_s)
                commands[genset.name] = (command.run, command.close, command.power_kw)
        if self._dump and self._dump.may_write and decision.dump_kw is not None:
            commands[self._dump.name] = (decision.dump_kw if self._dump.reading else 0.0,)
        return commands

    def _unseen_kw(self, incomplete: bool, gensets: tuple[Genset | None, ...], now_s: float) -> float | None:
        """Power from beyond the trusted devices, or None if there is no telling."""
        meter, grid = self._meter, self._site.grid is not None
        metered_kw = meter.unseen_kw(now_s) if meter else 0.0
        if not incomplete:
            return metered_kw if grid else 0.0
        if None in gensets and not any(genset and genset.engine is Engine.ONLINE for genset in gensets):
            return None
        if meter and meter.reading:
            return metered_kw
        if any(monitor.reading is None for monitor in self._generators):
            return None
        # Only inverters are missing, and at worst they discharge in full.
        return metered_kw + sum(monitor.rated_kw for monitor in self._inverters if monitor.reading is None)

    def _frequency_hz(self) -> float | None:
        """Inverters measure it sooner than a meter reports it."""
        for monitors in (self._inverters, [self._meter] if self._meter else []):
            readings = [monitor.reading for monitor in monitors if monitor.reading]
            if values := [reading.frequency_hz for reading in readings if reading.frequency_hz is not None]:
                return median(values)
        return None
