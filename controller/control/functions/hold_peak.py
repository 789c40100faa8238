"""Hold down the month's peak of import, at the height that the plan's outlook makes cheapest."""

from bisect import bisect_right
from itertools import pairwise

from controller.control.battery.stored_energy_value import StoredEnergyValue
from controller.control.decision import Capacity, Claim
from controller.control.demand import QUARTER_S, import_room_kw
from controller.control.reasons import Reason
from controller.control.situation import Situation

# Between two of the outlook's peaks, so many more are tried.
BETWEEN = 3


def hold_peak(now: Situation, free: Capacity) -> Claim | None:
    """Discharge where the import would set a new peak, and leave only the charging that sets none."""
    grid, snapshot = now.site.grid, now.snapshot
    if grid is None or not grid.demand_charge_per_kw or snapshot.is_load_guessed:
        return None
    demand, import_kw = now.memory.connection.demand, now.conditions.net_kw - free.power_kw
    if import_kw + free.charge_kw <= 0:
        return None
    outlook = now.plan.outlook if now.plan else None
    peak_kw = reached_kw(now)
    if outlook is not None and outlook.peaks_kw and outlook.month == demand.month:
        peak_kw = _best_peak_kw(now, free, StoredEnergyValue(now, outlook), peak_kw)
    elif import_kw > peak_kw:
        # A peak this low may be one that cannot be held, as when a month begins. The last one could be.
        peak_kw = max(peak_kw, min(import_kw, outlook.peaks_kw[0] if outlook and outlook.peaks_kw else 0.0))
    over_kw = import_kw - import_room_kw(demand, peak_kw, snapshot.utc_s, now.site.control.cycle_s)
    if over_kw + free.charge_kw <= 0:
        return None
    return Claim(Reason.HOLD_PEAK, max(0.0, over_kw), leave_charge_kw=-over_kw)


def reached_kw(now: Situation) -> float:
    """The peak that is on this month's bill already."""
    demand = now.memory.connection.demand
    return max(demand.peak_kw, demand.imported_kws / QUARTER_S)


def place_of(peaks_kw: tuple[float, ...], peak_kw: float) -> float:
    """Where a peak lies among the outlook's, as a fraction between two places."""
    if len(peaks_kw) < 2:
        return 0.0
    below = min(max(0, bisect_right(peaks_kw, peak_kw) - 1), len(peaks_kw) - 2)
    return below + min(1.0, max(0.0, (peak_kw - peaks_kw[below]) / (peaks_kw[below + 1] - peaks_kw[below])))


def _best_peak_kw(now: Situation, free: Capacity, worth: StoredEnergyValue, least_kw: float) -> float:
    """The import, if it were kept up for the rest of the outlook's period, with the least cost in all."""
    battery, outlook, snapshot = now.site.battery, worth.outlook, now.snapshot
    assert battery is not None
    left_s = outlook.step_s - (snapshot.utc_s - outlook.start_s) % outlook.step_s
    hours, net_kw = max(left_s, QUARTER_S / 3, now.site.control.cycle_s) / 3600, now.conditions.net_kw
    lasting_kw = min(free.power_kw + free.discharge_kw, battery.sustained_kw(now.bank.stored_kwh, hours))
    low_kw = max(least_kw, net_kw - lasting_kw)
    high_kw = min(outlook.peaks_kw[-1], net_kw - free.power_kw + free.charge_kw)
    if low_kw >= high_kw:
        return low_kw
    price = snapshot.price_per_mwh if worth.import_price_per_mwh is None else worth.import_price_per_mwh

    def cost(import_kw: float) -> float:
        battery_kw = net_kw - import_kw
        per_h = (price or 0.0) / 1000 * import_kw + outlook.wear_per_kwh * max(0.0, battery_kw)
        place = place_of(outlook.peaks_kw, import_kw)
        return per_h * hours + worth.cost_ahead(place, -battery.drawn_kw(battery_kw) * hours)

    tried_kw = [low_kw, *[kw for kw in (*outlook.peaks_kw, net_kw) if low_kw < kw < high_kw], high_kw]
    tried_kw.sort()
    best = min(range(len(tried_kw)), key=lambda index: cost(tried_kw[index]))
    around_kw = tried_kw[max(0, best - 1) : best + 2]
    return min(
        [
            *around_kw,
            *[a + (b - a) * (n + 1) / (BETWEEN + 1) for a, b in pairwise(around_kw) for n in range(BETWEEN)],
        ],
        key=cost,
    )
