"""From a dead bus back to a working island, a stage at a time, and only with consent."""

from controller.control.decision import Concern, GensetCommand
from controller.control.situation import Situation
from controller.control.switching import feeders
from controller.control.switching.records import BlackStart, FeederState, Stage
from controller.control.timers import has_lasted

Commands = tuple[GensetCommand | None, ...]

PROVING_S = 5.0
# A feeder that cannot be opened, and a battery that does not form the bus, are waited for no longer.
OPENING_S = 15.0
FORMING_S = 20.0
# Renewables are released so long after the last feeder was closed.
RELEASE_S = 15.0
# Or after so long if the next cannot be, since that may take their help.
STALLED_S = 120.0
# Each genset at speed has so long to close onto the dead bus. In the last moments of its turn none may.
TURN_S = 30.0
BETWEEN_TURNS_S = 3.0

ENERGISING = frozenset({Stage.BY_BATTERY, Stage.BY_GENSET})


def has_consent(now: Situation) -> bool:
    return (now.site.island.black_start or now.snapshot.orders.black_start) and not now.snapshot.is_shadow


def advanced(now: Situation) -> BlackStart | None:
    was, now_s = now.memory.black_start, now.snapshot.monotonic_s
    if was is None:
        return BlackStart(Stage.PROVING, now_s) if now.snapshot.is_dead else None
    stage = _while_dead(now, was) if now.snapshot.is_dead else _once_live(now, was)
    if stage is None or stage is was.stage:
        return was if stage else None
    return BlackStart(stage, now_s, was.has_tried_battery or stage is Stage.BY_BATTERY)


def _while_dead(now: Situation, was: BlackStart) -> Stage:
    def lasted(span_s: float) -> bool:
        return has_lasted(was.since_s, span_s, now.snapshot.monotonic_s)

    if was.stage is Stage.RESTORING or (was.stage is Stage.PROVING and not lasted(PROVING_S)):
        return Stage.PROVING
    if not has_consent(now):
        return Stage.AWAITING_CONSENT
    if was.stage in (Stage.PROVING, Stage.AWAITING_CONSENT):
        return Stage.OPENING_FEEDERS
    if was.stage is Stage.OPENING_FEEDERS:
        is_opening = any(track is None or track.state is FeederState.OPENING for track in now.memory.feeders)
        if (is_opening or feeders.can_open(now)) and not lasted(OPENING_S):
            return Stage.OPENING_FEEDERS
        # A battery that has once failed to hold the bus is not tried again.
        return Stage.BY_BATTERY if not was.has_tried_battery and _battery_could(now) else Stage.BY_GENSET
    return Stage.BY_GENSET if lasted(FORMING_S) else was.stage


def _once_live(now: Situation, was: BlackStart) -> Stage | None:
    if was.stage is not Stage.RESTORING:
        return Stage.RESTORING if was.stage in ENERGISING else None  # or someone else has brought it back
    tracks = now.memory.feeders
    last_s = max([was.since_s, *(track.since_s for track in tracks if track)])
    is_over = has_lasted(
        last_s, STALLED_S if feeders.waiting(tracks) else RELEASE_S, now.snapshot.monotonic_s
    )
    return None if is_over else Stage.RESTORING


def _battery_could(now: Situation) -> bool:
    """It must carry the cold load that is still connected, and that load until a genset has come."""
    site, bank, tracks = now.site, now.bank, now.memory.feeders
    if site.battery is None or not any(module and module.can_black_start for module in now.snapshot.modules):
        return False
    opened = [i for i, track in enumerate(tracks) if track and track.state is not FeederState.CLOSED]
    whole_kw = now.memory.load_kw or sum([unit.spec.max_kw for unit in site.units]) / 2
    load_kw = whole_kw * max(0.0, 1 - sum([site.feeder_shares[index] for index in opened]))
    cold_kw, start_s = site.island.cold_load_factor * load_kw, max([u.spec.start_s for u in site.units])
    return cold_kw < bank.discharge_kw and site.battery.drawn_kw(cold_kw) * start_s / 3600 < bank.stored_kwh


def to_start(now: Situation, running: set[int], helping: set[int]) -> set[int]:
    """The gensets to run on a dead bus: those that are `running` already, or all that are `helping`."""
    start, units = now.memory.black_start, now.site.units
    if not has_consent(now):
        return set()
    # A start that is under way is worth minutes, so it goes on while the feeders are opened.
    wanted = helping if start and start.stage in ENERGISING else running
    if any(units[index].spec.sequenced_by == "genset" for index in wanted):
        # It closes its breaker by itself, so it must be the only one.
        return {min(wanted, key=lambda index: (index not in running, -units[index].spec.max_kw, index))}
    return wanted


def one_closing(now: Situation, commands: Commands) -> Commands:
    """Two gensets that closed onto a dead bus together would meet out of step."""
    start, units, closer = now.memory.black_start, now.site.units, None
    asking = [index for index, command in enumerate(commands) if command and command.close]
    if asking and start and start.stage is Stage.BY_GENSET:
        since_s = {index: track.since_s for index in asking if (track := now.memory.tracks[index])}
        asking.sort(key=lambda index: (since_s[index], -units[index].spec.max_kw))
        turn, within_s = divmod(now.snapshot.monotonic_s - max(start.since_s, since_s[asking[0]]), TURN_S)
        if len(asking) == 1 or within_s < TURN_S - BETWEEN_TURNS_S:
            closer = asking[int(turn) % len(asking)]
    return tuple(
        command._replace(run=command.run and unit.spec.sequenced_by != "genset", close=False)
        if command and index != closer
        else command
        for index, (unit, command) in enumerate(zip(units, commands, strict=True))
    )


def concerns(now: Situation) -> list[Concern]:
    start = now.memory.black_start
    if start is None or start.stage is not Stage.AWAITING_CONSENT or now.snapshot.is_shadow:
        return []
    return [
        Concern("island.awaits_consent", "", "the bus is dead, and nothing will energise it without consent")
    ]
