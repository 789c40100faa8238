"""Where a genset stands, and why that is so now. A track's own reason is only that of its last move."""

from typing import NamedTuple

from controller.control.gensets.watching import as_seen
from controller.control.memory import CARRYING, COMING, LEAVING, Phase, Track
from controller.control.modes import Mode
from controller.control.reasons import Reason
from controller.control.reserve import TOLERANCE_KW
from controller.runtime.cycle import Cycle
from controller.runtime.narration.diesel_off import blocker_text
from controller.runtime.narration.reasons import why
from controller.runtime.narration.reserve import reserve_with, staying
from controller.site.model import Site
from controller.wording import about, counted

Cause = tuple[Reason, str]


class Standing(NamedTuple):
    phase: Phase
    reason: Reason
    why: str


def standing_of(site: Site, cycle: Cycle, index: int) -> Standing | None:
    """None while the unit is unknown."""
    track, genset = cycle.decision.memory.tracks[index], cycle.snapshot.gensets[index]
    if track is None or genset is None:
        return None
    if not cycle.snapshot.is_shadow:
        return _standing(track, *_cause(site, cycle, index, track))
    before = cycle.memory.tracks[index] if cycle.memory.tracks else None
    seen = as_seen(site, site.units[index], before, genset, cycle.snapshot.monotonic_s)
    if track.phase is seen.phase:
        return _standing(track, *_cause(site, cycle, index, track))
    wish = "start" if track.phase in COMING else "stop"
    return Standing(seen.phase, track.reason, f"would {wish}: {why(track.reason)}")


def _standing(track: Track, reason: Reason, words: str) -> Standing:
    """That a unit has been left as it was found stays true, whatever keeps it so."""
    return Standing(track.phase, track.reason if track.reason is Reason.AS_FOUND else reason, words)


def _cause(site: Site, cycle: Cycle, index: int, track: Track) -> Cause:
    snapshot, name = cycle.snapshot, site.units[index].name
    genset = snapshot.gensets[index]
    assert genset is not None
    if name in snapshot.orders.out_of_service:
        return Reason.ORDER, f"out of service{' once it is replaced' if track.phase in CARRYING else ''}"
    if not genset.ready:
        if track.reason in (Reason.TRIPPED, Reason.START_FAILED) and track.phase not in CARRYING:
            return track.reason, f"{why(track.reason)}, and needs a reset"
        return Reason.NOT_READY, why(Reason.NOT_READY) if genset.obeys else "it does not obey"
    if track.locked_until_s is not None:
        left = about(track.locked_until_s - snapshot.monotonic_s)
        return track.reason, f"{why(track.reason)}; it will not be started for {left}"
    if track.phase is Phase.ONLINE:
        return _online_cause(site, cycle, index, track)
    if track.phase is Phase.STOPPED:
        left_s = site.units[index].spec.min_down_s - track.unchanged_s(snapshot.monotonic_s)
        return Reason.NOT_NEEDED, f"resting for {about(left_s)} more" if left_s > 0 else "ready to start"
    if track.reason is Reason.ORDER and (track.phase in LEAVING or name not in snapshot.orders.keep_on):
        return Reason.AS_FOUND, "the order for it has ended"
    if track.reason is Reason.SAFE_STATE and cycle.decision.memory.mode is not Mode.SAFE:
        return Reason.AS_FOUND, "started in the safe state, which has ended"
    return track.reason, why(track.reason)


def _online_cause(site: Site, cycle: Cycle, index: int, track: Track) -> Cause:
    unit, snapshot, others = site.units[index], cycle.snapshot, staying(cycle) - {index}
    without = reserve_with(site, cycle, others)
    for reason, holds in (
        (Reason.AS_FOUND, cycle.decision.memory.mode is Mode.STARTING),
        (Reason.ORDER, unit.name in snapshot.orders.keep_on),
        (Reason.MUST_RUN, unit.spec.must_run),
        (Reason.SAFE_STATE, cycle.decision.memory.mode is Mode.SAFE or without is None),
    ):
        if holds:
            return reason, why(reason)
    assert without is not None
    if cycle.decision.diesel_off and not others:
        return Reason.RESERVE_SHORT, f"the last one: {blocker_text(cycle)}"
    if without.margin_kw < -TOLERANCE_KW:
        return Reason.RESERVE_SHORT, why(Reason.RESERVE_SHORT)
    if len(others) < site.island.min_online:
        return Reason.MUST_RUN, f"the site keeps {counted(site.island.min_online, 'genset')} online"
    if (left_s := unit.spec.min_up_s - track.unchanged_s(snapshot.monotonic_s)) > 0:
        return Reason.MUST_RUN, f"its least running time ends in {about(left_s)}"
    if without.margin_kw < site.island.start_margin_kw + site.island.stop_margin_kw:
        return Reason.RESERVE_SHORT, "too little reserve would be left without it"
    if cycle.plan and cycle.plan.is_valid(snapshot.utc_s):
        return Reason.FOLLOW_PLAN, why(Reason.FOLLOW_PLAN)
    return Reason.RESERVE_SHORT, "the strategy keeps it as a backup"
