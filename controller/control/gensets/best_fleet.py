"""The gensets of `optimal`: of those that hold the reserve now, the ones with the least cost ahead."""

import math

from controller.control.battery.stored_energy_value import StoredEnergyValue
from controller.control.gensets.commitment import Commitment, Wish, planned_gensets_and_discharge
from controller.control.gensets.dispatch import Fleet, fleet_of
from controller.control.reserve import TOLERANCE_KW
from controller.control.situation import Situation

# Gensets count on the battery's power only if it can last so long, besides the time that a start takes.
SUPPORT_S = 600.0


def optimal_gensets(now: Situation) -> Wish:
    if now.plan is None or now.plan.outlook is None:
        return planned_gensets_and_discharge(now)
    worth, support_kw = StoredEnergyValue(now, now.plan.outlook), _support_kw(now)
    commitment = Commitment(now, Wish())
    running, allowed = commitment.choices()
    ranked = []
    for index, counts in enumerate(worth.outlook.fleets):
        if all(map(range.__contains__, allowed, counts)):
            cost = _switch_cost(now, worth, index, running)
            ranked.append((cost + _cost_ahead(now, worth, index, support_kw), counts != running, index, cost))
    # The reserve is dear to work out and can only add to a fleet's cost, so it is done for the best few.
    best: tuple[float, Wish] = (math.inf, Wish())
    for least, _, index, cost in sorted(ranked):
        if least >= best[0]:
            break
        counts = worth.outlook.fleets[index]
        if not any(counts):
            if commitment.hindrance is None:
                return Wish(counts)
            continue
        fleet = _fleet_of_counts(now, counts)
        margin_kw = max([now.reserve(fleet, battery_kw).margin_kw for battery_kw in {0.0, support_kw}])
        if margin_kw + TOLERANCE_KW >= now.site.island.start_margin_kw:
            cost = (
                cost + _cost_ahead(now, worth, index, support_kw, margin_kw)
                if worth.outlook.lead_s
                else least
            )
            if cost < best[0]:
                best = cost, Wish(counts, discharge_kw=support_kw)
    return best[1]


def _switch_cost(now: Situation, worth: StoredEnergyValue, index: int, running: tuple[int, ...]) -> float:
    counts, cost = worth.outlook.fleets[index], 0.0
    for spec, start_cost, count, before in zip(
        now.site.gensets.values(), worth.outlook.start_costs, counts, running, strict=True
    ):
        cost += (count - before) * start_cost if count > before else (before - count) * spec.stop_cost
    binds = any(count and not before for count, before in zip(counts, running, strict=True))
    return cost + worth.bound_cost(index) if binds else cost


def _cost_ahead(
    now: Situation, worth: StoredEnergyValue, index: int, support_kw: float, margin_kw: float | None = None
) -> float:
    """Given the fleet's margin of reserve, it allows that the reserve limits charging."""
    if not worth.outlook.lead_s:
        return worth.cost_ahead(index)
    fleet, hours = _fleet_of_counts(now, worth.outlook.fleets[index]), worth.outlook.lead_s / 3600
    net_kw, battery = now.conditions.net_kw, now.site.battery
    if battery is None or now.bank.soc is None:
        return fleet.cost_per_h(net_kw) * hours + worth.cost_ahead(index)
    # Surplus is stored, and the battery may be needed to relieve gensets that lack headroom.
    battery_kw = max(min(0.0, net_kw - fleet.min_kw), -now.bank.charge_kw)
    if battery_kw < 0 and margin_kw is not None and (left_kw := now.reserve(fleet, battery_kw).margin_kw) < 0:
        battery_kw *= max(0.0, margin_kw) / (max(0.0, margin_kw) - left_kw)
    elif battery_kw == 0 and support_kw:
        battery_kw = min(support_kw, max(0.0, -now.reserve(fleet).margin_kw))
    if net_kw > fleet.max_kw:
        battery_kw = max(battery_kw, net_kw - fleet.max_kw)
        if battery.drawn_kw(battery_kw) * hours > now.bank.stored_kwh:
            return math.inf
    cost_per_h = fleet.cost_per_h(net_kw - battery_kw) + worth.outlook.wear_per_kwh * max(0.0, battery_kw)
    return cost_per_h * hours + worth.cost_ahead(index, -battery.drawn_kw(battery_kw) * hours)


def _support_kw(now: Situation) -> float:
    """Where the battery does not count as reserve, its discharge still frees the gensets' headroom."""
    site = now.site
    if site.battery is None or site.reserve is None or site.reserve.battery_counts:
        return 0.0
    if now.snapshot.orders.hold_battery:
        return 0.0
    lasts_s = max(SUPPORT_S + max([spec.start_s for spec in site.gensets.values()]), site.control.cycle_s)
    return min(now.bank.discharge_kw, site.battery.sustained_kw(now.bank.stored_kwh, lasts_s / 3600))


def _fleet_of_counts(now: Situation, counts: tuple[int, ...]) -> Fleet:
    units = now.site.units
    return fleet_of(
        tuple(
            [units[index].curve for kind, n in zip(now.site.kinds, counts, strict=True) for index in kind[:n]]
        )
    )
