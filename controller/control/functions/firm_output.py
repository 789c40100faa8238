"""Firm output."""

from controller.control.decision import Capacity, Claim
from controller.control.reasons import Reason
from controller.control.situation import Situation


def firm_output(now: Situation, free: Capacity) -> Claim | None:
    """Discharge to lift the export to the firming level."""
    assert now.site.grid is not None
    short_kw = now.site.grid.firming_kw + now.conditions.net_kw
    if short_kw <= 0:
        return None
    return Claim(Reason.FIRM_OUTPUT, short_kw)
