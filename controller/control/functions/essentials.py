"""The functions that come before every strategy's own. Those that protect the plant outrank an order."""

from controller.control.decision import Capacity, Claim
from controller.control.reasons import Reason
from controller.control.situation import Situation


def cover_shortfall(now: Situation, free: Capacity) -> Claim | None:
    """Carry the load that an island's online gensets cannot."""
    short_kw = now.conditions.net_kw - now.fleet.max_kw
    if now.site.grid or short_kw <= 0:
        return None
    return Claim(Reason.COVER_SHORTFALL, short_kw)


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


def obey_hold(now: Situation, free: Capacity) -> Claim | None:
    """Keep the battery idle on an operator's order."""
    if not now.snapshot.orders.hold_battery:
        return None
    return Claim(Reason.ORDER, leave_charge_kw=0.0, leave_discharge_kw=0.0)


ESSENTIALS = (cover_shortfall, absorb_excess, stay_clear_of_unseen, obey_hold)
