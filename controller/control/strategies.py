"""A strategy is a planner and an ordered list of functions."""

from collections.abc import Callable
from typing import NamedTuple

from controller.control.commitment import Wish, planned_gensets
from controller.control.decision import Capacity, Claim
from controller.control.functions.firm_output import firm_output
from controller.control.functions.follow_plan import OPTIMAL_FUNCTIONS, follow_plan, optimal_gensets, spills
from controller.control.functions.hold_reserve import hold_modules
from controller.control.functions.relieve_gensets import relieve_gensets
from controller.control.functions.store_surplus import store_surplus
from controller.control.functions.trade import trade
from controller.control.situation import Situation

Function = Callable[[Situation, Capacity], Claim | None]


def _never(now: Situation) -> bool:
    return False


class Strategy(NamedTuple):
    planner: str | None
    functions: tuple[Function, ...]
    wish: Callable[[Situation], Wish] = planned_gensets
    spills: Callable[[Situation], bool] = _never  # whether to curtail rather than export


STRATEGIES = {
    "curtailment": Strategy(None, (store_surplus, firm_output)),
    "economic": Strategy("price-ranking", (store_surplus, trade)),
    "priority-reserve": Strategy("priority-reserve", (hold_modules, store_surplus)),
    "priority": Strategy("priority", (hold_modules, store_surplus, relieve_gensets)),
    "weekly": Strategy("weekly", (store_surplus, follow_plan)),
    "optimal": Strategy("optimal", OPTIMAL_FUNCTIONS, optimal_gensets, spills),
}
