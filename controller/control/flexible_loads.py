"""Shares a power among the flexible loads. Those with stages take only whole ones."""

import math

from controller.control.frequency import LONGEST_CYCLE_S
from controller.control.situation import Situation

# Of a stage: the surplus beyond it that switches it on, so that a ripple does not switch it off again.
MARGIN_SHARE = 0.1
# Of the loads' rating. Wind is released no further ahead of what they are seen to take, as one may be hot.
LEAD_SHARE = 0.25
EASED_SHARE_PER_S = 0.05


def staged_kw(now: Situation, total_kw: float, margin_share: float = 0.0) -> dict[str, float]:
    """What each load with stages takes of a total. The least used are the first on, and the last off."""
    site, members, duties = now.site, now.snapshot.members or {}, now.memory.duties or {}
    names = [name for name in site.switched if name in members and site.devices[name].stages]
    names.sort(key=lambda name: duties[name].run_s)
    levels = dict.fromkeys(names, 0)
    steps_kw = {name: site.ratings_kw[name] / (site.devices[name].stages or 1) for name in names}
    for is_new in (False, True):  # first the stages that are on, and then more
        for name in names:
            duty, step_kw = duties[name], steps_kw[name]
            most = math.floor(members[name].available_kw / step_kw + 0.25)
            if not (is_new and duty.is_rested(site, name, now.snapshot.monotonic_s)):
                most = min(most, duty.level)
            more = min(most - levels[name], math.floor(total_kw / step_kw - is_new * margin_share + 1e-6))
            if more > 0:
                levels[name], total_kw = levels[name] + more, total_kw - more * step_kw
    return {name: level * steps_kw[name] for name, level in levels.items()}


def ready_kw(now: Situation) -> float:
    """The most that the loads could take in this cycle. A stage that rests could not."""
    if not now.site.switched:
        return now.dump_room_kw
    return _smooth_kw(now) + sum(staged_kw(now, now.dump_room_kw).values())


def heat_room_kw(now: Situation, battery_kw: float) -> float:
    """What the parks may give beyond the load and the battery, since it is put to use as heat."""
    dump = now.site.dump
    if dump is None or dump.heat_value_per_kwh is None:
        return 0.0
    smooth_kw = _smooth_kw(now)
    if now.site.control.cycle_s <= LONGEST_CYCLE_S:
        smooth_kw = min(smooth_kw, (now.snapshot.dump_kw or 0.0) + LEAD_SHARE * dump.rated_kw)
    return smooth_kw + sum(staged_kw(now, now.surplus_kw + battery_kw, MARGIN_SHARE).values())


def taken_kw(now: Situation, excess_kw: float, battery_kw: float) -> float:
    """What the loads take of the power that would push the gensets below their minimum."""
    if not now.site.switched:
        return min(excess_kw, now.dump_room_kw)
    planned = staged_kw(now, now.surplus_kw + battery_kw, MARGIN_SHARE)
    # The wind for a stage is still on its way, and would only ever come near to all of it.
    early_kw = (
        max([now.site.ratings_kw[n] / (now.site.devices[n].stages or 1) for n in planned], default=0) / 2
    )
    stages_kw = sum(
        staged_kw(now, min(sum(planned.values()), excess_kw + early_kw * (excess_kw > 0))).values()
    )
    return stages_kw + min(max(0.0, excess_kw - stages_kw), _smooth_kw(now))


def shared_out(now: Situation, total_kw: float) -> dict[str, float]:
    members, duties = now.snapshot.members or {}, now.memory.duties or {}
    # One that can no longer be counted on is let down no faster than the wind can be cut.
    eased = 1.0 if now.memory.frequency.side < 0 else EASED_SHARE_PER_S * now.site.control.cycle_s
    shares_kw = {
        name: max(0.0, duties[name].told_kw - eased * now.site.ratings_kw[name])
        for name in now.site.device_names("dump")
    }
    room_kw = _smooth_kw(now)
    # A stage that the step kept off for its margin must not come on here, in place of a smooth load.
    stages_kw = staged_kw(now, total_kw, MARGIN_SHARE)
    if total_kw - sum(stages_kw.values()) > room_kw + 1e-6:
        stages_kw = staged_kw(now, total_kw)
    share = min(1.0, max(0.0, total_kw - sum(stages_kw.values())) / room_kw) if room_kw else 0.0
    return shares_kw | {n: share * members[n].available_kw for n in shares_kw if n in members} | stages_kw


def _smooth_kw(now: Situation) -> float:
    site, members = now.site, now.snapshot.members
    if members is None:
        return now.dump_room_kw
    names = [name for name in site.device_names("dump") if name in members and not site.devices[name].stages]
    return sum([members[name].available_kw for name in names])
