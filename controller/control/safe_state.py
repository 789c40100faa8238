"""The safe state, for when the balance of power is unknown: where the plant is, made safer."""

from itertools import zip_longest

from controller.control.battery import modules
from controller.control.battery.fading import fading_kw
from controller.control.battery.handover import needs_rebase
from controller.control.decision import Decision, GensetCommand, SourceCommand
from controller.control.diesel_off.dispatch import allowed_charge_kw, fallback_room_kw, restoring_kw
from controller.control.diesel_off.records import DieselOff, Why
from controller.control.gensets import loading, steering
from controller.control.gensets.commitment import Commitment, Wish
from controller.control.memory import ON_BUS
from controller.control.reasons import Reason
from controller.control.renewables.curtailment import grid_fallbacks, split
from controller.control.situation import Situation
from controller.control.snapshot import Engine
from controller.control.switching import black_start
from controller.control.timers import has_lasted

# A link that drops for a moment changes nothing about the gensets.
CONFIRM_S = 10.0


def safe_state(now: Situation) -> Decision:
    return _on_the_grid(now) if now.site.grid else _on_an_island(now)


def _on_the_grid(now: Situation) -> Decision:
    """The battery idles, and the parks keep to their fallback."""
    limits_kw = grid_fallbacks(now)
    wind, pv = _commands(now, limits_kw, limits_kw)
    return Decision(now.memory, 0.0, Reason.SAFE_STATE, (0.0,) * len(now.snapshot.modules), wind=wind, pv=pv)


def _on_an_island(now: Situation) -> Decision:
    site, snapshot, memory = now.site, now.snapshot, now.memory
    is_dark = all(genset and genset.engine is not Engine.ONLINE for genset in snapshot.gensets)
    is_alone = False
    if site.has_black_start:
        is_dark = snapshot.is_dead or (is_dark and not site.is_forming)
        is_alone = not is_dark and site.is_forming and not any(t and t.phase in ON_BUS for t in memory.tracks)
    is_confirmed = has_lasted(memory.waiting_since_s, CONFIRM_S, snapshot.monotonic_s)
    commitment = Commitment(now, Wish())
    is_urgent = is_dark or memory.frequency.overloaded_since_s is not None or memory.frequency.is_held
    adds = is_urgent or (is_confirmed and snapshot.load_kw is None)
    wanted = commitment.all_that_help(memory.load_kw) if adds else commitment.running()
    if snapshot.is_dead:
        wanted = black_start.to_start(now, commitment.running(), wanted)
        commitment.reasons |= dict.fromkeys(range(len(site.units)), Reason.BLACK_START)
    tracks = steering.steered(now, commitment, wanted)
    carrying, fixed_kw = steering.on_the_bus(site, tracks, snapshot)
    now = now._replace(memory=memory._replace(tracks=tracks), bounds_kw=loading.bounds_kw(now, carrying))
    # Until then they keep their set-points. After that they share the load, which needs nobody to know it,
    # unless inverters that hold their power would leave them to restore the frequency alone.
    power_kw = None
    if not is_dark and (not is_confirmed or memory.frequency.is_held):
        power_kw = _kept_setpoints_kw(now, carrying)
        power_kw = power_kw and power_kw | fixed_kw
    gensets, concerns = steering.commands(site, tracks, snapshot, power_kw)
    if memory.frequency.is_held:
        # So would one that we cannot read, once its watchdog had run out.
        gensets = tuple(
            GensetCommand(True, True, kw, Reason.SAFE_STATE) if genset is None and kw is not None else command
            for genset, command, kw in zip_longest(snapshot.gensets, gensets, memory.genset_set_kw)
        )
    if snapshot.is_dead:
        gensets = black_start.one_closing(now, gensets)
    rooms_kw = _rooms_kw(now)
    battery_kw = 0.0 if is_dark else _centre_kw(now) if is_alone else _battery_kw(now, rooms_kw)
    module_kw = modules.setpoints_kw(now, battery_kw, rooms_kw[0] if rooms_kw else 0.0)
    # The first genset onto a dead bus must not be fed backwards.
    limits_kw, fallbacks_kw = ((0.0, 0.0),) * 2 if is_dark else _park_limits_kw(now, battery_kw, rooms_kw)
    if is_alone:
        limits_kw = fallbacks_kw = _limits_alone_kw(now)
    wind, pv = _commands(now, limits_kw, fallbacks_kw)
    return Decision(
        now.memory._replace(
            genset_kw=None, needed_kw=0.0 if is_dark else min(memory.needed_kw, max(0.0, battery_kw))
        ),
        battery_kw,
        Reason.SAFE_STATE,
        (0.0,) * len(module_kw) if is_dark else module_kw,
        gensets,
        wind,
        pv,
        dump_kw=0.0 if is_dark and site.dump else _dump_kw(now, rooms_kw),
        concerns=tuple(concerns),
        module_fallback_kw=()
        if is_dark or is_alone
        else modules.fallbacks_kw(now, module_kw, max(0.0, battery_kw)),
        rebase=needs_rebase(now, battery_kw),
        diesel_off=DieselOff(Why.BLACK_START if memory.black_start else Why.SAFE_STATE)
        if site.may_stop_all
        else None,
    )


def _centre_kw(now: Situation) -> float:
    """With no genset on the bus. One that comes unseen takes over only from a set-point of zero."""
    told_kw, pace_kw = now.told_kw, now.pace_kw
    if None in now.snapshot.gensets:
        return min(told_kw + pace_kw, max(told_kw - pace_kw, 0.0))
    return max(-now.bank.charge_kw, min(now.bank.discharge_kw, restoring_kw(now)))


def _limits_alone_kw(now: Situation) -> tuple[float | None, float | None]:
    """With no genset on the bus, the parks keep to their fallbacks, and go lower if the load is seen to."""
    snapshot, last_kw = now.snapshot, (now.memory.wind_fallback_kw, now.memory.pv_fallback_kw)
    if None in snapshot.modules:
        return last_kw
    load_kw = now.parks_kw + now.bank.power_kw - (snapshot.dump_kw or 0.0)
    room_kw = split(now, fallback_room_kw(now, load_kw, allowed_charge_kw(now, load_kw)))
    wind_kw, pv_kw = (
        kw if not park else new_kw if kw is None else min(kw, new_kw)
        for park, kw, new_kw in zip((snapshot.wind, snapshot.pv), last_kw, room_kw, strict=True)
    )
    return wind_kw, pv_kw


def _kept_setpoints_kw(now: Situation, carrying: list[int]) -> dict[int, float] | None:
    """None if a unit has none to keep, and no need of one."""
    kept_kw = {}
    for index in carrying:
        genset, last_kw = (
            now.snapshot.gensets[index],
            (now.memory.genset_set_kw or (None,) * (index + 1))[index],
        )
        if genset is None or (last_kw is None and not now.memory.frequency.is_held):
            return None
        rated_kw = now.site.units[index].spec.max_kw
        if last_kw is None:
            last_kw = min(modules.UNWATCHED_SHARE * rated_kw, max(0.0, genset.power_kw))
        low_kw, high_kw = now.bounds_kw.get(index, (0.0, rated_kw))
        is_called_on = (
            now.memory.frequency.is_held and now.memory.frequency.side < 0 and index in now.bounds_kw
        )
        kept_kw[index] = high_kw if is_called_on else min(high_kw, max(low_kw, last_kw))
    return kept_kw or None


def _rooms_kw(now: Situation) -> tuple[float, float] | None:
    """How far the gensets on the bus can go up and down, of those whose power is known."""
    site, snapshot = now.site, now.snapshot
    seen, unseen = [], []
    for unit, track, genset in zip(site.units, now.memory.tracks, snapshot.gensets, strict=True):
        if genset and genset.engine is Engine.ONLINE:
            seen.append((unit.spec, genset.power_kw))
        elif genset is None and track and track.phase in ON_BUS:
            unseen.append(unit.spec)
    # The meter shows what the unseen gensets give only if nothing else is unseen.
    has_parks = bool(snapshot.wind) == bool(site.wind) and bool(snapshot.pv) == bool(site.pv)
    is_metered = snapshot.unseen_kw > 0 and has_parks and None not in snapshot.modules
    if not seen and not (unseen and is_metered):
        return None
    specs = [spec for spec, _ in seen] or unseen
    power_kw = sum([kw for _, kw in seen]) if seen else snapshot.unseen_kw
    most_kw = modules.UNWATCHED_SHARE * sum([spec.max_kw for spec in specs])
    return most_kw - power_kw, power_kw - sum([spec.min_kw for spec in specs])


def _battery_kw(now: Situation, rooms_kw: tuple[float, float] | None) -> float:
    """It eases towards zero as far as the gensets can take over, and leans against an error in frequency."""
    site, memory, bank, side = now.site, now.memory, now.bank, now.memory.frequency.side
    if site.battery is None or bank.soc is None:
        return 0.0
    told_kw, pace_kw = now.told_kw, now.pace_kw
    # A park that cannot be reached goes on giving what the battery is storing, until its watchdog runs out.
    is_stuck = (site.wind and not now.snapshot.wind) or (site.pv and not now.snapshot.pv)
    must_wait = is_stuck and not has_lasted(memory.mode_since_s, site.watchdog_s, now.snapshot.monotonic_s)
    if rooms_kw is not None:
        present_kw = bank.power_kw
        goal_kw = max(present_kw - rooms_kw[0], min(0.0, present_kw + rooms_kw[1]) if is_stuck else 0.0)
        goal_kw = max(
            goal_kw, min(told_kw, memory.needed_kw) if rooms_kw[0] < memory.needed_kw > 0 else goal_kw
        )
    else:
        goal_kw = told_kw if told_kw > 0 or must_wait else 0.0
    power_kw = min(told_kw + pace_kw, max(told_kw - pace_kw, goal_kw))
    # What droop gives becomes the set-point, which brings frequency back and frees the droop for the next
    # blow.
    if side < 0:
        power_kw = max(power_kw, told_kw, bank.power_kw, goal_kw if rooms_kw and rooms_kw[0] < 0 else told_kw)
    elif side > 0:
        power_kw = min(power_kw, told_kw, bank.power_kw if rooms_kw is None or rooms_kw[1] < 0 else told_kw)
    charge_kw = min(bank.charge_kw, fading_kw(site, site.battery.soc_max - bank.soc))
    return max(-charge_kw, min(bank.discharge_kw, power_kw))


def _dump_kw(now: Situation, rooms_kw: tuple[float, float] | None) -> float | None:
    """It takes what it took, until the gensets are seen above their minimum or frequency falls."""
    told_kw = now.snapshot.dump_kw if now.memory.dump_kw is None else now.memory.dump_kw
    if told_kw is None:
        return None
    spare_kw = now.pace_kw if now.memory.frequency.side < 0 else rooms_kw[1] if rooms_kw else 0.0
    return max(0.0, told_kw - max(0.0, min(now.pace_kw, spare_kw)))


def _park_limits_kw(
    now: Situation, battery_kw: float, rooms_kw: tuple[float, float] | None
) -> tuple[tuple[float | None, float | None], tuple[float | None, float | None]]:
    """Limits and fallbacks. They follow the battery's charging down, and are never released beyond that."""
    snapshot, memory = now.snapshot, now.memory
    parks = snapshot.wind, snapshot.pv
    fallbacks_kw = memory.wind_fallback_kw, memory.pv_fallback_kw
    kept_kw = sum(
        [(park.power_kw if kw is None else kw) for park, kw in zip(parks, fallbacks_kw, strict=True) if park]
    )
    stored_kw = max(0.0, -battery_kw) if any(kw is not None for kw in fallbacks_kw) else 0.0
    room_kw = kept_kw + stored_kw
    if rooms_kw is not None:
        room_kw = min(room_kw, now.parks_kw + rooms_kw[1] + now.bank.power_kw - battery_kw)
    elif memory.frequency.side > 0:
        room_kw = min(room_kw, now.parks_kw + min(0.0, now.bank.droop_kw) - now.pace_kw)
    if memory.frequency.side < 0:
        room_kw = max(room_kw, now.parks_kw)
    limits_kw, new_fallbacks_kw = split(now, room_kw), split(now, room_kw - max(0.0, -battery_kw))
    wind_kw, pv_kw = (
        (limit_kw, fallback_kw) if park else (old_kw, old_kw)
        for park, limit_kw, fallback_kw, old_kw in zip(
            parks, limits_kw, new_fallbacks_kw, fallbacks_kw, strict=True
        )
    )
    return (wind_kw[0], pv_kw[0]), (wind_kw[1], pv_kw[1])


def _commands(
    now: Situation,
    limits_kw: tuple[float | None, float | None],
    fallbacks_kw: tuple[float | None, float | None],
) -> list[SourceCommand | None]:
    return [
        None
        if park is None or limit_kw is None
        else SourceCommand(limit_kw, fallback_kw or 0.0, Reason.SAFE_STATE)
        for park, limit_kw, fallback_kw in zip(
            (now.site.wind, now.site.pv), limits_kw, fallbacks_kw, strict=True
        )
    ]
