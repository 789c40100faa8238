"""The gensets' part of a cycle: follow their reports, start and stop them, and share the load."""

from controller.control.decision import Concern, GensetCommand
from controller.control.gensets import sequencing, watching
from controller.control.gensets.commitment import Commitment
from controller.control.gensets.dispatch import Fleet, fleet_of
from controller.control.memory import CARRYING, ON_BUS, Phase, Track
from controller.control.reasons import Reason
from controller.control.situation import Situation
from controller.control.snapshot import Engine, Snapshot
from controller.site.model import Site

Tracks = tuple[Track | None, ...]


def observed(site: Site, tracks: Tracks, snapshot: Snapshot) -> Tracks:
    now_s, observe = snapshot.monotonic_s, watching.as_seen if snapshot.is_shadow else sequencing.observe
    return tuple(
        [
            track and track._replace(is_unseen=True)
            if genset is None
            else observe(site, unit, track, genset, now_s)
            for unit, track, genset in zip(
                site.units, tracks or (None,) * len(site.units), snapshot.gensets, strict=True
            )
        ]
    )


def steered(now: Situation, commitment: Commitment, wanted: set[int]) -> Tracks:
    tracks = list(now.memory.tracks)
    for index, (track, genset) in enumerate(zip(tracks, now.snapshot.gensets, strict=True)):
        if track is None or genset is None or not genset.ready:
            continue
        if track.phase is not (Phase.ONLINE if index in wanted else Phase.STOPPED):
            why = commitment.reasons.get(index, Reason.NOT_NEEDED)
            unit, now_s = now.site.units[index], now.snapshot.monotonic_s
            tracks[index] = sequencing.steer(now.site, unit, track, genset, index in wanted, why, now_s)
    return tuple(tracks)


def on_the_bus(site: Site, tracks: Tracks, snapshot: Snapshot) -> tuple[list[int], dict[int, float]]:
    """The units that we dispatch, and the power of those that are leaving or run by hand."""
    carrying, fixed_kw = [], {}
    for index, (track, genset) in enumerate(zip(tracks, snapshot.gensets, strict=True)):
        if track is None or genset is None or genset.engine is not Engine.ONLINE:
            continue
        if genset.ready and track.phase in CARRYING:
            carrying.append(index)
        elif genset.ready and track.phase is Phase.UNLOADING:
            done = sequencing.transferred(site, site.units[index], track, snapshot.monotonic_s)
            fixed_kw[index] = min(site.units[index].spec.max_kw, max(0.0, track.leaving_kw)) * (1 - done)
        else:
            # It may take every change in the load upon itself, so the others take what it must not.
            fixed_kw[index] = min(site.units[index].spec.max_kw, max(0.0, genset.power_kw))
    return carrying, fixed_kw


def carrying_fleet(now: Situation, carrying: list[int]) -> Fleet:
    """A unit that has just closed its breaker rises to its minimum, so that the total does not jump."""
    curves = []
    for index in carrying:
        unit, track = now.site.units[index], now.memory.tracks[index]
        curve = unit.curve
        if track is not None and track.phase is Phase.LOADING:
            done = sequencing.transferred(now.site, unit, track, now.snapshot.monotonic_s)
            curve = curve._replace(min_kw=done * curve.min_kw)
        curves.append(curve)
    return fleet_of(tuple(curves))


def setpoints(now: Situation, carrying: list[int], total_kw: float) -> dict[int, float]:
    """Economic dispatch, with a unit that has just closed its breaker eased into its share."""
    power_kw = dict(zip(carrying, now.fleet.outputs(total_kw), strict=True))
    if total_kw < now.fleet.min_kw > 0:
        # Light load wears an engine slowly. Set-points above the load would drive one backwards at once.
        return {index: kw * max(0.0, total_kw) / now.fleet.min_kw for index, kw in power_kw.items()}
    units, tracks = now.site.units, now.memory.tracks
    for index in carrying:
        track = tracks[index]
        if track is None or track.phase is not Phase.LOADING:
            continue
        done = sequencing.transferred(now.site, units[index], track, now.snapshot.monotonic_s)
        settled = [i for i in carrying if (other := tracks[i]) and other.phase is Phase.ONLINE]
        room_kw = {i: units[i].curve.max_kw - power_kw[i] for i in settled}
        total_room_kw = sum(room_kw.values())
        eased_kw = power_kw[index] * (1 - done)
        if (moved_kw := min(eased_kw + _behind_kw(now, index), total_room_kw)) > 0:
            power_kw[index] -= min(eased_kw, moved_kw)
            for other_index, kw in room_kw.items():
                power_kw[other_index] += moved_kw * kw / total_room_kw
    return power_kw


def _behind_kw(now: Situation, index: int) -> float:
    """What a unit is short of its last set-point, where an unknown genset would be left to make that up."""
    gensets, told = now.snapshot.gensets, now.memory.genset_set_kw
    if None not in gensets or not told or (genset := gensets[index]) is None:
        return 0.0
    return max(0.0, (told[index] or 0.0) - genset.power_kw)


def commands(
    site: Site, tracks: Tracks, snapshot: Snapshot, power_kw: dict[int, float] | None
) -> tuple[tuple[GensetCommand | None, ...], list[Concern]]:
    """With no set-points the units share load among themselves. An unknown unit is told nothing."""
    orders: list[GensetCommand | None] = []
    concerns = []
    for index, (unit, track, genset) in enumerate(zip(site.units, tracks, snapshot.gensets, strict=True)):
        if track is None or genset is None:
            orders.append(None)
            continue
        setpoint_kw = None if power_kw is None else power_kw.get(index, 0.0)
        if setpoint_kw is not None and track.phase is Phase.OPENING:
            setpoint_kw = 0.0
        orders.append(sequencing.command(unit, track, genset, setpoint_kw, snapshot.monotonic_s))
        if concern := sequencing.concern(site, unit, track, genset, snapshot.monotonic_s):
            concerns.append(concern)
    return tuple(orders), concerns


def laid_up(site: Site, tracks: Tracks, out_of_service: tuple[str, ...]) -> tuple[int, ...]:
    """The units that are out of service and off the bus. One that still carries load keeps its watchdog."""
    return tuple(
        [
            index
            for index, (unit, track) in enumerate(zip(site.units, tracks, strict=True))
            if unit.name in out_of_service and track and track.phase not in ON_BUS
        ]
    )
