"""Trade."""

from controller.control.decision import Capacity, Claim
from controller.control.reasons import Reason
from controller.control.situation import Situation


def trade(now: Situation, free: Capacity) -> Claim | None:
    """Charge from the wind in the day's cheaper half, and discharge in its dearer half."""
    plan, battery, grid, soc = now.plan, now.site.battery, now.site.grid, now.bank.soc
    if plan is None or battery is None or grid is None or soc is None:
        return None
    planned_kw = plan.battery_kw[plan.period(now.snapshot.utc_s)]
    if planned_kw > 0:
        return Claim(Reason.SELL_DEAR, planned_kw)
    to_ceiling_kw = (grid.trading_ceiling - soc) * battery.energy_kwh / battery.efficiency / now.hours
    charge_kw = min(-planned_kw, to_ceiling_kw, -now.conditions.net_kw) + free.power_kw
    return Claim(Reason.BUY_CHEAP, -charge_kw) if charge_kw > 0 else None
