"""Runs recorded inputs through the step again, and compares the decisions."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from controller.control.decision import Decision
from controller.control.step import step
from controller.control.strategies import STRATEGIES
from controller.errors import InputError
from controller.runtime.history.codec import site_tables
from controller.runtime.loop import Cycle
from controller.runtime.narration.decisions import genset_text, source_text
from controller.runtime.narration.reasons import why
from controller.site.model import Site
from controller.site.reader import changed


def what_if_site(recorded: Site, given: Site | None, settings: Mapping[str, Any]) -> Site:
    """The recorded cycle and devices stay: the inputs came at that pace, and in that order."""
    site = recorded
    if given is not None:
        devices = {name: device.model_dump() for name, device in recorded.devices.items()}
        site = changed(given, {"control.cycle_s": recorded.control.cycle_s, "devices": devices})
    return changed(site, settings) if settings else site


def changed_keys(recorded: Site, site: Site) -> list[str]:
    before, after = (dict(_flat(site_tables(each))) for each in (recorded, site))
    return [key for key in before | after if before.get(key) != after.get(key)]


def check_same_plant(recorded: Site, site: Site) -> None:
    """Ratings and rules may differ, but each recorded reading needs its part."""
    for what, was, now in zip(
        _parts(recorded), *(_parts(each).values() for each in (recorded, site)), strict=True
    ):
        if was != now:
            raise InputError(
                f"{site.name}: {what} was {was} when recorded and is now {now}; replay needs the same parts,"
                " so use `bessctl simulate` for this"
            )


def decided_again(recorded: Site, site: Site, cycle: Cycle) -> Decision:
    """From the recorded memory, since the recorded plant answered only the recorded commands."""
    ordered = cycle.snapshot.orders.strategy
    planners = {STRATEGIES[ordered or each.control.strategy].planner for each in (recorded, site)}
    return step(site, cycle.plan if len(planners) == 1 else None, cycle.memory, cycle.snapshot)


def differences(site: Site, was: Decision, now: Decision, strictly: bool) -> dict[str, tuple[str, str]]:
    """By the thing commanded. `strictly` also counts a last digit, a reason, or the step's memory."""
    if was == now:
        return {}
    before, after = _commands(site, was), _commands(site, now)
    found = {
        name: (f"{text}{reason}", "".join(after[name]))
        for name, (text, reason) in before.items()
        if text != after[name][0]
    }
    return found or (dict(islice(_unequal("decision", was, now), 1)) if strictly else {})


def _unequal(name: str, was: Any, now: Any) -> Iterator[tuple[str, tuple[str, str]]]:
    """The innermost values that differ."""
    if isinstance(was, tuple) and isinstance(now, tuple) and len(was) == len(now):
        for part, old, new in zip(getattr(was, "_fields", range(len(was))), was, now, strict=True):
            yield from _unequal(f"{name}.{part}", old, new)
    elif was != now and str(was) != str(now):  # NaN is not equal to itself
        yield name, (str(was)[:200], str(now)[:200])


def _commands(site: Site, decision: Decision) -> dict[str, tuple[str, str]]:
    commands = {
        "battery": (f"{round(decision.battery_kw):,} kW", f" ({why(decision.reason)})"),
        "wind": (source_text(decision.wind), ""),
        "PV": (source_text(decision.pv), ""),
        "dump load": (f"{round(decision.dump_kw or 0):,} kW", ""),
    }
    for unit, command in zip(site.units, decision.gensets, strict=True):
        commands[f"genset {unit.name}"] = (genset_text(command), "")
    return commands


def _parts(site: Site) -> dict[str, object]:
    return {
        "kind": site.kind,
        "battery.modules": site.battery.modules if site.battery else 0,
        "the list of gensets": [spec.units for spec in site.gensets.values()],
        "the list of other parts": [name for name in ("wind", "pv", "dump") if getattr(site, name)],
    }


def _flat(tables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in tables.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
