"""`bessctl explain`."""

import math
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from controller.cli import operating, options, times
from controller.cli.output import print_json, print_table, say
from controller.control.battery.bank import bank_of
from controller.control.decision import Grant
from controller.control.strategies import STRATEGIES
from controller.errors import InputError
from controller.runtime.cycle import Cycle
from controller.runtime.history.playback import Playback, Recording
from controller.runtime.history.reader import open_history
from controller.runtime.narration.decisions import genset_text, limited_by, source_text
from controller.runtime.narration.narrator import battery_cause
from controller.runtime.narration.reasons import why
from controller.runtime.narration.trust import belief_text, reading_text
from controller.runtime.operator.orders import in_words
from controller.runtime.status.builder import status_of
from controller.site.model import Site
from controller.wording import figure, iso_time, local_time, percent


@click.command("explain")
@operating.site_or_folder
@click.option("--at", "when", metavar="TIME", help=f"Write it {times.TIME_HELP}. Default: the last cycle.")
@options.json_option
def command(
    site_name: str | None, data_dir: Path | None, settings: tuple[str, ...], when: str | None, as_json: bool
) -> None:
    """Show one cycle: what was read and believed, what each function asked for and got, and what was sent.

    \b
    Example:
      bessctl explain terceira --at 02:14:07
    """
    with open_history(operating.place_of(site_name, data_dir, settings).folder) as history:
        playback = Playback(history)
        recording, cycle = playback.last()
        if when is not None:
            zone = recording.site.zone
            at_s = times.time_of(when, "--at", zone, cycle.snapshot.utc_s)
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
        "time": iso_time(cycle.snapshot.utc_s, site.zone, "milliseconds"),
        "mode": status["mode"],
        "strategy": status["strategy"],
        "shadow": recording.shadow,
        "read": None
        if cycle.samples is None
        else {name: _named(each) for name, each in cycle.samples.items()},
        "doubts": _named(cycle.verdicts),
        "measured": _named(cycle.snapshot),
        "reserve": status["reserve"],
        "plan": status["plan"],
        "functions": [
            _named(grant) | {"limited_by": limited_by(site, cycle, place)}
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
            print_table(["Claim", "Limited by", "Free, kW", "Asked", "Got", "Leaves"], rows, text_columns=2)
        else:
            say("None of them made a claim.")
        cause = battery_cause(site, cycle)
        say(f"The battery is set to {figure(decision.battery_kw)} kW (discharge is positive): {cause}.")
    sent = "Decided, not sent (shadow)" if recording.shadow else "Sent"
    if cycle.samples is not None:
        rows = [[name, reading_text(cycle, name), belief_text(cycle, name)] for name in site.devices]
        print_table(["Device", "It said", "Verdict"], rows, text_columns=3)
    print_table(["Device", "Measured", sent], _devices(recording, cycle), text_columns=3)
    for concern in cycle.concerns:
        say(f"Concern {concern.code}: {concern.subject} {concern.detail}".replace(":  ", ": "))


def _setting(site: Site, cycle: Cycle) -> Iterator[tuple[str, str]]:
    snapshot, status = cycle.snapshot, status_of(site, cycle, False, [], [])
    if site.grid:
        yield (
            "Export",
            f"{figure(status['flows']['export_kw'])} kW; limit {figure(status['export_limit_kw'])} kW",
        )
    else:
        yield "Load", "unknown" if snapshot.load_kw is None else f"{figure(status['flows']['load_kw'])} kW"
    if snapshot.price_per_mwh is not None:
        yield "Price", f"{snapshot.price_per_mwh:,.2f} {site.currency}/MWh"
    if site.battery:
        bank = bank_of(site, snapshot.modules)
        can = f"it can charge {figure(bank.charge_kw)} kW or discharge {figure(bank.discharge_kw)} kW"
        yield "Battery", f"{figure(bank.power_kw)} kW at {percent(bank.soc)}; {can}"
    if reserve := status["reserve"]:
        gensets_kw, battery_kw = figure(reserve["gensets_kw"]), figure(reserve["battery_kw"])
        held = f"the gensets hold {gensets_kw} kW and the battery {battery_kw} kW"
        yield "Reserve", f"{figure(reserve['needed_kw'])} kW needed; {held}"
    if plan := status["plan"]:
        gensets = f", {plan['gensets_online'][0]} gensets" if plan["gensets_online"] else ""
        yield "Plan", f"battery at {figure(plan['battery_kw'][0])} kW{gensets} ({plan['planner']})"
    if orders := in_words(snapshot.orders):
        yield "Orders", "; ".join(orders)


def _grant_row(site: Site, cycle: Cycle, place: int, grant: Grant) -> list[str]:
    free, left = grant.free, grant.free.after(grant.claim)
    return [
        why(grant.claim.reason),
        limited_by(site, cycle, place) or "",
        f"{figure(-free.charge_kw)} to {figure(free.discharge_kw)}",
        figure(grant.claim.power_kw),
        figure(grant.granted_kw),
        f"{figure(-left.charge_kw)} to {figure(left.discharge_kw)}",
    ]


def _devices(recording: Recording, cycle: Cycle) -> Iterator[list[str]]:
    site, snapshot, decision = recording.site, cycle.snapshot, cycle.decision
    rows: dict[str, tuple[str | None, str]] = {}
    for index, (name, module) in enumerate(zip(site.device_names("inverter"), snapshot.modules, strict=True)):
        set_kw = (
            cycle.sent[name][0] if name in cycle.sent else decision.module_kw and decision.module_kw[index]
        )
        fallback_kw = decision.module_fallback_kw[index] if decision.module_fallback_kw else 0.0
        fallback = f", or {figure(fallback_kw)} kW if we fall silent" if fallback_kw else ""
        rows[name] = (
            module and f"{figure(module.power_kw)} kW at {percent(module.soc)}",
            ("arm the droop" if set_kw is None else f"{figure(float(set_kw or 0))} kW") + fallback,
        )
    for unit, genset, told in zip(site.units, snapshot.gensets, decision.gensets, strict=True):
        rows[unit.name] = (
            genset
            and f"{genset.engine}, {figure(genset.power_kw)} kW{'' if genset.ready else ', not ready'}",
            genset_text(told) + (f" ({why(told.reason)})" if told else ""),
        )
    parks = zip(site.device_names("wind") or [""], site.device_names("pv") or [""], strict=True)
    for name, source, limit in zip(
        next(parks), (snapshot.wind, snapshot.pv), (decision.wind, decision.pv), strict=True
    ):
        if name:
            rows[name] = (
                source and f"{figure(source.power_kw)} of {figure(source.available_kw)} kW",
                source_text(limit) + (f" ({why(limit.reason)})" if limit else ""),
            )
    for name in site.device_names("dump"):
        rows[name] = (
            None if snapshot.dump_kw is None else f"{figure(snapshot.dump_kw)} kW",
            f"{figure(decision.dump_kw)} kW",
        )
    for name, (measured, told_text) in rows.items():
        yield [
            name,
            measured or "not trusted",
            told_text if recording.shadow or name in cycle.sent else "nothing",
        ]
