"""Hold the down reserve: charge no harder than leaves room for the loss that the site's rule names."""

from controller.control.battery.bank import allocate
from controller.control.decision import Capacity, Claim
from controller.control.down_reserve import down_reserve, is_asked_for
from controller.control.reasons import Reason
from controller.control.reserve import TOLERANCE_KW
from controller.control.situation import Situation

HALVINGS = 14


def hold_down_reserve(now: Situation, free: Capacity) -> Claim | None:
    site, modules = now.site, now.snapshot.modules
    if free.charge_kw <= 0 or not is_asked_for(site):
        return None

    def margin_kw(charge_kw: float) -> float:
        battery_kw = free.power_kw - charge_kw
        genset_kw = max(now.fleet.min_kw, now.conditions.net_kw - battery_kw)
        module_kw = allocate(site, now.bank, modules, battery_kw)
        return down_reserve(site, modules, module_kw, now.conditions.load_kw, genset_kw).margin_kw

    if margin_kw(free.charge_kw) >= 0 and margin_kw(min(free.charge_kw, max(0.0, now.surplus_kw))) >= 0:
        return None
    low_kw, high_kw = 0.0, free.charge_kw if margin_kw(free.charge_kw) < 0 else now.surplus_kw
    for _ in range(HALVINGS):
        middle_kw = (low_kw + high_kw) / 2
        low_kw, high_kw = (middle_kw, high_kw) if margin_kw(middle_kw) >= 0 else (low_kw, middle_kw)
    return Claim(Reason.HOLD_DOWN_RESERVE, leave_charge_kw=low_kw if low_kw > TOLERANCE_KW else 0.0)
