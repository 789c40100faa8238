"""The functions of the strategy `optimal`, in their order."""

from controller.control.functions.follow_plan import follow_plan, weigh_heat
from controller.control.functions.hold_peak import hold_peak
from controller.control.functions.hold_reserve import free_headroom, hold_reserve
from controller.control.functions.keep_cycle_budget import keep_cycle_budget
from controller.control.functions.smooth_ramps import carry_cut_out
from controller.control.functions.store_surplus import store_surplus

OPTIMAL_FUNCTIONS = (
    carry_cut_out,
    free_headroom,
    hold_reserve,
    hold_peak,
    weigh_heat,
    store_surplus,
    keep_cycle_budget,
    follow_plan,
)
