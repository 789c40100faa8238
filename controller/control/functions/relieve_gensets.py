"""Relieve gensets."""

from controller.control.decision import Capacity, Claim
from controller.control.reasons import Reason
from controller.control.situation import Situation


def relieve_gensets(now: Situation, free: Capacity) -> Claim | None:
    """Discharge until the gensets reach their minimum."""
    above_minimum_kw = -now.surplus_kw - free.power_kw
    if above_minimum_kw <= 0:
        return None
    return Claim(Reason.RELIEVE_GENSETS, above_minimum_kw)
