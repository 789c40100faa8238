"""The battery's modules as one bank, and one power shared back among them."""

import math
from itertools import groupby
from typing import NamedTuple

from controller.control.snapshot import Module
from controller.site.model import Site

# A module this far from the mean charge takes twice its share of the power, or none.
BALANCE_BAND = 0.05
# A forming module with this much of the mean charge counts in full.
EVEN_SHARE = 0.8


class Bank(NamedTuple):
    """What the trusted modules can do for the whole of the coming cycle."""

    power_kw: float = 0.0
    soc: float | None = None
    charge_kw: float = 0.0
    discharge_kw: float = 0.0
    stored_kwh: float = 0.0  # above the floor
    reserve_power_kw: float = 0.0  # what the modules that count as reserve can give before load is shed
    reserve_energy_kw: float = 0.0  # what their energy sustains for the site's hold time
    module_charge_kw: tuple[float, ...] = ()
    module_discharge_kw: tuple[float, ...] = ()
    answering_kw: float = 0.0  # what droop delivers before load is shed, whether or not it counts as reserve
    droop_kw: float = 0.0  # what it adds at the present frequency
    charging_kw: float = 0.0  # of the modules that charge
    is_tested: bool = False  # a module is due to show that it follows again
    # What the modules that form the grid can give and take at once, and the same less the largest of them.
    forming_kw: float = 0.0
    firm_kw: float = 0.0
    forming_charge_kw: float = 0.0
    firm_charge_kw: float = 0.0

    @property
    def centre_kw(self) -> float:
        """What it would give at nominal frequency."""
        return self.power_kw - self.droop_kw


def reach_of(site: Site, module: Module) -> tuple[float, float]:
    """The shares of its rating that a module's droop gives, up and down, before load is shed."""
    return module.reach or (site.asked_reach,) * 2


def bank_of(site: Site, modules: tuple[Module | None, ...], reactive_kvar: float = 0.0) -> Bank:
    battery, rule = site.battery, site.reserve
    if battery is None:
        return Bank()
    hours, count = site.control.cycle_s / 3600, battery.modules
    counts_as_reserve = rule is not None and rule.battery_counts
    charge_kw: list[float] = []
    discharge_kw: list[float] = []
    known, charging_kw, is_tested = 0, 0.0, False
    power_kw = total_soc = stored_kwh = reserve_kwh = answering_kw = droop_kw = 0.0
    for module, run in groupby(modules):  # evenly charged modules share the work
        alike = len(list(run))
        if module is None:
            charge_kw += [0.0] * alike
            discharge_kw += [0.0] * alike
            continue
        charge_kw += [min(battery.most_charge_kw(module.soc, hours) / count, module.charge_kw)] * alike
        discharge_kw += [
            min(battery.most_discharge_kw(module.soc, hours) / count, module.discharge_kw)
        ] * alike
        run_kwh = max(0.0, module.soc - battery.soc_min) * battery.energy_kwh * alike / count
        known += alike
        power_kw += alike * module.power_kw
        if module.power_kw < 0:
            charging_kw -= alike * module.power_kw
        is_tested |= module.test_kw is not None
        total_soc += alike * module.soc
        stored_kwh += run_kwh
        droop_kw += alike * module.droop_kw
        if rule is not None and module.droop_armed and module.discharge_kw > 0:
            answering_kw += alike * min(reach_of(site, module)[0] * battery.module_kw, module.discharge_kw)
            reserve_kwh += run_kwh
    return Bank(
        power_kw,
        total_soc / known if known else None,
        sum(charge_kw),
        sum(discharge_kw),
        stored_kwh,
        answering_kw if counts_as_reserve else 0.0,
        battery.sustained_kw(reserve_kwh, rule.hold_s / 3600) if rule and counts_as_reserve else 0.0,
        tuple(charge_kw),
        tuple(discharge_kw),
        answering_kw,
        droop_kw,
        charging_kw,
        is_tested,
        *(_forming_kw(site, modules, reactive_kvar) if battery.grid_forming else ()),
    )


def _forming_kw(site: Site, modules: tuple[Module | None, ...], reactive_kvar: float) -> tuple[float, ...]:
    """The current that carries the load's reactive power is not there for its kW."""
    battery = site.battery
    assert battery is not None
    gives_kw, takes_kw = [], []
    stored = [max(0.0, module.soc - battery.soc_min) for module in modules if module]
    start_h = (
        max([spec.start_s for spec in site.gensets.values()], default=0.0) / 3600
        + site.control.cycle_s / 3600
    )
    for module in modules:
        if module and not module.has_stopped_forming:
            up, down = reach_of(site, module)
            own, most_kw = (
                max(0.0, module.soc - battery.soc_min),
                min(up * battery.module_kw, module.discharge_kw),
            )
            # The energy is judged as a sum. One far emptier than the rest counts for what it can keep up.
            lasting_kw = battery.sustained_kw(own * battery.energy_kwh, start_h) / battery.modules
            share = own * len(stored) / (EVEN_SHARE * sum(stored)) if own else 0.0
            gives_kw.append(min(most_kw, max(lasting_kw, share * most_kw)))
            takes_kw.append(min(down * battery.module_kw, module.charge_kw))
    if not gives_kw:
        return ()
    module_kva = (battery.power_kva or battery.power_kw) / battery.modules
    all_kw, firm_kw = (
        math.sqrt(max(0.0, (count * module_kva) ** 2 - reactive_kvar**2))
        for count in (len(gives_kw), len(gives_kw) - 1)
    )
    return (
        min(all_kw, sum(gives_kw)),
        min(firm_kw, sum(gives_kw) - max(gives_kw)),
        min(all_kw, sum(takes_kw)),
        min(firm_kw, sum(takes_kw) - max(takes_kw)),
    )


def allocate(
    site: Site, bank: Bank, modules: tuple[Module | None, ...], power_kw: float
) -> tuple[float, ...]:
    """Share a power among the modules, all in one direction, so that their charges draw together."""
    if power_kw == 0 or site.battery is None or bank.soc is None:
        return (0.0,) * len(modules)
    sign, limits = (1, bank.module_discharge_kw) if power_kw > 0 else (-1, bank.module_charge_kw)
    if modules.count(modules[0]) == len(modules):
        return (sign * min(limits[0], abs(power_kw) / len(modules)),) * len(modules)
    # A band narrower than one cycle's swing would overshoot the mean.
    band = max(BALANCE_BAND, 2 * abs(power_kw) * site.control.cycle_s / 3600 / site.battery.energy_kwh)
    weights = [max(1e-6, 1 + sign * (module.soc - bank.soc) / band) if module else 1e-6 for module in modules]
    shares = [0.0] * len(modules)
    left_kw, left_weight = abs(power_kw), sum(weights)
    # Those that reach their limit first hand the rest on.
    for index in sorted(range(len(modules)), key=lambda index: limits[index] / weights[index]):
        share_kw = min(limits[index], left_kw, left_kw * weights[index] / max(left_weight, weights[index]))
        shares[index] = sign * share_kw
        left_kw -= share_kw
        left_weight -= weights[index]
    return tuple(shares)
