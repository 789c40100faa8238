"""`bessctl explain`."""

import json
import math
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from controller.cli import operating, options
from controller.cli.operating import kw, say, show_table
from controller.cli.output import print_json
from controller.control.bank import bank_of
from controller.control.decision import Grant
from controller.control.strategies import STRATEGIES
from controller.errors import InputError
from controller.runtime.history.playback import Playback, Recording
from controller.runtime.history.reader import open_history
from controller.runtime.history.replay import genset_text, source_text
from controller.runtime.loop import Cycle
from controller.runtime.narration.narrator import idle_cause
from controller.runtime.narration.reasons import why
from controller.runtime.status.builder import status_of
from controller.site.model import Site
from controller.wording import local_time, percent

ROUNDING_KW = 0.5


@click.command("explain")
@operating.site_or_folder
@click.option(
    "--at", "when", metavar="TIME", help=f"Write it {operating.TIME_HELP}. Default: the last cycle."
)
@options.json_option
def command(
    site_name: str | None, data_dir: Path | None, settings: tuple[str, ...], when: str | None, as_json: bool
) -> None:
    """Show one cycle: what was measured, what each function asked for, what limited it, and what was sent.

    \b
    Example:
      bessctl explain terceira --at 02:14:07
    """
    with open_history(operating.place_of(site_name, data_dir, settings).folder) as history:
        playback = Playback(history)
        recording, cycle = playback.last()
        if when is not None:
            zone = recording.site.zone
            at_s = operating.time_of(when, "--at", zone, cycle.snapshot.utc_s)
            # The log shows whole seconds, so a time from it means the cycle that began within that second.
            if (found := playback.at(at_s + 0.999)) is None:
                first, last = (local_time(end_s, zone) for end_s in playback.span())
                raise InputError(
                    f"--at {when}: no cycle is recorded at {local_time(at_s, zone)}; cycles are kept from"
                    f" {first} to {last}, while the controller ran"
                )
            recording, cycle = found
    if as_json:
        print_json(_document(recording, cycle))
    else:
        _show(recording, cycle)


def _document(recording: Recording, cycle: Cycle) -> dict[str, Any]:
    site = recording.site
    status = status_of(site, cycle, recording.shadow, [], [])
    return {
        "time": datetime.fromtimestamp(cycle.snapshot.utc_s, site.zone).isoformat(timespec="milliseconds"),
        "mode": status["mode"],
        "strategy": status["strategy"],
        "shadow": recording.shadow,
        "measured": _named(cycle.snapshot),
        "reserve": status["reserve"],
        "plan": status["plan"],
        "functions": [
            _named(grant) | {"limited_by": _limit(site, cycle, place)}
            for place, grant in enumerate(cycle.decision.grants)
        ],
        "battery_kw": cycle.decision.battery_kw,
        "reason": cycle.decision.reason,
        "gensets": status["gensets"],
        "sent": cycle.sent,
        "concerns": _named(cycle.concerns),
    }


def _named(value: Any) -> Any:
    """JSON has no infinity; here it means no limit."""
    if hasattr(value, "_asdict"):
        return {name: _named(item) for name, item in value._asdict().items()}
    if isinstance(value, tuple):
        return [_named(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _show(recording: Recording, cycle: Cycle) -> None:
    site, snapshot, decision = recording.site, cycle.snapshot, cycle.decision
    strategy = snapshot.orders.strategy or site.control.strategy
    when = datetime.fromtimestamp(snapshot.utc_s, site.zone).isoformat(" ", "seconds")
    say(f"{site.name} at {when}: mode {decision.memory.mode}, strategy {strategy}")
    say()
    for label, text in _setting(site, cycle):
        say(f"  {label:<9}{text}")
    if site.battery:
        say()
        order = ", ".join(function.__name__.replace("_", " ") for function in STRATEGIES[strategy].functions)
        say(f"The battery's functions, after those for safety and orders: {order}.")
        if decision.grants:
            rows = [_grant_row(site, cycle, place, grant) for place, grant in enumerate(decision.grants)]
            show_table(["Claim", "Limited by", "Free, kW", "Asked", "Got", "Leaves"], rows, text_columns=2)
        else:
            say("None of them made a claim.")
        cause = why(decision.reason) if abs(decision.battery_kw) >= ROUNDING_KW else idle_cause(site, cycle)
        say(f"The battery is set to {kw(decision.battery_kw)} kW (discharge is positive): {cause}.")
    sent = "Decided, not sent (shadow)" if recording.shadow else "Sent"
    show_table(["Device", "Measured", sent], _devices(recording, cycle), text_columns=3)
    for concern in cycle.concerns:
        say(f"Concern {concern.code}: {concern.subject} {concern.detail}".replace(":  ", ": "))


def _setting(site: Site, cycle: Cycle) -> Iterator[tuple[str, str]]:
    snapshot, status = cycle.snapshot, status_of(site, cycle, False, [], [])
    if site.grid:
        yield "Export", f"{kw(status['flows']['export_kw'])} kW; limit {kw(status['export_limit_kw'])} kW"
    else:
        yield "Load", "unknown" if snapshot.load_kw is None else f"{kw(status['flows']['load_kw'])} kW"
    if snapshot.price_per_mwh is not None:
        yield "Price", f"{snapshot.price_per_mwh:,.2f} {site.currency}/MWh"
    if site.battery:
        bank = bank_of(site, snapshot.modules)
        can = f"it can charge {kw(bank.charge_kw)} kW or discharge {kw(bank.discharge_kw)} kW"
        yield "Battery", f"{kw(bank.power_kw)} kW at {percent(bank.soc)}; {can}"
    if reserve := status["reserve"]:
        held = (
            f"the gensets hold {kw(reserve['gensets_kw'])} kW and the battery {kw(reserve['battery_kw'])} kW"
        )
        yield "Reserve", f"{kw(reserve['needed_kw'])} kW needed; {held}"
    if plan := status["plan"]:
        gensets = f", {plan['gensets_online'][0]} gensets" if plan["gensets_online"] else ""
        yield "Plan", f"battery at {kw(plan['battery_kw'][0])} kW{gensets} ({plan['planner']})"
    orders = {name: value for name, value in snapshot.orders._asdict().items() if value or value == 0.0}
    if shown := [
        f"{name} = {json.dumps(value, ensure_ascii=False)}"
        for name, value in orders.items()
        if value is not False
    ]:
        yield "Orders", ", ".join(shown)


def _grant_row(site: Site, cycle: Cycle, place: int, grant: Grant) -> list[str]:
    free, left = grant.free, grant.free.after(grant.claim)
    return [
        why(grant.claim.reason),
        _limit(site, cycle, place) or "",
        f"{kw(-free.charge_kw)} to {kw(free.discharge_kw)}",
        kw(grant.claim.power_kw),
        kw(grant.granted_kw),
        f"{kw(-left.charge_kw)} to {kw(left.discharge_kw)}",
    ]


def _limit(site: Site, cycle: Cycle, place: int) -> str | None:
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
            return f"an earlier claim: {why(before.claim.reason)}"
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


def _devices(recording: Recording, cycle: Cycle) -> Iterator[list[str]]:
    site, snapshot, decision = recording.site, cycle.snapshot, cycle.decision
    rows: dict[str, tuple[str | None, str]] = {}
    for index, (name, module) in enumerate(zip(site.device_names("inverter"), snapshot.modules, strict=True)):
        set_kw = (
            cycle.sent[name][0] if name in cycle.sent else decision.module_kw and decision.module_kw[index]
        )
        rows[name] = (
            module and f"{kw(module.power_kw)} kW at {percent(module.soc)}",
            "arm the droop" if set_kw is None else f"{kw(float(set_kw or 0))} kW",
        )
    for unit, genset, told in zip(site.units, snapshot.gensets, decision.gensets, strict=True):
        rows[unit.name] = (
            genset and f"{genset.engine}, {kw(genset.power_kw)} kW{'' if genset.ready else ', not ready'}",
            genset_text(told) + (f" ({why(told.reason)})" if told else ""),
        )
    parks = zip(site.device_names("wind") or [""], site.device_names("pv") or [""], strict=True)
    for name, source, limit in zip(
        next(parks), (snapshot.wind, snapshot.pv), (decision.wind, decision.pv), strict=True
    ):
        if name:
            rows[name] = (
                source and f"{kw(source.power_kw)} of {kw(source.available_kw)} kW",
                source_text(limit) + (f" ({why(limit.reason)})" if limit else ""),
            )
    for name in site.device_names("dump"):
        rows[name] = (
            None if snapshot.dump_kw is None else f"{kw(snapshot.dump_kw)} kW",
            f"{kw(decision.dump_kw)} kW",
        )
    for name, (measured, told_text) in rows.items():
        yield [
            name,
            measured or "not trusted",
            told_text if recording.shadow or name in cycle.sent else "nothing",
        ]
