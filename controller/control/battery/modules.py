"""Each inverter's set-point and fallback, those of doubted inverters included."""

import math

from controller.control.battery.bank import allocate
from controller.control.situation import Situation

# The share of their rating that gensets may be left with when nobody watches, and that they can take in a
# step.
UNWATCHED_SHARE = 0.9
STEP_SHARE = 0.2
# A fallback moves in steps of this share of the rating, so that it is seldom written.
FALLBACK_STEP_SHARE = 0.02


def needed_kw(now: Situation, battery_kw: float) -> float:
    """The part of the battery's power that an island cannot do without, even if the wind fails."""
    if now.site.grid:
        return 0.0
    load_kw, rated_kw = now.conditions.load_kw, now.fleet.max_kw
    if battery_kw <= 0:
        return max(battery_kw, min(0.0, load_kw))
    lacking_kw = load_kw - UNWATCHED_SHARE * min(rated_kw, now.most_genset_kw)
    too_sudden_kw = battery_kw - STEP_SHARE * rated_kw - now.bank.answering_kw / 2
    return min(battery_kw, max(0.0, lacking_kw, too_sudden_kw))


def setpoints_kw(now: Situation, battery_kw: float, spare_kw: float) -> tuple[float | None, ...]:
    """`spare_kw` is what an island could do without, of what the doubted inverters give."""
    site, snapshot, told_kw = now.site, now.snapshot, now.memory.module_kw
    shares_kw = allocate(site, now.bank, snapshot.modules, battery_kw)
    if not (snapshot.doubted or now.bank.is_tested):
        return shares_kw
    power_kw: list[float | None] = list(shares_kw)
    is_calm = not now.memory.frequency.side and spare_kw > 0

    def may_test(index: int, test_kw: float | None) -> bool:
        """A test moves an island's frequency itself, so one that has begun is seen through."""
        if test_kw is None or snapshot.orders.hold_battery:
            return False
        return bool(site.grid) or is_calm or test_kw in told_kw[index : index + 1]

    for index, module in enumerate(snapshot.modules):
        if module and may_test(index, module.test_kw):
            power_kw[index] = module.test_kw
    pace_kw = now.pace_kw / max(1, sum(doubted.is_reachable for doubted in snapshot.doubted))
    for index, is_reachable, gives_kw, test_kw in snapshot.doubted:
        last_kw = told_kw[index] if told_kw else None
        if site.grid:
            power_kw[index] = test_kw or 0.0
            continue
        if gives_kw is not None and test_kw is None:
            last_kw = gives_kw if last_kw is None or abs(gives_kw) < abs(last_kw) else last_kw
        if last_kw is None or not is_reachable:
            power_kw[index] = last_kw
        elif may_test(index, test_kw):
            power_kw[index] = test_kw
        elif last_kw > 0:
            # It may be doing just as it was told, and holding the island up.
            eased_kw = max(0.0, min(last_kw, pace_kw, spare_kw))
            power_kw[index], spare_kw = last_kw - eased_kw, spare_kw - eased_kw
        else:
            power_kw[index] = min(0.0, last_kw + pace_kw)
    return tuple(power_kw)


def fallbacks_kw(now: Situation, module_kw: tuple[float | None, ...], bank_kw: float) -> tuple[float, ...]:
    """What each inverter is to give if we fall silent. `bank_kw` is for those that are believed, together."""
    site, modules = now.site, now.snapshot.modules
    if site.grid or site.battery is None or not (bank_kw or now.snapshot.doubted):
        return ()
    step_kw = FALLBACK_STEP_SHARE * site.battery.module_kw
    return tuple(
        [
            math.copysign(math.ceil(abs(share_kw) / step_kw - 1e-6) * step_kw, share_kw)
            if module
            else max(0.0, told_kw or 0.0)
            for module, told_kw, share_kw in zip(
                modules, module_kw, allocate(site, now.bank, modules, bank_kw), strict=True
            )
        ]
    )
