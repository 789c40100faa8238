"""`bessctl replay`."""

import sys
from collections import Counter
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import click

from controller.cli import operating, options, times
from controller.cli.output import print_json, print_table, progress_bar, say, warn
from controller.errors import InputError
from controller.runtime.cycle import Cycle
from controller.runtime.history import replay
from controller.runtime.history.playback import Playback, Recording
from controller.runtime.history.reader import open_history
from controller.site.model import Site
from controller.site.reader import parse_settings
from controller.wording import counted, iso_time, listed

MOST_EXAMPLES = 20


@dataclass
class _Tally:
    cycles: int = 0
    differences: int = 0
    unexplained: int = 0  # differences with no change to the site or the release
    changed_keys: dict[str, None] = field(default_factory=dict)
    by_command: Counter[str] = field(default_factory=Counter)
    examples: list[dict[str, str]] = field(default_factory=list)
    differing: frozenset[str] = frozenset()
    other_releases: dict[str, None] = field(default_factory=dict)

    def add(self, site: Site, must_repeat: bool, cycle: Cycle, again: Cycle) -> None:
        found = replay.differences(site, cycle, again, strictly=must_repeat)
        self.cycles += 1
        self.differences += bool(found)
        self.unexplained += bool(found and must_repeat)
        self.by_command.update(found.keys())
        for name, (was, now) in found.items():
            if name not in self.differing and len(self.examples) < MOST_EXAMPLES:
                time = iso_time(cycle.snapshot.utc_s, site.zone, "seconds")
                self.examples.append({"time": time, "what": name, "recorded": was, "replayed": now})
        self.differing = frozenset(found)


@click.command("replay")
@operating.site_or_folder
@options.strategy_option
@times.since_option
@times.until_option
@options.json_option
def command(
    site_name: str | None,
    data_dir: Path | None,
    settings: tuple[str, ...],
    strategy: str | None,
    since: str | None,
    until: str | None,
    as_json: bool,
) -> None:
    """Run the recorded readings through the controller again, and compare what it believes and decides.

    With a changed SITE or --set, it shows what would have been decided from the same state. It fails only if
    decisions differ under the very site and release that were recorded.

    \b
    Example:
      bessctl replay terceira --since 2h --set reserve.hold_s=1800
    """
    place = operating.place_of(site_name, data_dir, settings if site_name else ())
    overrides = parse_settings(settings)
    if strategy is not None:
        overrides["control.strategy"] = strategy
    with open_history(place.folder) as history:
        playback = Playback(history)
        recording, cycle = playback.last()
        span = times.span_of(since, until, recording.site.zone, cycle.snapshot.utc_s)
        tally = _replay(playback, span, place.site, overrides)
    if as_json:
        print_json(
            {name: getattr(tally, name) for name in ("cycles", "differences", "by_command", "examples")}
            | {"changed_keys": list(tally.changed_keys), "other_releases": list(tally.other_releases)}
        )
    else:
        _show(tally)
    sys.exit(1 if tally.unexplained else 0)


def _replay(
    playback: Playback, span: tuple[float, float], given: Site | None, overrides: dict[str, Any]
) -> _Tally:
    tally, misfit, skipped, total = _Tally(), None, 0, playback.count(*span)
    present: Recording | None = None
    release = version("bessctl")
    with progress_bar("Replaying") as progress:
        for done, (recording, cycles) in enumerate(playback.blocks(*span)):
            progress(done, total)
            if recording is not present:
                present, site, keys = recording, None, []
                try:
                    candidate = replay.what_if_site(recording.site, given, overrides)
                    replay.check_same_plant(recording.site, candidate)
                    site, keys = candidate, replay.changed_keys(recording.site, candidate)
                    tally.changed_keys |= dict.fromkeys(keys)
                except InputError as error:
                    misfit = error
            if site is None:
                skipped += sum(span[0] <= cycle.snapshot.utc_s < span[1] for cycle in cycles)
                continue
            is_ours = recording.release == release
            if not is_ours:
                tally.other_releases[recording.release] = None
            for cycle, again in replay.replayed(recording.site, site, cycles):
                if span[0] <= cycle.snapshot.utc_s < span[1]:
                    tally.add(site, is_ours and not keys, cycle, again)
    if not tally.cycles:
        raise misfit or InputError("no cycle is recorded in that span; widen --since and --until")
    if skipped:
        warn(f"left out {counted(skipped, 'cycle')} of another plant: {misfit}")
    return tally


def _show(tally: _Tally) -> None:
    if tally.changed_keys:
        say(f"Changed since the recording: {listed(list(tally.changed_keys))}.")
    if tally.other_releases:
        say(f"Recorded by release {listed(list(tally.other_releases))}, whose rules may differ.")
    if not tally.differences:
        say(f"Replayed {counted(tally.cycles, 'cycle')}: every decision is the same.")
        return
    say(f"Replayed {counted(tally.cycles, 'cycle')}: the decision differs in {tally.differences:,}.")
    print_table(["What", "Cycles"], [[name, f"{count:,}"] for name, count in tally.by_command.most_common()])
    say("Where the first differences begin:")
    rows = [[row["time"][:19].replace("T", " "), *list(row.values())[1:]] for row in tally.examples]
    print_table(["Time", "What", "Recorded", "Replayed"], rows, text_columns=4)
