"""The functions that come before every strategy's own. Those that protect the plant outrank an order."""

from controller.control.decision import Capacity, Claim
from controller.control.gensets.sequencing import transferred
from controller.control.memory import Phase
from controller.control.reasons import Reason
from controller.control.situation import Situation

# Of the online gensets' rating.
GENTLE_SHARE_PER_S = 0.05


def cover_shortfall(now: Situation, free: Capacity) -> Claim | None:
    """Carry the load that an island's online gensets cannot, and hand it over as a new one takes load."""
    site = now.site
    if site.grid:
        return None
    short_kw = now.conditions.net_kw - now.fleet.max_kw
    for unit, track in zip(site.units, now.memory.tracks, strict=True):
        if track is not None and track.phase is Phase.LOADING:
            short_kw += unit.curve.max_kw * (1 - transferred(site, unit, track, now.snapshot.monotonic_s))
    return Claim(Reason.COVER_SHORTFALL, short_kw) if short_kw > 0 else None


def absorb_excess(now: Situation, free: Capacity) -> Claim | None:
    """Take the excess that would be left with all wind and PV curtailed."""
    excess_kw = now.fleet.min_kw - now.export_limit_kw - now.conditions.load_kw
    if excess_kw <= 0:
        return None
    return Claim(Reason.EXPORT_LIMIT if now.site.grid else Reason.MINIMUM_LOAD, -excess_kw)


def stay_clear_of_unseen(now: Situation, free: Capacity) -> Claim | None:
    """At a grid site, do not trade beside a park whose output we cannot limit."""
    site, snapshot = now.site, now.snapshot
    if site.grid and ((site.wind and not snapshot.wind) or (site.pv and not snapshot.pv)):
        return Claim(Reason.SAFE_STATE, leave_charge_kw=max(0.0, now.surplus_kw), leave_discharge_kw=0.0)
    return None


def serve_load_first(now: Situation, free: Capacity) -> Claim | None:
    """While load is shed, the gensets' headroom is for bringing it back and not for charging."""
    if now.snapshot.shed_kw <= 0:
        return None
    return Claim(Reason.HOLD_RESERVE, leave_charge_kw=max(0.0, now.surplus_kw + free.power_kw))


def move_gently(now: Situation, free: Capacity) -> Claim | None:
    """On an island, move no faster than the governors can follow. Charging may always stop at once."""
    site, present_kw = now.site, now.bank.power_kw
    pace_kw = GENTLE_SHARE_PER_S * now.fleet.max_kw * max(1.0, site.control.cycle_s)
    if site.grid or site.battery is None or pace_kw >= site.battery.power_kw:
        return None
    lowest_kw, highest_kw = present_kw - pace_kw, max(0.0, present_kw) + pace_kw
    # A move that keeps the gensets within their ramp limit spares the governors, however fast it is.
    highest_kw = max(highest_kw, now.conditions.net_kw - max(now.band.high_kw, now.fleet.min_kw))
    if now.band.low_kw > now.fleet.min_kw:
        lowest_kw = min(lowest_kw, now.conditions.net_kw - now.band.low_kw)
    power_kw = max(0.0, lowest_kw - free.power_kw) if lowest_kw > 0 else 0.0
    return Claim(
        Reason.MOVE_GENTLY,
        power_kw,
        leave_charge_kw=min(0.0, free.power_kw) - lowest_kw,
        leave_discharge_kw=highest_kw - max(0.0, free.power_kw) - power_kw,
    )


def obey_hold(now: Situation, free: Capacity) -> Claim | None:
    """Keep the battery idle on an operator's order."""
    if not now.snapshot.orders.hold_battery:
        return None
    return Claim(Reason.ORDER, leave_charge_kw=0.0, leave_discharge_kw=0.0)


ESSENTIALS = (cover_shortfall, absorb_excess, stay_clear_of_unseen, serve_load_first, move_gently, obey_hold)
