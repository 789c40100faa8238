"""Checks a decision against a few invariants, with no logic in common with the step that made it."""

import math
from collections.abc import Iterator
from itertools import compress

from controller.control.decision import Decision, SourceCommand
from controller.control.snapshot import Engine, Module, Snapshot, Source
from controller.site.model import Site

ROUNDING_KW = 0.5
# Of the online gensets' rating. Their governors take up this much, and the step may lean on them to mend
# frequency.
SLACK_SHARE = 0.2
# A genset this near its rating has no more to give.
FULL_SHARE = 0.9


def objection(site: Site, snapshot: Snapshot, decision: Decision) -> str | None:
    """Why the decision must not be sent, if there is a reason."""
    found = next(_out_of_range(site, decision), None)
    if decision.members is not None:
        found = found or next(_overshared(site, snapshot, decision), None)
    if site.units:
        found = found or _last_genset(site, snapshot, decision)
    if site.has_black_start:
        found = found or next(_switching(site, snapshot, decision), None)
    if found or snapshot.load_kw is None:
        return found
    rules = _on_the_grid if site.grid else _on_an_island
    return next(rules(site, snapshot, snapshot.load_kw, decision), None)


def _out_of_range(site: Site, decision: Decision) -> Iterator[str]:
    """NaN is in no range."""
    most_kw = (site.battery.module_kw if site.battery else 0.0) + ROUNDING_KW
    for power_kw in (*(decision.module_kw or ()), *decision.module_fallback_kw):
        if power_kw is not None and not -most_kw <= power_kw <= most_kw:
            yield f"an inverter would be set to {power_kw:,.0f} kW, beyond its rating"
    for unit, command in zip(site.units, decision.gensets, strict=True):
        kw = command and command.power_kw
        if kw is not None and not -ROUNDING_KW <= kw <= unit.spec.max_kw + ROUNDING_KW:
            yield f"{unit.name} would be set to {kw:,.0f} kW, outside 0 to {unit.spec.max_kw:,.0f} kW"
    for park in (decision.wind, decision.pv):
        if park and not (0 <= park.limit_kw < math.inf and 0 <= park.fallback_kw < math.inf):
            yield (
                f"a park would be limited to {park.limit_kw:,.0f} kW, and fall back to"
                f" {park.fallback_kw:,.0f} kW"
            )


def _overshared(site: Site, snapshot: Snapshot, decision: Decision) -> Iterator[str]:
    """The other rules look at totals, so the devices' own commands must keep within those."""
    wind, pv = decision.wind, decision.pv
    left_kw = {"wind": wind.limit_kw if wind else 0.0, "pv": pv.limit_kw if pv else 0.0}
    left_kw["dump"] = decision.dump_kw or 0.0
    for name, command in (decision.members or {}).items():
        if not all(0 <= kw <= site.ratings_kw[name] + ROUNDING_KW for kw in command):
            yield f"{name} would be set to {command[0]:,.0f} kW, outside 0 to {site.ratings_kw[name]:,.0f} kW"
        if member := (snapshot.members or {}).get(name):
            left_kw[site.devices[name].role] -= min(command[0], member.available_kw + member.offer_kw)
    for role, kw in left_kw.items():
        if kw < -ROUNDING_KW:
            yield f"the devices of role {role} would be given {-kw:,.0f} kW more than their total"


def _last_genset(site: Site, snapshot: Snapshot, decision: Decision) -> str | None:
    pairs = zip(snapshot.gensets, decision.gensets, strict=True)
    told = [command for genset, command in pairs if genset and genset.engine is Engine.ONLINE]
    if told and all(command and not (command.run and command.close) for command in told):
        if not site.may_stop_all:
            return "the last genset on the bus would be told to leave it"
        if not _could_stand_alone(site, snapshot):
            return "the last genset would be told to leave a bus that the battery could not hold"
    return None


def _switching(site: Site, snapshot: Snapshot, decision: Decision) -> Iterator[str]:
    for name, feeder, command in zip(site.feeders, snapshot.feeders, decision.feeders, strict=False):
        if (
            command
            and command.close
            and (command.open or snapshot.is_dead or not (feeder and feeder.is_free))
        ):
            yield f"{name} would be closed while it is tripped, under local control or on a dead bus"
    closes = decision.energise or any(command and command.close for command in decision.gensets)
    if snapshot.is_dead and closes and not (site.island.black_start or snapshot.orders.black_start):
        yield "a dead bus would be energised without consent"
    if (
        snapshot.is_dead
        and sum([bool(each and each.close) for each in decision.gensets]) + decision.energise > 1
    ):
        yield "two sources would be closed onto a dead bus at once"


def _forming(snapshot: Snapshot) -> list[Module]:
    return [module for module in snapshot.modules if module and not module.has_stopped_forming]


def _could_stand_alone(site: Site, snapshot: Snapshot) -> bool:
    """With its largest module lost, and with something stored."""
    assert site.battery is not None
    limits_kw = sorted([each.discharge_kw for each in _forming(snapshot) if each.soc > site.battery.soc_min])
    if snapshot.load_kw is None or snapshot.orders.forbid_diesel_off or len(limits_kw) < 2:
        return False
    return sum(limits_kw[:-1]) >= snapshot.load_kw


def _on_the_battery(site: Site, snapshot: Snapshot, load_kw: float, decision: Decision) -> Iterator[str]:
    """With no genset, whatever the parks give beyond the load goes into the forming inverters."""
    load_kw = max(0.0, load_kw + snapshot.unseen_kw)
    parks = [command for park, command in _parks(snapshot, decision) if park.obeys]
    takes_kw = sum([module.charge_kw for module in _forming(snapshot)])
    takes_kw += site.dump.rated_kw if site.dump else 0.0
    slack_kw = SLACK_SHARE / 2 * site.least_online_kw
    if (over_kw := sum([park.limit_kw for park in parks]) - load_kw - takes_kw) > slack_kw:
        yield f"the parks could give {over_kw:,.0f} kW more than the load and the battery can take"
    if (over_kw := sum([park.fallback_kw for park in parks]) - load_kw) > slack_kw:
        yield f"if we fell silent, the parks would fill the battery at {over_kw:,.0f} kW"


def _on_the_grid(site: Site, snapshot: Snapshot, load_kw: float, decision: Decision) -> Iterator[str]:
    assert site.grid is not None
    limits_kw, battery_kw = 0.0, _believed_kw(snapshot, decision.module_kw)
    export_kw = battery_kw - load_kw
    for park, command in _parks(snapshot, decision):
        limits_kw += command.limit_kw if park.obeys else 0.0
        export_kw += command.limit_kw if park.obeys else park.power_kw
    if export_kw > site.grid.export_limit_kw + ROUNDING_KW and limits_kw > ROUNDING_KW:
        yield f"the export could reach {export_kw:,.0f} kW, above its limit"
    fallback_kw = sum([park.fallback_kw for park in (decision.wind, decision.pv) if park])
    if (
        fallback_kw > ROUNDING_KW
        and fallback_kw + max(0.0, battery_kw) > site.grid.export_limit_kw + ROUNDING_KW
    ):
        yield f"if we fell silent, the parks' fallback of {fallback_kw:,.0f} kW could break the export limit"


def _on_an_island(site: Site, snapshot: Snapshot, load_kw: float, decision: Decision) -> Iterator[str]:
    rated_kw = most_kw = set_kw = by_hand_kw = 0.0
    has_room = can_yield = False
    for unit, genset, command in zip(site.units, snapshot.gensets, decision.gensets, strict=True):
        if not (genset and genset.engine is Engine.ONLINE):
            continue
        max_kw = unit.spec.max_kw
        rated_kw += max_kw
        if command is None or command.power_kw is None or not command.close:
            by_hand_kw += genset.power_kw
            continue
        set_kw += command.power_kw
        most_kw += max_kw
        has_room |= max(command.power_kw, genset.power_kw) < FULL_SHARE * max_kw
        can_yield |= command.power_kw > ROUNDING_KW and genset.power_kw > (1 - FULL_SHARE) * max_kw
    if not rated_kw:
        if site.is_forming:
            yield from _on_the_battery(site, snapshot, load_kw, decision)
        return
    slack_kw, given_kw = SLACK_SHARE * rated_kw, by_hand_kw + set_kw - (decision.dump_kw or 0.0)
    highest_kw = lowest_kw = fallback_kw = left_kw = 0.0
    for park, limits in _parks(snapshot, decision):
        goal_kw = min(park.available_kw + park.offer_kw, limits.limit_kw)
        highest_kw, lowest_kw = (
            highest_kw + max(park.power_kw, goal_kw),
            lowest_kw + min(park.power_kw, goal_kw),
        )
        left_kw += min(park.power_kw, limits.fallback_kw)
        fallback_kw += limits.fallback_kw if park.obeys else 0.0
    battery_kw, kept_kw = (
        _believed_kw(snapshot, decision.module_kw),
        _believed_kw(snapshot, decision.module_fallback_kw),
    )
    lack_kw = load_kw - given_kw - battery_kw - highest_kw
    excess_kw = given_kw + battery_kw + lowest_kw - load_kw
    # While frequency is off, governors and droop move each power from its set-point, and the step allows for
    # that.
    if lack_kw > slack_kw and has_room and _is_calm(site, snapshot):
        yield f"the set-points would add up to {lack_kw:,.0f} kW less than the load"
    if excess_kw > slack_kw and can_yield and _is_calm(site, snapshot):
        yield f"the set-points would add up to {excess_kw:,.0f} kW more than the load"
    carried_kw = load_kw - by_hand_kw - left_kw
    if site.is_forming:  # its droop needs no set-point to take what the gensets cannot
        carried_kw -= sum([module.discharge_kw for module in _forming(snapshot)])
    if min(carried_kw - most_kw, battery_kw) - kept_kw > slack_kw / 2 and most_kw:
        yield (
            f"if we fell silent, the gensets would be left {carried_kw - most_kw - kept_kw:,.0f}"
            " kW above their rating"
        )
    if min(fallback_kw, fallback_kw + kept_kw - load_kw) > slack_kw / 2:
        yield (
            f"if we fell silent, the parks' fallback of {fallback_kw:,.0f} kW could drive the"
            " gensets backwards"
        )


def _believed_kw(snapshot: Snapshot, module_kw: tuple[float | None, ...] | None) -> float:
    """The sum over the modules that are believed."""
    return sum(filter(None, compress(module_kw, snapshot.modules))) if module_kw else 0.0


def _is_calm(site: Site, snapshot: Snapshot) -> bool:
    if any(module and module.droop_kw for module in snapshot.modules):
        return False
    return (
        abs((snapshot.frequency_hz or site.frequency_hz) - site.frequency_hz)
        <= site.control.droop_deadband_hz
    )


def _parks(snapshot: Snapshot, decision: Decision) -> Iterator[tuple[Source, SourceCommand]]:
    for park, command in ((snapshot.wind, decision.wind), (snapshot.pv, decision.pv)):
        if park and command:
            yield park, command
