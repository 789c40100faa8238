"""The set-points that keep each genset between reverse power and overload while frequency is off.

A governor then adds its own droop to the set-point, so a set-point within the rating can still trip the unit.
How much it adds is measured, not assumed.
"""

from controller.control.situation import Situation
from controller.control.timers import has_lasted
from controller.site.droop import shedding_hz
from controller.site.gensets import GensetKind

# Of the rating. Once the battery has no more to give, a genset may come this near its overload relay.
CLEAR_SHARE = 0.01
LEAST_SHARE = 0.03
# The part of the way to its bound that a set-point may go in a second, and the most that it retreats in one.
GAIN = 0.7
RETREAT_SHARE = 0.12
# In the first moment a genset's power is its inertia's, and its engine needs all the fuel that it can get.
RETREAT_AFTER_S = 1.0
# With nothing left to help, only shedding lowers a genset's power. Bringing that about takes so long.
SHEDDING_S = 7.0
# The part of the way to load shedding from which no more is asked of the droop.
SPENT_SHARE = 0.85


def bounds_kw(now: Situation, carrying: list[int]) -> dict[int, tuple[float, float]]:
    """The lowest and highest set-point of each unit that cannot have its whole range."""
    site, snapshot, bank, frequency = now.site, now.snapshot, now.bank, now.memory.frequency
    if not frequency.side or not now.memory.genset_set_kw:
        return {}
    seconds, bounds = min(1.0, site.control.cycle_s), {}
    is_spent = site.frequency_hz - (snapshot.frequency_hz or 0.0) > SPENT_SHARE * shedding_hz(site)
    can_give = bank.droop_kw > 0 and bank.power_kw < 0.97 * bank.discharge_kw and not is_spent
    can_take = bank.droop_kw < 0 and -bank.power_kw < 0.97 * bank.charge_kw
    may_retreat = has_lasted(frequency.overloaded_since_s, RETREAT_AFTER_S, snapshot.monotonic_s)
    for index in carrying:
        genset, last_kw = snapshot.gensets[index], now.memory.genset_set_kw[index]
        spec, rated_kw = site.units[index].spec, site.units[index].spec.max_kw
        if genset is None or last_kw is None or not genset.takes_setpoint:
            continue
        if not genset.is_fresh:
            bounds[index] = (0.0, last_kw) if frequency.side < 0 else (0.0, rated_kw)
        elif frequency.side < 0:
            room_kw = rated_kw * (1.0 if can_give else spec.overload_share - CLEAR_SHARE) - genset.power_kw
            if room_kw > 0:
                move_kw = GAIN * room_kw
            elif can_give:
                move_kw = max(1.2 * room_kw, -RETREAT_SHARE * rated_kw) if may_retreat else 0.0
            else:
                move_kw = -RETREAT_SHARE * rated_kw if _must_shed(now, spec) else 0.0
            bounds[index] = 0.0, min(rated_kw, max(0.0, last_kw + seconds * move_kw))
        elif can_take:
            move_kw = min(RETREAT_SHARE * rated_kw, GAIN * (LEAST_SHARE * rated_kw - genset.power_kw))
            bounds[index] = min(rated_kw, max(0.0, last_kw + seconds * move_kw)), rated_kw
    return bounds


def shedding_kw(now: Situation) -> float | None:
    """The battery's power that makes the relays shed load, when that alone can save gensets that share load.

    They hold the frequency until they trip, and take no set-point that could be set back.
    """
    if now.memory.frequency.tripping_since_s is None or now.told_kw <= 0:
        return None
    pairs = zip(now.site.units, now.snapshot.gensets, strict=True)
    sharing = [
        unit.spec
        for unit, each in pairs
        if each and not each.takes_setpoint and each.power_kw > unit.spec.max_kw
    ]
    is_spent = now.conditions.net_kw - now.fleet.max_kw > now.bank.discharge_kw
    if not (is_spent and any(_must_shed(now, spec) for spec in sharing)):
        return None
    return max(0.0, now.told_kw - RETREAT_SHARE * now.fleet.max_kw * min(1.0, now.site.control.cycle_s))


def _must_shed(now: Situation, spec: GensetKind) -> bool:
    wait_s = max(RETREAT_AFTER_S, spec.overload_s - SHEDDING_S)
    return has_lasted(now.memory.frequency.tripping_since_s, wait_s, now.snapshot.monotonic_s)


def within_bounds(now: Situation, power_kw: dict[int, float]) -> dict[int, float]:
    """What one unit may not take, or give up, goes to those that may."""
    if not now.bounds_kw:
        return power_kw
    bounds = {index: now.bounds_kw.get(index, (0.0, now.site.units[index].spec.max_kw)) for index in power_kw}
    kept_kw = {index: min(bounds[index][1], max(bounds[index][0], kw)) for index, kw in power_kw.items()}
    left_kw = sum(power_kw.values()) - sum(kept_kw.values())
    rooms_kw = {index: bounds[index][left_kw > 0] - kw for index, kw in kept_kw.items()}
    share = min(1.0, left_kw / total_kw) if (total_kw := sum(rooms_kw.values())) else 0.0
    return {index: kw + share * rooms_kw[index] for index, kw in kept_kw.items()}
