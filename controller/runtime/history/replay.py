"""Runs recorded inputs through the core again, and compares the decisions."""

from collections.abc import Iterator, Mapping
from itertools import islice, zip_longest
from typing import Any

from controller.control.decision import Decision
from controller.control.step import step
from controller.control.strategies import STRATEGIES
from controller.control.trust.assess import assess
from controller.errors import InputError
from controller.runtime.cycle import Cycle
from controller.runtime.history.codec import site_tables
from controller.runtime.narration.decisions import genset_text, source_text
from controller.runtime.narration.devices import command_text
from controller.runtime.narration.reasons import why
from controller.runtime.narration.trust import belief_text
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


def replayed(recorded: Site, site: Site, cycles: list[Cycle]) -> Iterator[tuple[Cycle, Cycle]]:
    """Each cycle of a block as recorded, and as it comes out again from its readings.

    Each sets out from the recorded memory and commands, since the recorded plant answered only those.
    Where no readings were recorded, it begins at the snapshot.
    """
    trust = None
    for cycle in cycles:
        snapshot, verdicts, trust = cycle.snapshot, cycle.verdicts, cycle.trust or trust
        if trust is not None and cycle.samples is not None:
            out = snapshot.orders.out_of_service
            found = assess(site, trust, cycle.samples, snapshot.utc_s, snapshot.monotonic_s, out)
            trust, verdicts = found.trust._replace(told=cycle.sent), found.verdicts
            snapshot = found.snapshot._replace(
                price_per_mwh=snapshot.price_per_mwh,
                import_price_per_mwh=snapshot.import_price_per_mwh,
                reserve_order_kw=snapshot.reserve_order_kw,
                orders=snapshot.orders,
                is_shadow=snapshot.is_shadow,
            )
        ordered = snapshot.orders.strategy
        planners = {STRATEGIES[ordered or each.control.strategy].planner for each in (recorded, site)}
        decision = step(site, cycle.plan if len(planners) == 1 else None, cycle.memory, snapshot)
        yield cycle, cycle._replace(snapshot=snapshot, decision=decision, verdicts=verdicts)


def differences(site: Site, was: Cycle, now: Cycle, strictly: bool) -> dict[str, tuple[str, str]]:
    """By the thing commanded or judged.

    `strictly` also counts a last digit, a reason, or the step's memory.
    """
    if (was.decision, was.verdicts) == (now.decision, now.verdicts):
        return {}
    before, after = _commands(site, was.decision), _commands(site, now.decision)
    found = {
        name: (f"{text}{reason}", "".join(after[name]))
        for name, (text, reason) in before.items()
        if name in after and text != after[name][0]
    }
    for name in site.devices:
        if (old := belief_text(was, name)) != (new := belief_text(now, name)):
            found[f"trust in {name}"] = old, new
    return found or (dict(islice(_unequal("decision", was.decision, now.decision), 1)) if strictly else {})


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
    for name, (power_kw, *_) in (decision.members or {}).items():
        commands[name] = (f"{round(power_kw):,} kW", "")
    for unit, command in zip(site.units, decision.gensets, strict=True):
        commands[f"genset {unit.name}"] = (genset_text(command), "")
    for name, feeder in zip_longest(site.feeders, decision.feeders):
        commands[f"feeder {name}"] = (command_text("feeder", feeder and tuple(feeder)), "")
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
