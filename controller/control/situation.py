"""One cycle's inputs, with the figures that every rule needs worked out once."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from controller.control.battery.bank import Bank
from controller.control.decision import ReserveState
from controller.control.gensets.dispatch import Fleet, fleet_of
from controller.control.gensets.ramps import UNLIMITED, Band
from controller.control.memory import ON_BUS, Memory
from controller.control.plan import Plan
from controller.control.reserve import Conditions, forming_reserve, reserve_state
from controller.control.snapshot import Snapshot
from controller.site.model import Site


class Situation(NamedTuple):
    site: Site
    plan: Plan | None  # None once expired
    memory: Memory
    snapshot: Snapshot
    conditions: Conditions
    bank: Bank
    fleet: Fleet  # the gensets that carry load and obey us
    export_limit_kw: float  # for this cycle; below zero where room is kept for power that is to come
    band: Band = UNLIMITED  # where their ramp limit lets the fleet go
    # By a genset's place, where an error in frequency narrows the range of its set-point.
    bounds_kw: Mapping[int, tuple[float, float]] = MappingProxyType({})
    caps_kw: tuple[float, float] | None = None  # on the wind and the PV, for a test or a black start

    @property
    def hours(self) -> float:
        """How long this cycle's commands will stand."""
        return self.site.control.cycle_s / 3600

    @property
    def surplus_kw(self) -> float:
        """Power that has nowhere to go but the battery. If negative, the room left for a discharge."""
        return self.fleet.min_kw - self.export_limit_kw - self.conditions.net_kw

    @property
    def import_limit_kw(self) -> float:
        """Zero on an island. A load that cannot be measured may be at its peak."""
        grid = self.site.grid
        if grid is None:
            return 0.0
        unknown_kw = grid.peak_load_kw or 0.0 if self.snapshot.is_load_guessed else 0.0
        return max(0.0, grid.import_limit_kw - unknown_kw)

    @property
    def dump_room_kw(self) -> float:
        """The most that the flexible loads can be counted on to take."""
        snapshot, dump = self.snapshot, self.site.dump
        if dump is None or (snapshot.dump_kw is None and snapshot.missing):
            return 0.0
        return dump.rated_kw if snapshot.dump_room_kw is None else snapshot.dump_room_kw

    @property
    def least_parks_kw(self) -> float:
        """What the running turbines cannot be limited below."""
        wind, pv = self.snapshot.wind, self.snapshot.pv
        return (wind.least_kw if wind else 0.0) + (pv.least_kw if pv else 0.0)

    @property
    def parks_kw(self) -> float:
        """What the parks that are believed give now."""
        wind, pv = self.snapshot.wind, self.snapshot.pv
        return (wind.power_kw if wind else 0.0) + (pv.power_kw if pv else 0.0)

    @property
    def most_genset_kw(self) -> float:
        """The most that the fleet may be set to."""
        if not self.bounds_kw:
            return self.fleet.max_kw
        units = self.site.units
        return self.fleet.max_kw - sum(
            [units[i].spec.max_kw - high for i, (_, high) in self.bounds_kw.items()]
        )

    @property
    def pace_kw(self) -> float:
        """How far the gensets on the bus can follow the battery in a cycle."""
        per_s = [
            unit.spec.max_kw / unit.spec.response_s
            for unit, track in zip(self.site.units, self.memory.tracks, strict=True)
            if track and track.phase in ON_BUS
        ]
        if not per_s and self.site.units:
            per_s = [min([unit.spec.max_kw / unit.spec.response_s for unit in self.site.units])]
        return sum(per_s) * self.site.control.cycle_s

    @property
    def told_kw(self) -> float:
        """The last set-point of the modules that are believed. One that has had none is where it is."""
        return told_kw(self.memory, self.snapshot)

    def giving_kw(self, battery_kw: float) -> float:
        """What the battery will give under this set-point once frequency is back, at worst."""
        frequency = self.memory.frequency
        if not frequency.is_held:
            return battery_kw
        return (min if frequency.side < 0 else max)(battery_kw, self.bank.centre_kw)

    def reserve(self, fleet: Fleet, battery_kw: float = 0.0) -> ReserveState:
        """The reserve with this fleet online, counting on nothing from devices that are not trusted."""
        conditions, bank = self.conditions, self.bank
        if self.snapshot.unseen_kw > 0:
            conditions = conditions._replace(load_kw=conditions.load_kw + self.snapshot.unseen_kw)
        energy_limit_kw = bank.reserve_energy_kw
        if rule := self.site.reserve:
            holds = self.site.control.cycle_s / rule.hold_s
            if battery_kw > 0:
                energy_limit_kw -= battery_kw * holds
            # Load above the fleet's rating drains the battery until the next cycle, however far off that is.
            if holds > 1:
                energy_limit_kw -= max(0.0, conditions.net_kw - battery_kw - fleet.max_kw) * (holds - 1)
        if self.site.is_forming and not fleet.curves:
            return forming_reserve(self.site, conditions, battery_kw, bank.firm_kw, energy_limit_kw)
        return reserve_state(self.site, conditions, fleet, battery_kw, bank.reserve_power_kw, energy_limit_kw)


def told_kw(memory: Memory, snapshot: Snapshot) -> float:
    pairs = zip(snapshot.modules, memory.module_kw or (None,) * len(snapshot.modules), strict=True)
    return sum([module.power_kw - module.droop_kw if kw is None else kw for module, kw in pairs if module])


def fleet_of_units(site: Site, indexes: Iterable[int]) -> Fleet:
    units = site.units
    return fleet_of(tuple([units[index].curve for index in sorted(indexes)]))
