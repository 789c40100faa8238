"""What an island lacks in this cycle, whether gensets or the battery hold its frequency."""

from controller.control.decision import Concern, ReserveState
from controller.control.reserve import TOLERANCE_KW


def shortfalls(reserve: ReserveState, over_kw: float) -> list[Concern]:
    """`over_kw` is the load beyond all that is online."""
    concerns = []
    if reserve.margin_kw < -TOLERANCE_KW:
        detail = f"reserve is {-reserve.margin_kw:,.0f} kW short of the {reserve.needed_kw:,.0f} kW needed"
        concerns.append(Concern("reserve.short", "", detail))
    if over_kw > TOLERANCE_KW:
        detail = f"the load is {over_kw:,.0f} kW above all that is online"
        concerns.append(Concern("island.overloaded", "", detail))
    return concerns
