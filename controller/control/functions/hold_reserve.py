"""Hold reserve: keep back the power and energy that the gensets' headroom lacks."""

import math

from controller.control.decision import Capacity, Claim
from controller.control.reasons import Reason
from controller.control.reserve import TOLERANCE_KW
from controller.control.situation import Situation
from controller.site.battery import Battery


def whole_modules_kw(battery: Battery, share_kw: float) -> float:
    """The rating of the modules that a share of the reserve takes up."""
    return math.ceil(share_kw / battery.module_kw - 1e-9) * battery.module_kw


def hold_reserve(now: Situation, free: Capacity) -> Claim | None:
    """Hold the battery's share on all modules, which go on working beside it."""
    site, bank = now.site, now.bank
    if site.battery is None or site.reserve is None:
        return None
    share_kw = _share_kw(now)
    charge_kw = _safe_charge_kw(now, free)
    if share_kw <= 0 and charge_kw >= free.charge_kw:
        return None
    held_kwh = site.battery.drawn_kw(min(share_kw, bank.reserve_power_kw)) * site.reserve.hold_s / 3600
    discharge_kw = site.battery.sustained_kw(bank.stored_kwh - held_kwh, now.hours) - free.power_kw
    return Claim(Reason.HOLD_RESERVE, leave_charge_kw=charge_kw, leave_discharge_kw=discharge_kw)


def hold_modules(now: Situation, free: Capacity) -> Claim | None:
    """Hold the battery's share in whole modules, whose power no later function may use."""
    claim = hold_reserve(now, free)
    if claim is None or now.site.battery is None:
        return None
    held_kw = whole_modules_kw(now.site.battery, _share_kw(now))
    working_kw = sum(module is not None for module in now.snapshot.modules) * now.site.battery.module_kw
    free_kw = working_kw - held_kw - abs(free.power_kw)
    return claim._replace(
        leave_charge_kw=min(claim.leave_charge_kw, free_kw),
        leave_discharge_kw=min(claim.leave_discharge_kw, free_kw),
    )


def free_headroom(now: Situation, free: Capacity) -> Claim | None:
    """Where only gensets count as reserve, take as much of their load as makes the reserve whole."""
    rule = now.site.reserve
    if rule is None or rule.battery_counts or rule.discharge_share == 1:
        return None
    short_kw = -now.reserve(now.fleet, free.power_kw).margin_kw
    return (
        Claim(Reason.HOLD_RESERVE, short_kw / (1 - rule.discharge_share)) if short_kw > TOLERANCE_KW else None
    )


def _share_kw(now: Situation) -> float:
    if now.bank.reserve_power_kw <= 0:
        return 0.0
    reserve = now.reserve(now.fleet)
    return max(0.0, reserve.needed_kw - reserve.gensets_kw)


def _margin_kw(now: Situation, battery_kw: float) -> float:
    return now.reserve(now.fleet, battery_kw).margin_kw


def _safe_charge_kw(now: Situation, free: Capacity) -> float:
    """The most charging that leaves the reserve whole: it loads the gensets, or lets more wind in."""
    if free.charge_kw <= 0:
        return 0.0
    margin_kw = _margin_kw(now, free.power_kw - free.charge_kw)
    if margin_kw >= -TOLERANCE_KW:
        return free.charge_kw
    # A battery too empty to hold its share must still be able to fill, so it may charge wherever
    # that does not deepen the shortfall.
    floor_kw = min(0.0, _margin_kw(now, free.power_kw))
    if margin_kw >= floor_kw - 1e-6:
        return free.charge_kw
    # Each kW of charging costs at most a kW of margin, so this is where it reaches the floor if it does so.
    charge_kw = max(0.0, free.charge_kw + margin_kw - floor_kw)
    if _margin_kw(now, free.power_kw - charge_kw) >= floor_kw - 1e-6:
        return charge_kw
    low_kw, high_kw = 0.0, charge_kw
    while high_kw - low_kw > TOLERANCE_KW:
        middle_kw = (low_kw + high_kw) / 2
        if _margin_kw(now, free.power_kw - middle_kw) >= floor_kw - 1e-6:
            low_kw = middle_kw
        else:
            high_kw = middle_kw
    return low_kw
