"""The gensets of `multifunction`: as few as the battery can back up, and two more after a trip."""

import math

from controller.control.battery.shares import shares_of
from controller.control.gensets.commitment import Wish
from controller.control.gensets.sequencing import PATIENCE_S, RETRY_PAUSE_S
from controller.control.memory import CARRYING, COMING, Memory, Phase, Track
from controller.control.reasons import Reason
from controller.control.situation import Situation, fleet_of_units
from controller.control.snapshot import Snapshot

RECOVERY_STARTS = 2
# Spare reserve, as shares of the load, below which a genset starts and above which one may stop.
# The first covers the usual drift during a start; the gap keeps noise from starting and stopping units.
START_SHARE = 0.04
STOP_SHARE = 0.08
# A genset stops only if the island would have done without it in the lulls of about this long.
PEAK_FADE_S = 600.0
# Refilling fades as it nears its end, and a battery that is all backup never quite gets there.
REFILLED_SHARE = 0.98

_RUNNING = CARRYING | COMING
_AFTER_A_TRIP = frozenset({Reason.TRIPPED, Reason.RECOVERY})


def backed_up_gensets(now: Situation) -> Wish:
    tracks = {index: track for index, track in enumerate(now.memory.tracks) if track is not None}
    running = [index for index, track in tracks.items() if track.phase in _RUNNING]
    if _AFTER_A_TRIP.isdisjoint([track.reason for track in tracks.values()]):
        return Wish(margin_kw=_margin_kw(now, running))
    if trips := [index for index, track in tracks.items() if _has_just_tripped(now, index, track)]:
        return _recovery(now, running + _replacements(now, tracks, running, trips))
    recovering = any(tracks[index].reason is Reason.RECOVERY for index in running)
    if recovering and now.bank.stored_kwh < REFILLED_SHARE * shares_of(now).backup_kwh:
        return _recovery(now, running)
    return Wish(margin_kw=_margin_kw(now, running))


def recent_peak_kw(memory: Memory, snapshot: Snapshot, elapsed_s: float) -> float | None:
    """The load less renewables. It rises at once and falls back slowly."""
    if snapshot.load_kw is None:
        return memory.peak_kw
    wind, pv = snapshot.wind, snapshot.pv
    net_kw = snapshot.load_kw - (wind.available_kw if wind else 0.0) - (pv.available_kw if pv else 0.0)
    if memory.peak_kw is None:
        return snapshot.load_kw  # nothing is known yet of how steady the wind is
    if memory.peak_kw <= net_kw:
        return net_kw
    return net_kw + (memory.peak_kw - net_kw) * math.exp(-max(0.0, elapsed_s) / PEAK_FADE_S)


def _margin_kw(now: Situation, running: list[int]) -> float:
    """Between the margin for a start and the one for a stop, ask for just what is there."""
    load_kw, island, peak_kw = max(0.0, now.conditions.load_kw), now.site.island, now.memory.peak_kw
    if len(running) <= island.min_online or peak_kw is None:
        return START_SHARE * load_kw
    spare_kw = now.reserve(fleet_of_units(now.site, running)).margin_kw
    spare_kw -= island.start_margin_kw + island.stop_margin_kw
    stop_kw = STOP_SHARE * load_kw + max(0.0, peak_kw - now.conditions.net_kw)
    if Phase.LOADING in [track.phase for track in now.memory.tracks if track]:
        stop_kw = math.inf  # one handover at a time
    return max(START_SHARE * load_kw, min(spare_kw, stop_kw))


def _has_just_tripped(now: Situation, index: int, track: Track) -> bool:
    """For as long as it takes to see a replacement's start fail, and to try another."""
    if track.reason is not Reason.TRIPPED:
        return False
    lasts_s = now.site.units[index].spec.start_s + PATIENCE_S + RETRY_PAUSE_S + 2 * now.site.control.cycle_s
    return now.snapshot.monotonic_s - track.switched_s <= lasts_s


def _replacements(
    now: Situation, tracks: dict[int, Track], running: list[int], trips: list[int]
) -> list[int]:
    """The units still to start: rested ones first, then those nearest in size to the one that tripped."""
    units, snapshot = now.site.units, now.snapshot
    lost = max(trips, key=lambda index: tracks[index].switched_s)
    answered = sum(
        track.phase is not Phase.ONLINE or track.since_s >= tracks[lost].switched_s
        for track in map(tracks.__getitem__, running)
    )
    choice = [
        index
        for index, track in tracks.items()
        if index not in running
        and track.locked_until_s is None
        and (genset := snapshot.gensets[index]) is not None
        and genset.ready
        and units[index].name not in snapshot.orders.out_of_service
    ]
    choice.sort(
        key=lambda index: (
            snapshot.monotonic_s - tracks[index].switched_s < units[index].spec.min_down_s,
            abs(units[index].curve.max_kw - units[lost].curve.max_kw),
        )
    )
    return choice[: max(0, RECOVERY_STARTS - answered)]


def _recovery(now: Situation, units: list[int]) -> Wish:
    return Wish(tuple([sum(index in units for index in kind) for kind in now.site.kinds]), Reason.RECOVERY)
