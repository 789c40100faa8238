"""What a grid asks of the battery: to respect its frequency, and to change the export slowly."""

from controller.control.connection import leeway_kw
from controller.control.decision import Capacity, Claim
from controller.control.frequency import LONGEST_CYCLE_S
from controller.control.reasons import Reason
from controller.control.situation import Situation

# Of the battery's rating: how fast it fills up to the energy that a fall in export would take.
REFILL_SHARE = 0.1


def respect_frequency(now: Situation, free: Capacity) -> Claim | None:
    """While the grid's frequency is off, move only in the way that helps it.

    The park gives less at a high frequency, and the battery must not fill that gap.
    """
    connection = now.memory.connection
    if not connection.side or now.snapshot.orders.hold_battery:
        return None
    way_kw = connection.calm_kw - free.power_kw
    if connection.side > 0:
        return Claim(Reason.GRID_FREQUENCY, min(0.0, way_kw), leave_discharge_kw=way_kw)
    return Claim(Reason.GRID_FREQUENCY, max(0.0, way_kw), leave_charge_kw=-way_kw)


def smooth_export(now: Situation, free: Capacity) -> Claim | None:
    """Let the export fall no faster than the site's ramp, and keep the energy for that.

    Rises need no battery: the ramp lowers the export limit.
    """
    paced_kw, battery, grid = now.memory.connection.paced_kw, now.site.battery, now.site.grid
    if not paced_kw or battery is None or grid is None or grid.export_ramp_kw_per_min is None:
        return None
    floor_kw = paced_kw - leeway_kw(now.site)
    if floor_kw <= 0:
        return None
    parks_kw = sum([park.available_kw for park in (now.snapshot.wind, now.snapshot.pv) if park])
    if now.site.control.cycle_s <= LONGEST_CYCLE_S:
        parks_kw = min(parks_kw, now.parks_kw)  # the battery is quicker than wind that is being released
    lacking_kw = floor_kw + now.conditions.load_kw - parks_kw - free.power_kw
    # With all wind gone, the battery stands in at its rating until the ramp is down to that, and then fades.
    giving_kw = min(paced_kw, battery.power_kw)
    kept_kwh = battery.drawn_kw(giving_kw) * (paced_kw - giving_kw / 2) / grid.export_ramp_kw_per_min / 60
    spare_kwh = now.bank.stored_kwh - min(
        kept_kwh, battery.energy_kwh * (battery.soc_max - battery.soc_min) / 2
    )
    if lacking_kw > 0:
        power_kw = lacking_kw
    elif spare_kwh < 0:
        power_kw = max(lacking_kw, -REFILL_SHARE * battery.power_kw, spare_kwh / max(now.hours, 1 / 60))
    else:
        power_kw = 0.0
    spare_kw = battery.sustained_kw(max(0.0, spare_kwh), max(now.hours, 1 / 60)) - max(0.0, power_kw)
    return Claim(Reason.EXPORT_RAMP, power_kw, power_kw - lacking_kw, spare_kw)
