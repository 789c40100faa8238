"""Follow the plan."""

from controller.control.commitment import Wish, planned_gensets
from controller.control.decision import Capacity, Claim
from controller.control.functions.hold_reserve import hold_reserve
from controller.control.functions.store_surplus import store_surplus
from controller.control.reasons import Reason
from controller.control.situation import Situation


def follow_plan(now: Situation, free: Capacity) -> Claim | None:
    """Move to the planned power."""
    if now.plan is None:
        return None
    return Claim(Reason.FOLLOW_PLAN, now.plan.battery_kw[now.plan.period(now.snapshot.utc_s)] - free.power_kw)


def optimal_gensets(now: Situation) -> Wish:
    return planned_gensets(now)


def spills(now: Situation) -> bool:
    """Exporting at a negative price costs money."""
    price = now.snapshot.price_per_mwh
    return now.site.grid is not None and price is not None and price < 0


OPTIMAL_FUNCTIONS = (hold_reserve, store_surplus, follow_plan)
