"""Keep to the cycle budget."""

from controller.control.battery.cycle_budget import affordable_kw
from controller.control.decision import Capacity, Claim
from controller.control.reasons import Reason
from controller.control.situation import Situation


def keep_cycle_budget(now: Situation, free: Capacity) -> Claim | None:
    """Leave later functions only the discharge that the warranty pays for."""
    battery, memory, soc = now.site.battery, now.memory, now.bank.soc
    if battery is None or soc is None:
        return None
    left_kw = affordable_kw(battery, memory.age_s, memory.charged_kwh, soc, now.hours) - free.power_kw
    if free.discharge_kw <= max(0.0, left_kw):
        return None
    return Claim(Reason.CYCLE_BUDGET, leave_discharge_kw=left_kw)
