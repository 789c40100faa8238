"""One cycle's inputs, with the figures that every rule needs worked out once."""

from collections.abc import Iterable
from dataclasses import dataclass

from controller.control.battery.bank import Bank
from controller.control.decision import ReserveState
from controller.control.gensets.dispatch import Fleet, fleet_of
from controller.control.gensets.ramps import UNLIMITED, Band
from controller.control.memory import Memory
from controller.control.plan import Plan
from controller.control.reserve import Conditions, reserve_state
from controller.control.snapshot import Snapshot
from controller.site.model import Site


@dataclass(slots=True)
class Situation:
    """Rules read it and never change it."""

    site: Site
    plan: Plan | None  # None once expired
    memory: Memory
    snapshot: Snapshot
    conditions: Conditions
    bank: Bank
    fleet: Fleet  # the gensets that carry load and obey us
    export_limit_kw: float  # zero on an island
    band: Band = UNLIMITED  # where their ramp limit lets the fleet go

    @property
    def hours(self) -> float:
        """How long this cycle's commands will stand."""
        return self.site.control.cycle_s / 3600

    @property
    def surplus_kw(self) -> float:
        """Power that has nowhere to go but the battery. If negative, the room left for a discharge."""
        return self.fleet.min_kw - self.export_limit_kw - self.conditions.net_kw

    def reserve(self, fleet: Fleet, battery_kw: float = 0.0) -> ReserveState:
        """The reserve with this fleet online, counting on nothing from devices that are not trusted."""
        conditions, bank = self.conditions, self.bank
        if self.snapshot.unseen_kw > 0:
            conditions = conditions._replace(load_kw=conditions.load_kw + self.snapshot.unseen_kw)
        energy_limit_kw = bank.reserve_energy_kw
        if battery_kw > 0 and self.site.reserve:
            energy_limit_kw -= battery_kw * self.site.control.cycle_s / self.site.reserve.hold_s
        return reserve_state(self.site, conditions, fleet, battery_kw, bank.reserve_power_kw, energy_limit_kw)


def fleet_of_units(site: Site, indexes: Iterable[int]) -> Fleet:
    units = site.units
    return fleet_of(tuple([units[index].curve for index in sorted(indexes)]))
