"""Opens the least important feeders before the island goes black, and closes them again as it can.

A feeder is ours to close only while it is open because we said so.
"""

from controller.control.decision import Concern
from controller.control.frequency import is_sagging
from controller.control.memory import COMING
from controller.control.situation import Situation
from controller.control.snapshot import Feeder, Snapshot
from controller.control.switching import supply
from controller.control.switching.records import FeederCommand, FeederState, FeederTrack, FeederWhy, Stage
from controller.control.timers import has_lasted
from controller.site.model import Site

Tracks = tuple[FeederTrack | None, ...]

# A breaker that has not moved by then has failed.
SWITCHING_S = 10.0
# It is not asked to open again for so long.
FAILED_S = 600.0
# The last switching shows in the measurements by then.
OPEN_GAP_S = 2.0
# And its inrush is over by then.
CLOSE_GAP_S = 15.0

_OURS = frozenset({FeederState.OPENING, FeederState.SHED, FeederState.CLOSING})
_WORDS = {
    FeederWhy.OVERLOAD: "the load was above all that is online",
    FeederWhy.RUNNING_DOWN: "the battery would have run down before a genset came",
    FeederWhy.BLACK_START: "for a black start",
}


def followed(site: Site, tracks: Tracks, snapshot: Snapshot) -> Tracks:
    """Brought up to what the breakers report."""
    pairs = list(zip(tracks or (None,) * len(snapshot.feeders), snapshot.feeders, strict=True))
    now_s, patience_s = snapshot.monotonic_s, SWITCHING_S + site.control.cycle_s
    moved = [
        _followed(track, feeder, now_s, patience_s) if feeder else _unseen(track) for track, feeder in pairs
    ]
    is_low = snapshot.frequency_hz == 0 or is_sagging(site, snapshot)
    if snapshot.load_kw is None or snapshot.shed_kw or is_low:
        return tuple(moved)
    # Those that measure nothing are taken to carry their usual share.
    shares = zip(site.feeder_shares, moved, strict=False)
    connected = 1 - sum([share for share, track in shares if track and track.state is not FeederState.CLOSED])
    whole_kw = (snapshot.load_kw + snapshot.unseen_kw) / connected if connected > 1e-6 else None
    for index, (track, feeder) in enumerate(zip(moved, snapshot.feeders, strict=True)):
        if track and feeder and (track.state is FeederState.CLOSED or track.load_kw is None):
            load_kw = feeder.power_kw if feeder.is_closed else None
            if load_kw is None and whole_kw is not None:
                load_kw = site.feeder_shares[index] * whole_kw
            moved[index] = track._replace(load_kw=load_kw)
    return tuple(moved)


def _unseen(track: FeederTrack | None) -> FeederTrack | None:
    """Whether our command to open arrived is not known, so it is taken as it is found when it is back."""
    return None if track and track.state is FeederState.OPENING else track


def _followed(track: FeederTrack | None, feeder: Feeder, now_s: float, patience_s: float) -> FeederTrack:
    if track is None and feeder.is_closed:
        return FeederTrack(FeederState.CLOSED, now_s)
    if track is None:
        is_ours = feeder.is_free and feeder.is_told_open
        return FeederTrack(FeederState.SHED if is_ours else FeederState.LEFT_OPEN, now_s)
    is_late, why = now_s - track.since_s > patience_s, FeederWhy.BY_OTHERS
    match track.state, feeder.is_closed:
        case (FeederState.CLOSED, True) | (FeederState.LEFT_OPEN, False):
            return track
        case FeederState.OPENING, True if feeder.is_free:
            if not is_late:
                return track
            state, why = FeederState.CLOSED, FeederWhy.FAILED
        case FeederState.OPENING, False if feeder.is_free:
            is_faulty = track.why is FeederWhy.FAILED
            state, why = FeederState.LEFT_OPEN if is_faulty else FeederState.SHED, track.why
        case FeederState.SHED, False if feeder.is_free and feeder.is_told_open is not False:
            return track
        case FeederState.CLOSING, False if feeder.is_free:
            if not is_late:
                return track
            state, why = FeederState.LEFT_OPEN, FeederWhy.FAILED
        case FeederState.CLOSING, True:
            state, why = FeederState.CLOSED, track.why
        case _:
            state = FeederState.CLOSED if feeder.is_closed else FeederState.LEFT_OPEN
    return FeederTrack(state, now_s, why, track.load_kw)


def waiting(tracks: Tracks) -> list[int]:
    """Those that we have opened, and will close."""
    return [index for index, track in enumerate(tracks) if track and track.state in _OURS]


def load_kw(site: Site, tracks: Tracks, index: int) -> float:
    """Once its cold load has passed. With nothing to go by, the island takes half its gensets' rating."""
    track = tracks[index]
    if track is not None and track.load_kw is not None:
        return max(0.0, track.load_kw)
    return site.feeder_shares[index] * sum([unit.spec.max_kw for unit in site.units]) / 2


def awaited_kw(site: Site, tracks: Tracks) -> float:
    """The load that we have shed, with the cold load of the largest part of it."""
    loads_kw = [load_kw(site, tracks, index) for index in waiting(tracks)]
    return sum(loads_kw) + (site.island.cold_load_factor - 1) * max(loads_kw, default=0.0)


def can_open(now: Situation) -> list[int]:
    """The least important first."""
    site, now_s, found = now.site, now.snapshot.monotonic_s, []
    for index, (track, feeder) in enumerate(zip(now.memory.feeders, now.snapshot.feeders, strict=True)):
        if track and feeder and feeder.is_free and track.state is FeederState.CLOSED:
            has_failed = track.why is FeederWhy.FAILED and now_s - track.since_s < FAILED_S
            found += [] if has_failed else [index]
    return sorted(found, key=lambda index: (_priority(site, index), index), reverse=True)


def steered(now: Situation) -> Tracks:
    """At most one is opened or closed at a time, except on a dead bus."""
    tracks, now_s = now.memory.feeders, now.snapshot.monotonic_s
    if now.snapshot.is_shadow:
        return tracks
    if now.snapshot.is_dead:
        return _on_a_dead_bus(now)
    changes_s = [track.since_s for track in tracks if track and track.why is not FeederWhy.AS_FOUND]
    changed_s = max(changes_s, default=now_s - CLOSE_GAP_S)
    if has_lasted(changed_s, OPEN_GAP_S, now_s) and (closed := can_open(now)):
        is_last = _priority(now.site, closed[0]) == min([_priority(now.site, i) for i in range(len(tracks))])
        why = supply.cause_to_shed(now, is_last)
        # Only an overload cannot wait for a slow breaker.
        is_busy = any(track and track.state is FeederState.OPENING for track in tracks)
        if why and (why is FeederWhy.OVERLOAD or not is_busy):
            return _with(tracks, closed[0], FeederState.OPENING, why, now_s)
    shed = [index for index in waiting(tracks) if now.snapshot.feeders[index]]
    if shed and has_lasted(changed_s, CLOSE_GAP_S, now_s) and _is_settled(now):
        index = min(shed, key=lambda index: (_priority(now.site, index), index))
        if supply.can_pick_up(now, load_kw(now.site, tracks, index)):
            return _with(tracks, index, FeederState.CLOSING, FeederWhy.RESERVE_BACK, now_s)
    return tracks


def _is_settled(now: Situation) -> bool:
    start = now.memory.black_start
    is_new = start is not None and not has_lasted(start.since_s, 2 * OPEN_GAP_S, now.snapshot.monotonic_s)
    # A meter or a park may be fed from behind the very feeder that waits, so the sources alone will do.
    snapshot = now.snapshot
    is_known = snapshot.load_kw is not None or None not in (*snapshot.gensets, *snapshot.modules)
    return is_known and now.memory.frequency.side >= 0 and not is_new


def _on_a_dead_bus(now: Situation) -> Tracks:
    tracks, start, now_s = now.memory.feeders, now.memory.black_start, now.snapshot.monotonic_s
    for index, track in enumerate(tracks):
        if track and track.why is FeederWhy.RESERVE_BACK and now_s - track.since_s < CLOSE_GAP_S:
            # Closing it brought the bus down, and would do so again.
            tracks = _with(tracks, index, FeederState.OPENING, FeederWhy.FAILED, now_s)
    if start and start.stage is Stage.OPENING_FEEDERS:
        for index in can_open(now._replace(memory=now.memory._replace(feeders=tracks))):
            tracks = _with(tracks, index, FeederState.OPENING, FeederWhy.BLACK_START, now_s)
    return tracks


def _with(tracks: Tracks, index: int, state: FeederState, why: FeederWhy, now_s: float) -> Tracks:
    track = tracks[index]
    return (*tracks[:index], FeederTrack(state, now_s, why, track and track.load_kw), *tracks[index + 1 :])


def _priority(site: Site, index: int) -> int:
    return site.devices[site.feeders[index]].priority or 1


def commands(tracks: Tracks, snapshot: Snapshot) -> tuple[FeederCommand | None, ...]:
    """The command to open stands while the feeder is ours, so a restart finds that in the device."""
    return tuple(
        [
            FeederCommand(
                track.state in (FeederState.OPENING, FeederState.SHED), track.state is FeederState.CLOSING
            )
            if track and feeder
            else None
            for track, feeder in zip(tracks, snapshot.feeders, strict=True)
        ]
    )


def _why_waiting(now: Situation, tracks: Tracks, index: int) -> str:
    """Said only once nothing is on its way that would change it."""
    cold_kw = now.site.island.cold_load_factor * load_kw(now.site, tracks, index)
    is_coming = any(track and track.phase in COMING for track in now.memory.tracks)
    if now.memory.black_start or is_coming or cold_kw <= (step_kw := supply.step_kw(now)):
        return ""
    return (
        f"; its cold load of {cold_kw:,.0f} kW is more than the {step_kw:,.0f} kW that the island can take in"
        " one step, so it may have to be closed by hand"
    )


def concerns(now: Situation, tracks: Tracks) -> list[Concern]:
    found, now_s = [], now.snapshot.monotonic_s
    for index, (name, track) in enumerate(zip(now.site.feeders, tracks, strict=False)):
        if track is None:
            continue
        if track.state in _OURS:
            detail = f"was opened: {cause}" if (cause := _WORDS.get(track.why)) else "was opened by us"
            found.append(Concern("feeder.shed", name, detail + _why_waiting(now, tracks, index)))
        elif track.why is FeederWhy.FAILED and track.state is FeederState.LEFT_OPEN:
            found.append(Concern("feeder.failed", name, "could not be closed, and is left open"))
        elif track.why is FeederWhy.FAILED and now_s - track.since_s < FAILED_S:
            found.append(Concern("feeder.failed", name, "did not open when it was told to"))
        elif track.state is FeederState.LEFT_OPEN:
            found.append(Concern("feeder.open", name, "was opened by protection or by hand, and is left so"))
    return found
