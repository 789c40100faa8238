"""Store surplus."""

from controller.control.decision import Capacity, Claim
from controller.control.reasons import Reason
from controller.control.situation import Situation


def store_surplus(now: Situation, free: Capacity) -> Claim | None:
    """Charge with power that would otherwise be curtailed."""
    surplus_kw = now.surplus_kw + free.power_kw
    if surplus_kw <= 0:
        return None
    return Claim(Reason.STORE_SURPLUS, -surplus_kw)
