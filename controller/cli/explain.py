"""`bessctl explain`."""

import math
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from controller.cli import operating, options, times
from controller.cli.output import print_json, print_table, say
from controller.errors import InputError
from controller.runtime.cycle import Cycle
from controller.runtime.history.playback import Playback, Recording
from controller.runtime.history.reader import open_history
from controller.runtime.narration.decisions import limited_by
from controller.runtime.status.builder import status_of
from controller.runtime.status.explanation import explanation_of
from controller.runtime.status.overview import watching_note
from controller.wording import iso_time, local_time


@click.command("explain")
@operating.site_or_folder
@click.option("--at", "when", metavar="TIME", help=f"Write it {times.TIME_HELP}. Default: the last cycle.")
@options.json_option
def command(
    site_name: str | None, data_dir: Path | None, settings: tuple[str, ...], when: str | None, as_json: bool
) -> None:
    """Show one cycle: what each device said, whether it was believed, what it was sent, and why.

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
        "shadow": status["shadow"],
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
    site, words = recording.site, explanation_of(recording.site, cycle, recording.shadow)
    when = datetime.fromtimestamp(cycle.snapshot.utc_s, site.zone).isoformat(" ", "seconds")
    status = words.status
    say(f"{site.name} at {when}: mode {status['mode']}, strategy {status['strategy']}{watching_note(status)}")
    say()
    for label, text in words.overview:
        say(f"  {label:<9}{text}")
    for title, lines in (("What was wrong:", words.problems), ("The battery:", words.battery)):
        if lines:
            say()
            say(title)
        for line in lines:
            say(f"  {line}")
    sent = "What would have been sent" if words.status["shadow"] else "What was sent"
    print_table(
        ["Device", "What it said", "What the controller made of it", sent], words.devices, text_columns=4
    )
