"""Smooth ramps: the battery takes what would move the gensets faster than their limit."""

from controller.control.decision import Capacity, Claim
from controller.control.reasons import Reason
from controller.control.situation import Situation


def smooth_ramps(now: Situation, free: Capacity) -> Claim | None:
    """Keep the gensets within their band, and leave later functions only what does so too."""
    low_kw, high_kw = now.band
    asked_kw = now.conditions.net_kw - free.power_kw
    least_kw = asked_kw - max(high_kw, now.fleet.min_kw)
    # Below their minimum the gensets stand still, and wind is curtailed.
    most_kw = asked_kw - min(low_kw, now.fleet.max_kw) if low_kw > now.fleet.min_kw else free.discharge_kw
    if least_kw <= -free.charge_kw and most_kw >= free.discharge_kw:
        return None
    power_kw = min(most_kw, max(least_kw, 0.0))
    return Claim(Reason.SMOOTH_RAMP, power_kw, power_kw - least_kw, most_kw - power_kw)


def ramp_floor_kw(now: Situation) -> float:
    """How far wind may push the gensets down. The wind limit holds back what the battery cannot take."""
    return min(now.band.low_kw, now.fleet.max_kw) if now.site.battery else 0.0


def carry_cut_out(now: Situation, free: Capacity) -> Claim | None:
    """Stand in for lost wind while the gensets ramp up. This is a call on the reserve, and may spend it."""
    recent_kw = now.memory.recent_wind_kw
    if recent_kw is None or recent_kw <= now.conditions.wind_kw:
        return None
    beyond_kw = now.conditions.net_kw - free.power_kw - max(now.band.high_kw, now.fleet.min_kw)
    if beyond_kw <= 0:
        return None
    # A trace of lost wind must not open the reserve to a ramp that has another cause.
    return Claim(Reason.SMOOTH_RAMP, min(beyond_kw, recent_kw - now.conditions.wind_kw))
