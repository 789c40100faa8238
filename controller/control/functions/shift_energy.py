"""Shift energy."""

from controller.control.battery.shares import shares_of
from controller.control.decision import Capacity, Claim
from controller.control.reasons import Reason
from controller.control.situation import Situation

# The way to the floor is spread over this long, so that the power fades and the gensets take over gently.
FADE_H = 1 / 6
# Less than this share of the rating is not worth waking the inverters for.
LEAST_SHARE = 0.01


def shift_energy(now: Situation, free: Capacity) -> Claim | None:
    """Store surplus up to the ceiling, and spend it down to the floor. Below that, the gensets refill."""
    battery = now.site.battery
    if battery is None:
        return None
    shares, stored_kwh, hours = shares_of(now), now.bank.stored_kwh, max(FADE_H, now.hours)
    surplus_kw, least_kw = now.surplus_kw, LEAST_SHARE * battery.power_kw
    idle_kw, slope = battery.converter_loss
    room_kw = (shares.ceiling_kwh - stored_kwh) * slope / battery.efficiency / now.hours
    store_kw = min(surplus_kw, idle_kw + room_kw) if room_kw > 0 else 0.0
    refill_kw = (shares.floor_kwh - stored_kwh) * slope / battery.efficiency / hours
    if refill_kw > least_kw and idle_kw + refill_kw > store_kw:
        return _down_to(Reason.HOLD_RESERVE, -idle_kw - refill_kw, free)
    if store_kw > 0:
        return _down_to(Reason.STORE_SURPLUS, -store_kw, free)
    spend_kw = min(-surplus_kw, battery.sustained_kw(stored_kwh - shares.floor_kwh, hours))
    if spend_kw > max(least_kw, free.power_kw):
        return Claim(Reason.SHIFT_ENERGY, spend_kw - free.power_kw)
    return None


def _down_to(reason: Reason, power_kw: float, free: Capacity) -> Claim | None:
    return Claim(reason, power_kw - free.power_kw) if power_kw < free.power_kw else None
