"""A decision's commands, and what limited its claims, in words."""

from controller.control.battery.bank import bank_of
from controller.control.decision import GensetCommand, Grant, SourceCommand
from controller.runtime.cycle import Cycle
from controller.runtime.narration.devices import ROUNDING_KW
from controller.runtime.narration.reasons import why
from controller.site.model import Site
from controller.wording import figure


def genset_text(command: GensetCommand | None) -> str:
    if command is None:
        return "nothing"
    if not command.close:
        return "run, breaker open" if command.run else "stop"
    return "share the load" if command.power_kw is None else f"give {figure(command.power_kw)} kW"


def source_text(command: SourceCommand | None) -> str:
    return "nothing" if command is None else f"at most {figure(command.limit_kw)} kW"


def limited_by(site: Site, cycle: Cycle, place: int) -> str | None:
    """What last narrowed the range in the direction that this claim wanted."""
    grants, battery = cycle.decision.grants, site.battery
    grant, bank = grants[place], bank_of(site, cycle.snapshot.modules)
    if battery is None or abs(grant.claim.power_kw - grant.granted_kw) < ROUNDING_KW:
        return None
    charging = grant.claim.power_kw < 0

    def room_kw(each: Grant) -> float:
        return each.free.charge_kw if charging else each.free.discharge_kw

    for before, after in zip(reversed(grants[:place]), reversed(grants[: place + 1]), strict=False):
        if room_kw(after) < room_kw(before) - ROUNDING_KW:
            return f"what comes first ({why(before.claim.reason)})"
    bank_kw = bank.charge_kw if charging else bank.discharge_kw
    if room_kw(grants[0]) < bank_kw - ROUNDING_KW:
        if site.grid:
            return "the import limit" if charging else "the export limit"
        return "the gensets' capacity" if charging else "the gensets' minimum load"
    if bank_kw > battery.power_kw - ROUNDING_KW:
        return "the battery's rating"
    if None in cycle.snapshot.modules:
        return "modules that are not trusted"
    most = battery.most_charge_kw if charging else battery.most_discharge_kw
    is_charge = most(bank.soc or 0.0, site.control.cycle_s / 3600) <= bank_kw + ROUNDING_KW
    return "the state of charge" if is_charge else "the inverters' own limits"
