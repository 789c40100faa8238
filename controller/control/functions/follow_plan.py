"""Follow the plan: by the worth of stored energy where it gives one, or else by its set-points."""

from collections.abc import Callable

from controller.control.battery.stored_energy_value import StoredEnergyValue
from controller.control.decision import Capacity, Claim
from controller.control.functions.hold_peak import place_of, reached_kw
from controller.control.memory import CARRYING, COMING
from controller.control.reasons import Reason
from controller.control.situation import Situation

# The way to the best charge is spread over this long, so that a coarse reading of it does not jolt the power.
SPREAD_H = 1 / 12
# Full power takes a gain of this share of the worth. Near a tie the power fades, and does not flip.
GRID_BAND = 0.01
ISLAND_BAND = 0.1
# Less than this share of the rating is not worth waking the inverters for.
LEAST_SHARE = 0.005
HALVINGS = 9

_RUNNING = CARRYING | COMING


def follow_plan(now: Situation, free: Capacity) -> Claim | None:
    if now.plan is None:
        return None
    if now.plan.outlook is not None:
        return _by_worth(now, free, StoredEnergyValue(now, now.plan.outlook))
    return Claim(Reason.FOLLOW_PLAN, now.plan.battery_kw[now.plan.period(now.snapshot.utc_s)] - free.power_kw)


def spills(now: Situation) -> bool:
    """Exporting at a negative price costs money."""
    price = now.snapshot.price_per_mwh
    return now.site.grid is not None and price is not None and price < 0


def weigh_heat(now: Situation, free: Capacity) -> Claim | None:
    """Leave surplus to the flexible loads where it is worth more as heat than in store."""
    battery, outlook = now.site.battery, now.plan.outlook if now.plan else None
    surplus_kw = min(now.surplus_kw + free.power_kw, free.charge_kw)
    if surplus_kw <= 0 or not (battery and outlook and outlook.heat_per_kwh):
        return None
    if outlook.levels < 2 or (counts := _running(now)) not in outlook.fleets:
        return None
    worth, fleet, hours = (
        StoredEnergyValue(now, outlook),
        outlook.fleets.index(counts),
        max(SPREAD_H, now.hours),
    )
    spilt_kw = max(0.0, now.surplus_kw + free.power_kw - now.dump_room_kw)
    kept = battery.drawn_kw(-battery.power_kw) / -battery.power_kw
    heat_per_kwh = outlook.heat_per_kwh

    def storing_pays(kw: float) -> bool:
        return kept * worth.per_kwh(fleet, -battery.drawn_kw(free.power_kw - kw) * hours) > heat_per_kwh

    if spilt_kw >= surplus_kw or storing_pays(surplus_kw):
        return None
    return Claim(
        Reason.HEAT_PAYS, leave_charge_kw=max(spilt_kw, _as_far_as(storing_pays, spilt_kw, surplus_kw))
    )


def _by_worth(now: Situation, free: Capacity, worth: StoredEnergyValue) -> Claim | None:
    """Discharge while a kWh saves more now than it would later, and charge while it costs less."""
    site, battery, outlook, snapshot = now.site, now.site.battery, worth.outlook, now.snapshot
    counts = _running(now)
    if battery is None or outlook.levels < 2 or counts not in outlook.fleets:
        return None
    has_price = snapshot.price_per_mwh is not None or worth.import_price_per_mwh is not None
    if site.grid and not (has_price or outlook.peaks_kw):
        return None
    fleet, hours = outlook.fleets.index(counts), max(SPREAD_H, now.hours)
    band_per_kw = (GRID_BAND if site.grid else ISLAND_BAND) / battery.power_kw
    out_kwh, in_kwh = (battery.drawn_kw(kw) / kw for kw in (battery.power_kw, -battery.power_kw))
    import_kw, peak_kw = now.conditions.net_kw - free.power_kw, reached_kw(now) if outlook.peaks_kw else 0.0
    turn_kw = 0.0 if worth.import_price_per_mwh is None else import_kw

    def later(more_kw: float) -> float:
        set_up = place_of(outlook.peaks_kw, max(peak_kw, import_kw - more_kw)) if outlook.peaks_kw else fleet
        return worth.per_kwh(set_up, -battery.drawn_kw(free.power_kw + more_kw) * hours)

    def discharge_pays(kw: float) -> bool:
        saving = _marginal_per_kwh(now, worth, free.power_kw + kw)
        if kw < turn_kw:
            saving *= 1 + 2 * GRID_BAND  # at a flat tariff, own load is served first rather than last
        return saving * (1 - band_per_kw * kw) > max(0.0, later(kw) * out_kwh + outlook.wear_per_kwh)

    def charge_pays(kw: float) -> bool:
        return later(-kw) * in_kwh * (1 - band_per_kw * kw) > _marginal_per_kwh(
            now, worth, free.power_kw - kw
        )

    least_kw = max(LEAST_SHARE * battery.power_kw, 2 * battery.converter_loss[0])
    if power_kw := _as_far_as(discharge_pays, least_kw, free.discharge_kw, turn_kw):
        selling = Reason.SERVE_LOAD if power_kw <= import_kw else Reason.SELL_DEAR
        return Claim(selling if site.grid else Reason.RELIEVE_GENSETS, power_kw)
    if power_kw := _as_far_as(charge_pays, least_kw, free.charge_kw, -turn_kw):
        return Claim(Reason.BUY_CHEAP if site.grid else Reason.FOLLOW_PLAN, -power_kw)
    return None


def _running(now: Situation) -> tuple[int, ...]:
    running = [track is not None and track.phase in _RUNNING for track in now.memory.tracks]
    return tuple([sum([running[index] for index in units]) for units in now.site.kinds])


def _marginal_per_kwh(now: Situation, worth: StoredEnergyValue, battery_kw: float) -> float:
    """What the last kWh from the gensets or the grid costs, or what the last one exported earns."""
    if now.site.grid:
        if worth.import_price_per_mwh is not None and now.conditions.net_kw > battery_kw:
            return worth.import_price_per_mwh / 1000
        return (now.snapshot.price_per_mwh or 0.0) / 1000
    fleet = now.fleet
    genset_kw = max(fleet.min_kw, min(fleet.max_kw - 1, now.conditions.net_kw - battery_kw))
    return fleet.cost_per_h(genset_kw + 1) - fleet.cost_per_h(genset_kw)


def _as_far_as(pays: Callable[[float], bool], least_kw: float, most_kw: float, turn_kw: float = 0.0) -> float:
    """At `turn_kw` import turns to export, and the price jumps. Often that is just where to stop."""
    if most_kw < least_kw or not pays(least_kw):
        return 0.0
    if pays(most_kw):
        return most_kw
    if least_kw < turn_kw < most_kw and pays(turn_kw - 1e-6) and not pays(turn_kw + 1e-6):
        return turn_kw
    for _ in range(HALVINGS):
        middle_kw = (least_kw + most_kw) / 2
        least_kw, most_kw = (middle_kw, most_kw) if pays(middle_kw) else (least_kw, middle_kw)
    return least_kw
