"""Takes one genset through its sequence. It advances on what the unit reports, never on time alone."""

from controller.control.decision import Concern, GensetCommand
from controller.control.memory import CARRYING, COMING, LEAVING, ON_BUS, Phase, Track
from controller.control.reasons import Reason
from controller.control.snapshot import Engine, Genset
from controller.site.gensets import LONG_AGO_S, Unit
from controller.site.model import Site

# Added to the site's own times before a start or a stop counts as failed: status may lag by 30 s.
PATIENCE_S = 60.0
# Some engines run on for minutes after a stop command.
RUN_ON_S = 360.0
RETRY_PAUSE_S = 30.0
# A stop cannot be undone, so its reason must last this long: a trip, or a want of need.
CONFIRM_S = 3.0
# A breaker is opened on no more than this share of the rating, unless the unit is overdue.
OPENING_SHARE = 0.25

_CLOSED = CARRYING | {Phase.SYNCHRONISING, Phase.UNLOADING}
_AT_REST = frozenset({Phase.STOPPED, Phase.ONLINE})
_TOLD_TO_STOP = frozenset({Phase.STOPPED, Phase.STOPPING})
_AS_FOUND = {
    Engine.STOPPED: Phase.STOPPED,
    Engine.STARTING: Phase.STARTING,
    Engine.RUNNING: Phase.WARMING,
    Engine.ONLINE: Phase.ONLINE,
}


def observe(site: Site, unit: Unit, track: Track | None, genset: Genset, now_s: float) -> Track:
    """The track, brought up to date with what the unit reports."""
    if track is None:
        return Track(_AS_FOUND[genset.engine], now_s, now_s - LONG_AGO_S, Reason.AS_FOUND)
    if track.is_unseen:
        track = _found_again(track, genset, now_s)
    if genset.engine is Engine.ONLINE and _is_unconfirmed(track, now_s):
        return Track(Phase.ONLINE, now_s, now_s, Reason.AS_FOUND)
    if track.locked_until_s is not None:
        track = _locked(track, track.locked_until_s, genset, now_s)
    phase, online = track.phase, genset.engine is Engine.ONLINE
    if online and phase not in ON_BUS:
        reason = track.reason if phase in COMING else Reason.AS_FOUND
        track = Track(Phase.LOADING, now_s, now_s, reason)
    elif not online and phase in CARRYING:
        return Track(Phase.STOPPING, now_s, now_s, Reason.TRIPPED, 0, now_s + site.island.lockout_s)
    elif not online and phase in LEAVING:
        track = Track(Phase.COOLING, now_s, now_s, track.reason)
    elif phase is Phase.ONLINE or (phase is Phase.STOPPED and genset.engine is Engine.STOPPED):
        return track
    elif phase is Phase.STOPPED and genset.ready and track.locked_until_s is None:
        # Started by its own watchdog or by hand: adopt it, and let the usual rules stop it.
        return Track(Phase.STARTING, now_s, track.switched_s, Reason.AS_FOUND)
    # Several steps of a sequence may fit into one long cycle.
    while (moved := _advance(site, unit, track, genset, now_s)) is not track:
        track = moved
    return track


def _found_again(track: Track, genset: Genset, now_s: float) -> Track:
    """A unit that stopped unseen, and is ready, did not trip and did not fail to start."""
    if (track.phase in ON_BUS or track.phase in COMING) and genset.engine is Engine.STOPPED and genset.ready:
        return Track(Phase.STOPPED, now_s, track.switched_s, Reason.AS_FOUND)
    return track._replace(is_unseen=False)


def _is_unconfirmed(track: Track, now_s: float) -> bool:
    return track.reason is Reason.TRIPPED and now_s - track.switched_s < CONFIRM_S


def _locked(track: Track, until_s: float, genset: Genset, now_s: float) -> Track:
    """A lock-out ends with its time, or soon after someone has reset the unit or put it back in auto."""
    if now_s >= until_s:
        return track._replace(locked_until_s=None, awaits_reset=False)
    if track.awaits_reset and genset.ready:
        return track._replace(locked_until_s=min(until_s, now_s + RETRY_PAUSE_S), awaits_reset=False)
    return track._replace(awaits_reset=not genset.ready)


def steer(
    site: Site, unit: Unit, track: Track, genset: Genset, wanted: bool, why: Reason, now_s: float
) -> Track:
    """The track after a decision to start or stop the unit."""
    phase = track.phase
    if wanted and phase is Phase.UNLOADING and unit.spec.sequenced_by == "genset":
        return track._replace(phase=Phase.ONLINE, since_s=now_s, reason=why)  # it has been told nothing yet
    if wanted and phase is Phase.UNLOADING:
        # It takes its load back from where it had got to, so that no unit sees a step.
        kept_s = max(0.0, unit.spec.transfer_s - (now_s - track.since_s))
        return track._replace(phase=Phase.LOADING, since_s=now_s - kept_s, reason=why)
    if wanted and phase in (Phase.OPENING, Phase.COOLING):
        phase = Phase.SYNCHRONISING
    elif wanted and phase in _TOLD_TO_STOP:
        phase = Phase.STARTING
    elif not wanted and phase in CARRYING:
        phase = Phase.UNLOADING
    elif not wanted and phase in COMING:
        phase = Phase.STOPPING
    if phase is track.phase:
        return track
    track = track._replace(phase=phase, since_s=now_s, reason=why, leaving_kw=genset.power_kw)
    return _advance(site, unit, track, genset, now_s)


def _advance(site: Site, unit: Unit, track: Track, genset: Genset, now_s: float) -> Track:
    spec, engine = unit.spec, genset.engine
    waited_s = now_s - track.since_s
    # A timer ends at the nearest cycle, so that long cycles do not stretch a sequence.
    timer_s = waited_s + site.control.cycle_s / 2
    ours = spec.sequenced_by == "controller"
    match track.phase:
        case Phase.STARTING if engine is Engine.RUNNING:
            phase = Phase.WARMING
        case Phase.WARMING if engine is Engine.RUNNING and (timer_s > spec.warm_up_s or not ours):
            phase = Phase.SYNCHRONISING
        case Phase.STARTING | Phase.WARMING | Phase.SYNCHRONISING if _start_failed(
            site, unit, track, genset, now_s
        ):
            failures = track.failed_starts + 1
            pause_s = RETRY_PAUSE_S if failures < site.island.start_attempts else site.island.lockout_s
            return Track(
                Phase.STOPPING, now_s, track.switched_s, Reason.START_FAILED, failures, now_s + pause_s
            )
        case Phase.LOADING if timer_s > spec.transfer_s:
            phase = Phase.ONLINE
        case Phase.UNLOADING if _may_open(site, unit, genset, timer_s):
            phase = Phase.OPENING
        case Phase.COOLING if timer_s > spec.cool_down_s or engine is Engine.STOPPED or not ours:
            phase = Phase.STOPPING
        case Phase.STOPPING if engine is Engine.STOPPED:
            phase = Phase.STOPPED
        case _:
            return track
    return track._replace(phase=phase, since_s=now_s)


def _may_open(site: Site, unit: Unit, genset: Genset, timer_s: float) -> bool:
    spec = unit.spec
    if spec.sequenced_by == "genset":
        return timer_s > CONFIRM_S
    is_unloaded = genset.power_kw <= OPENING_SHARE * spec.max_kw or site.control.cycle_s >= spec.response_s
    return timer_s > max(CONFIRM_S, spec.transfer_s) + (0.0 if is_unloaded else spec.response_s)


def _start_failed(site: Site, unit: Unit, track: Track, genset: Genset, now_s: float) -> bool:
    spec = unit.spec
    if not genset.ready or (track.phase is not Phase.STARTING and genset.engine is Engine.STOPPED):
        return True
    allowed_s = spec.start_s
    if spec.sequenced_by == "controller" and track.phase is not Phase.WARMING:
        allowed_s -= spec.warm_up_s
    return now_s - track.since_s > allowed_s + PATIENCE_S + site.control.cycle_s


def transferred(site: Site, unit: Unit, track: Track, now_s: float) -> float:
    """How far a loading or unloading unit is with taking or giving up its load, from 0 to 1."""
    return min(1.0, (now_s - track.since_s + site.control.cycle_s) / max(unit.spec.transfer_s, 1e-9))


def command(
    unit: Unit, track: Track, genset: Genset, power_kw: float | None, now_s: float
) -> GensetCommand | None:
    if not genset.obeys or genset.may_be_booting or _is_unconfirmed(track, now_s):
        return None
    if not genset.ready and genset.engine is not Engine.STOPPED:
        return None  # someone is at the machine
    phase = track.phase
    close = phase in _CLOSED
    if unit.spec.sequenced_by == "genset":
        run = close = close or phase in COMING
    else:
        run = phase not in _TOLD_TO_STOP
    return GensetCommand(run, close, power_kw, track.reason)


def concern(site: Site, unit: Unit, track: Track, genset: Genset, now_s: float) -> Concern | None:
    if genset.ready and track.phase in _AT_REST and track.locked_until_s is None:
        return None
    waited_s = now_s - track.since_s - site.control.cycle_s
    if track.reason is Reason.TRIPPED and (track.locked_until_s is not None or not genset.ready):
        return Concern("genset.tripped", unit.name, "left the bus without being told to")
    if track.failed_starts and (track.locked_until_s is not None or track.phase in COMING):
        return Concern(
            "genset.start_failed", unit.name, f"failed to come online (attempt {track.failed_starts})"
        )
    if not genset.ready and genset.obeys:
        return Concern("genset.not_ready", unit.name, "is not in auto, or has a shutdown alarm")
    if track.phase is Phase.OPENING and waited_s > unit.spec.transfer_s + PATIENCE_S:
        return Concern("genset.stop_failed", unit.name, "is still on the bus after being told to leave")
    if track.phase is Phase.STOPPING and waited_s > unit.spec.cool_down_s + RUN_ON_S:
        return Concern("genset.stop_failed", unit.name, "is still running after being told to stop")
    return None
