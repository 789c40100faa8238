"""Whether what feeds the island will last, and whether it could take more. It goes by measured power."""

import math
from typing import NamedTuple

from controller.control.diesel_off.permission import may_give
from controller.control.memory import CARRYING, COMING, Phase
from controller.control.situation import Situation, fleet_of_units
from controller.control.snapshot import Engine
from controller.control.switching.records import FeederWhy
from controller.control.timers import has_lasted

# The most important feeders are kept until the battery has only so long left.
SPARE_S = 30.0
# It must outlast the wait for a genset by this long, in which feeders could still be opened.
LAST_CHANCE_S = 15.0
# A unit that is at speed is on the bus within this long, and a start that is this late is not waited for.
CLOSING_S = 30.0
LATE_S = 15.0
# After so many failed starts the cause may be common to all, and no start is counted on.
MOST_FAILURES = 2
OVERLOADED_S = 1.5
# Of all the power that is online.
USABLE_SHARE = 0.95
# To close a feeder takes so many times the energy at which it would be opened again.
CLOSING_FACTOR = 1.25


class Supply(NamedTuple):
    load_kw: float
    gensets_kw: float  # the most that those on the bus give
    parks_kw: float

    @property
    def lack_kw(self) -> float:
        """What only the battery can give."""
        return self.load_kw - self.gensets_kw - self.parks_kw


def cause_to_shed(now: Situation, is_most_important: bool) -> FeederWhy | None:
    supply, bank = _supply(now), now.bank
    if (lack_kw := supply.lack_kw) <= 0:
        return None
    if supply.gensets_kw:
        since_s = now.memory.frequency.overloaded_since_s
        if lack_kw > bank.discharge_kw and has_lasted(since_s, OVERLOADED_S, now.snapshot.monotonic_s):
            return FeederWhy.OVERLOAD
    elif not any(
        may_give(now.site, each) for each in now.snapshot.doubted
    ) and lack_kw > USABLE_SHARE * _battery_kw(now):
        return FeederWhy.OVERLOAD  # inverters that are overloaded give no second chance
    needed_s = SPARE_S if is_most_important else _needed_s(now, lack_kw)
    is_running_down = bank.power_kw > 0 and _lasts_s(now, min(lack_kw, bank.power_kw)) < needed_s
    return FeederWhy.RUNNING_DOWN if is_running_down else None


def can_pick_up(now: Situation, load_kw: float) -> bool:
    """Whether a feeder that usually takes this much may be closed."""
    site, supply = now.site, _supply(now)
    assert site.reserve is not None
    cold_kw = site.island.cold_load_factor * load_kw
    if cold_kw > step_kw(now):
        return False
    # It must then be carried with the wind gone,
    lack_kw = supply.lack_kw + cold_kw + site.reserve.wind_share * supply.parks_kw
    if lack_kw + (1 - USABLE_SHARE) * supply.gensets_kw > USABLE_SHARE * _helping_kw(now, supply):
        return False
    # and for long enough.
    if lack_kw > 0 and _lasts_s(now, lack_kw) < CLOSING_FACTOR * _needed_s(now, lack_kw):
        return False
    # A genset that is on its way is worth waiting for. With none, load comes before reserve.
    tracks = now.memory.tracks
    online = [index for index, track in enumerate(tracks) if track and track.phase in CARRYING]
    if not (online and any(track and track.phase in COMING for track in tracks)):
        return True
    return now.reserve(fleet_of_units(site, online)).margin_kw >= load_kw


def step_kw(now: Situation) -> float:
    """The load that the island can take in one blow."""
    supply = _supply(now)
    spare_kw = USABLE_SHARE * _helping_kw(now, supply) - now.bank.power_kw
    return max(0.0, spare_kw + now.site.island.load_step_share * supply.gensets_kw)


def _helping_kw(now: Situation, supply: Supply) -> float:
    """What the battery can give at once, and keep up for a while."""
    bank, battery = now.bank, now.site.battery
    power_kw = min(bank.answering_kw, bank.discharge_kw) if supply.gensets_kw else _battery_kw(now)
    return min(power_kw, battery.sustained_kw(bank.stored_kwh, SPARE_S / 3600)) if battery else 0.0


def _supply(now: Situation) -> Supply:
    snapshot, load_kw, gensets_kw = now.snapshot, now.bank.power_kw + now.parks_kw, 0.0
    for unit, track, genset in zip(now.site.units, now.memory.tracks, snapshot.gensets, strict=True):
        if track and genset and genset.engine is Engine.ONLINE:
            load_kw += genset.power_kw
            is_ours = genset.ready and track.phase is not Phase.OPENING
            gensets_kw += unit.spec.max_kw if is_ours else min(unit.spec.max_kw, max(1e-3, genset.power_kw))
    return Supply(load_kw - (snapshot.dump_kw or 0.0), gensets_kw, now.parks_kw)


def _battery_kw(now: Situation) -> float:
    """What it can give with no genset beside it."""
    return min(now.bank.forming_kw, now.bank.discharge_kw)


def _lasts_s(now: Situation, power_kw: float) -> float:
    battery = now.site.battery
    if battery is None or power_kw <= 0:
        return 0.0
    return 3600 * now.bank.stored_kwh / battery.drawn_kw(power_kw)


def _needed_s(now: Situation, lack_kw: float) -> float:
    """How long the battery must last: until gensets can give this much more, or else for the hold time."""
    assert now.site.reserve is not None
    return min(now.site.reserve.hold_s + SPARE_S, _help_s(now, lack_kw) + LAST_CHANCE_S)


def _help_s(now: Situation, lack_kw: float) -> float:
    site, snapshot, now_s = now.site, now.snapshot, now.snapshot.monotonic_s
    if sum([track.failed_starts for track in now.memory.tracks if track]) >= MOST_FAILURES:
        return math.inf
    waits = []
    for unit, track, genset in zip(site.units, now.memory.tracks, snapshot.gensets, strict=True):
        if not (track and genset and genset.ready) or genset.engine is Engine.ONLINE:
            continue
        spec, waited_s = unit.spec, now_s - track.since_s
        closing_s = min(CLOSING_S, (spec.start_s - spec.warm_up_s) / 2)
        if track.phase is Phase.STARTING and waited_s < spec.start_s + LATE_S:
            waits.append((max(0.0, spec.start_s - waited_s), spec.max_kw))
        elif track.phase is Phase.WARMING:
            waits.append((max(0.0, spec.warm_up_s - waited_s) + closing_s, spec.max_kw))
        elif track.phase is Phase.SYNCHRONISING and waited_s < CLOSING_S + LATE_S + spec.warm_up_s:
            waits.append((max(0.0, closing_s - waited_s), spec.max_kw))
        elif track.phase not in COMING and unit.name not in snapshot.orders.out_of_service:
            waits.append((max(0.0, (track.locked_until_s or now_s) - now_s) + spec.start_s, spec.max_kw))
    for wait_s, max_kw in sorted(waits):
        if (lack_kw := lack_kw - max_kw) <= 0:
            return wait_s
    return math.inf
