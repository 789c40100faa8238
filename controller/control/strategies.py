"""A strategy is a planner and an ordered list of functions."""

from collections.abc import Callable
from typing import NamedTuple

from controller.control.decision import Capacity, Claim
from controller.control.functions.firm_output import firm_output
from controller.control.functions.follow_plan import follow_plan, spills
from controller.control.functions.hold_reserve import hold_modules, hold_reserve
from controller.control.functions.keep_cycle_budget import keep_cycle_budget
from controller.control.functions.optimal import OPTIMAL_FUNCTIONS
from controller.control.functions.relieve_gensets import relieve_gensets
from controller.control.functions.shift_energy import shift_energy
from controller.control.functions.smooth_ramps import carry_cut_out, ramp_floor_kw, smooth_ramps
from controller.control.functions.store_surplus import store_surplus
from controller.control.functions.trade import trade
from controller.control.gensets.backup import backed_up_gensets
from controller.control.gensets.best_fleet import optimal_gensets
from controller.control.gensets.commitment import Wish, planned_gensets, planned_gensets_and_discharge
from controller.control.situation import Situation

Function = Callable[[Situation, Capacity], Claim | None]


def _never(now: Situation) -> bool:
    return False


def _minimum_load(now: Situation) -> float:
    return now.fleet.min_kw


class Strategy(NamedTuple):
    planner: str | None
    functions: tuple[Function, ...]
    wish: Callable[[Situation], Wish] = planned_gensets
    spills: Callable[[Situation], bool] = _never  # whether to curtail rather than export
    floor_kw: Callable[[Situation], float] = _minimum_load  # how far renewables may push the gensets down


STRATEGIES = {
    "curtailment": Strategy(None, (store_surplus, firm_output)),
    "economic": Strategy("price-ranking", (store_surplus, trade)),
    "priority-reserve": Strategy("priority-reserve", (carry_cut_out, hold_modules, store_surplus)),
    "priority": Strategy(
        "priority", (carry_cut_out, hold_modules, store_surplus, keep_cycle_budget, relieve_gensets)
    ),
    "weekly": Strategy("weekly", (carry_cut_out, store_surplus, follow_plan), planned_gensets_and_discharge),
    "multifunction": Strategy(
        None, (hold_reserve, smooth_ramps, shift_energy), backed_up_gensets, floor_kw=ramp_floor_kw
    ),
    "optimal": Strategy(
        "optimal",
        OPTIMAL_FUNCTIONS,
        optimal_gensets,
        spills,
    ),
}
