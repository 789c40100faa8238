"""Takes from a failing case whatever its failure does not need."""

import math
from collections.abc import Iterator
from dataclasses import replace

from controller.errors import InputError
from controller.site.wiring import wiring
from sim_hw.explore.case import Case
from sim_hw.explore.examine import Verdict, examine
from sim_hw.hil.scenario import TimedEvent

MOST_TRIES = 40


def shrink(case: Case, verdict: Verdict) -> tuple[Case, Verdict]:
    """Greedily, for as long as the same property fails."""
    assert verdict.failure is not None
    wanted, tries = verdict.failure.property, 0
    tried: set[str] = set()
    while True:
        for change, simpler in _simpler(case):
            if change in tried or not _is_valid(simpler):
                continue
            if tries == MOST_TRIES:
                return case, verdict
            tried.add(change)
            tries += 1
            if (found := examine(simpler)).failure and found.failure.property == wanted:
                case, verdict = simpler, found
                break
        else:
            return case, verdict


def _simpler(case: Case) -> Iterator[tuple[str, Case]]:
    """The boldest first, each named so that it is tried once."""
    for event in reversed(case.events):
        yield f"without {event}", replace(case, events=tuple(e for e in case.events if e is not event))
    # Which gensets are online goes with the load, and keeps the start alive.
    loose = [key for key in case.settings if not key.endswith(".online_at_start")]
    groups = [[key for key in loose if key != "battery.soc_start"]]
    groups += [[key for key in loose if key.startswith(t)] for t in ("simulation.", "gensets.", "devices.")]
    for group in [*groups, *([key] for key in loose if not key.startswith("gensets."))]:
        if group:
            settings = {key: value for key, value in case.settings.items() if key not in group}
            yield f"without {group}", replace(case, settings=settings)
    if case.lead_in:
        yield "without the lead-in", replace(case, lead_in=())
    if case.prices:
        yield "without prices", replace(case, prices=[])
    for event in case.events:
        for plainer in _plainer(event):
            events = sorted((plainer if e is event else e for e in case.events), key=lambda e: e.at_s)
            yield f"with {plainer}", replace(case, events=tuple(events))


def _plainer(event: TimedEvent) -> Iterator[TimedEvent]:
    if len(event.device) > 1:
        half = len(event.device) // 2
        for names in (event.device[:half], event.device[half:]):
            yield event.model_copy(update={"device": names})
    whole = {"at_s": float(math.ceil(event.at_s)), "for_s": event.for_s and float(math.ceil(event.for_s))}
    if whole != {"at_s": event.at_s, "for_s": event.for_s}:
        yield event.model_copy(update=whole)


def _is_valid(case: Case) -> bool:
    try:
        wiring(case.site)
    except InputError:
        return False
    return True
