"""An island's periods. Each set-up is a fleet."""

import numpy as np

from controller.control.diesel_off import margins
from controller.control.reserve import firm_kw
from controller.planning import flows
from controller.planning.fleets import Fleets, least_genset_kw
from controller.planning.optimal.periods import Options, Periods, Stretch, final_worth_per_kwh
from controller.planning.problem import Problem
from controller.series.series import Floats
from controller.site.gensets import Unit

LEVELS = 13
# The powers tried, as shares of the way to the most discharge, and below zero to the most charge.
SHARES = np.array([0.0, 0.5, 1.0, -1.0])[:, None, None, None]
# A start must gain at least what the unit costs at its minimum for so long.
LEAST_GAIN_S = 360.0
# A kWh that is not served, against the dearest that is.
UNSERVED_WEIGHT = 1000.0
ROUNDING_KW = 1e-3


class IslandPeriods(Periods):
    def __init__(self, problem: Problem, wear_per_kwh: float) -> None:
        super().__init__(problem, LEVELS, wear_per_kwh)
        self.fleets = fleets = Fleets(problem)
        self.start_costs = [_start_cost(unit) for unit in fleets.kinds]
        # [next fleet, fleet]
        self.switch_costs = fleets.switch_costs(fleets.counts, self.start_costs).T[:, :, None, None]
        self._min_kw, self._max_kw, self._largest_kw = (
            kw[:, None, None] for kw in (fleets.min_kw, fleets.max_kw, fleets.largest_kw)
        )
        self._is_off = self._max_kw == 0 if problem.site.may_stop_all else None
        self._least_kw = least_genset_kw(problem)
        largest = max([unit.curve for unit in fleets.kinds], key=lambda curve: curve.max_kw)
        self._largest_per_h = largest.cost_per_h(largest.max_kw)
        self.heat_per_kwh = _heat_per_kwh(problem)

    def after_choosing(self, costs: Floats) -> Floats:
        least: Floats = (self.switch_costs + costs[:, None]).min(axis=0)
        return least

    def options(self, stretch: Stretch) -> Options:
        """As in the step, the battery never takes the reserve below what it is when idle."""
        site, battery, hours = self.site, self.site.battery, stretch.usual.step_s / 3600
        cases, rule = self._cases(stretch), site.reserve
        assert rule is not None
        lack_kw = flows.reserve_lack_kw(
            site, cases, self._min_kw, self._max_kw, self._largest_kw, np.zeros(1)
        )
        room_kw, over_kw = cases.net_kw - self._min_kw, np.maximum(0.0, cases.net_kw - self._max_kw)
        held_kw = self._held_kw(self.stored_kwh)
        at_once_kw = margin_kw = -lack_kw
        forced_kw, least = over_kw, -self.stored_kwh / self.level_kwh
        safe_kw = self._safe_charge_kw(cases, held_kw, lack_kw)
        if battery and rule.battery_counts:
            # What the fleet cannot carry drains the battery all through the period.
            drained_kwh = flows.drawn_kw(battery, over_kw) * hours
            at_once_kw, margin_kw = held_kw - lack_kw, self._held_kw(self.stored_kwh - drained_kwh) - lack_kw
            kept_kwh = flows.drawn_kw(battery, lack_kw.clip(0.0, battery.power_kw)) * (rule.hold_s / 3600)
            least = np.maximum(least, np.minimum(-drained_kwh, kept_kwh - self.stored_kwh) / self.level_kwh)
            if self._is_off is not None:
                at_once_kw, margin_kw = (
                    np.where(self._is_off, self._forming_margin_kw(cases, kwh), kw)
                    for kwh, kw in ((self.stored_kwh, at_once_kw), (self.stored_kwh - drained_kwh, margin_kw))
                )
                safe_kw = np.where(self._is_off, battery.power_kw, safe_kw)
        elif battery and (freed_share := 1 - rule.discharge_share):
            at_once_kw = margin_kw = freed_share * room_kw.clip(0.0, self._lasting_kw(hours)) - lack_kw
            forced_kw = np.maximum(over_kw, lack_kw / freed_share)
        battery_kw = self._powers(cases, room_kw, forced_kw)
        idle_per_h = self._per_h(cases, np.zeros(1))
        unserved_kw = np.maximum(0.0, over_kw - self._lasting_kw(hours))
        surprise_cost = None
        if stretch.is_late:
            short_per_h = self._short_per_h(margin_kw, _share_short(margin_kw), unserved_kw)
        else:
            margin_kw = margin_kw - site.island.start_margin_kw
            short_per_h = self._short_per_h(
                margin_kw, np.where(margin_kw < -ROUNDING_KW, 1.0, 0.0), unserved_kw
            )
            if delay_h := stretch.delay_s / 3600:
                unserved_kw = np.maximum(0.0, over_kw - self._lasting_kw(delay_h))
                surprise_cost = delay_h * self._short_per_h(at_once_kw, _share_short(at_once_kw), unserved_kw)
        return Options(
            (idle_per_h + short_per_h) * hours,
            *self._moves(battery_kw, self._per_h(cases, battery_kw) - idle_per_h, hours),
            least,
            self._move(-np.minimum(self._most_charge_kw(hours), safe_kw), hours),
            surprise_cost,
        )

    def _safe_charge_kw(self, cases: flows.Cases, held_kw: Floats, lack_kw: Floats) -> Floats:
        """Charging from surplus takes only the wind's share of reserve, and from gensets all of it."""
        rated_kw = self.site.battery.power_kw if self.site.battery else 0.0
        surplus_kw = (self._min_kw - cases.net_kw).clip(0.0, rated_kw)
        storing_kw = flows.reserve_lack_kw(
            self.site, cases, self._min_kw, self._max_kw, self._largest_kw, -surplus_kw
        )
        per_margin = surplus_kw / np.maximum(storing_kw - lack_kw, ROUNDING_KW)
        free_kw = np.minimum(surplus_kw, per_margin * np.maximum(ROUNDING_KW, held_kw - lack_kw))
        safe_kw: Floats = free_kw + np.maximum(0.0, held_kw - storing_kw)
        return safe_kw

    def _held_kw(self, stored_kwh: Floats) -> Floats:
        battery = self.site.battery
        return np.minimum(
            flows.reserve_energy_kw(self.site, stored_kwh),
            battery.power_kw * self.site.asked_reach if battery else 0.0,
        )

    def _forming_margin_kw(self, cases: flows.Cases, stored_kwh: Floats) -> Floats:
        """With no genset online, beyond what the step keeps in hand."""
        more = 1 + margins.LEAVING_SHARE
        energy_kw = flows.reserve_energy_kw(self.site, stored_kwh)
        carried_kw = flows.carried_kw(self.site, cases, np.zeros(1))
        return np.minimum(firm_kw(self.site) - more * cases.load_kw, energy_kw - more * carried_kw)

    def _short_per_h(self, margin_kw: Floats, share: Floats, unserved_kw: Floats) -> Floats:
        short = share * self._largest_per_h + self.dearest_per_kwh * np.maximum(0.0, -margin_kw)
        return (
            self.site.planning.shortfall_weight * short + UNSERVED_WEIGHT * self.dearest_per_kwh * unserved_kw
        )

    def _powers(self, cases: flows.Cases, room_kw: Floats, forced_kw: Floats) -> Floats:
        """Surplus is stored, and `forced_kw` given, before the plan has a say. Surplus is negative room."""
        site = self.site
        if site.battery is None:
            return 0 * room_kw
        rated_kw = site.battery.power_kw
        highest_kw = room_kw.clip(-rated_kw, rated_kw)
        first_kw = np.minimum(highest_kw, forced_kw)
        supply_kw = (self._max_kw - cases.net_kw).clip(0.0, rated_kw)
        lowest_kw = np.where(first_kw > 0, first_kw, np.minimum(first_kw, -supply_kw))
        if self.heat_per_kwh:
            # Surplus may be left for heat instead, but not while the battery alone holds the frequency.
            heat_kw = flows.earned_heat_kw(site, cases, self._least_kw, np.zeros(1)) * (self._max_kw > 0)
            highest_kw = (room_kw + heat_kw).clip(-rated_kw, rated_kw)
        powers_kw: Floats = first_kw + SHARES * np.where(
            SHARES > 0, highest_kw - first_kw, first_kw - lowest_kw
        )
        return powers_kw

    def _per_h(self, cases: flows.Cases, battery_kw: Floats) -> Floats:
        fleet, asked_kw = np.arange(len(self.fleets))[:, None, None], cases.net_kw - battery_kw
        beyond_kw: Floats = np.maximum(0.0, asked_kw - self._max_kw)
        per_h = self.fleets.cost_per_h(fleet, asked_kw) + self.dearest_per_kwh * beyond_kw
        if self.heat_per_kwh:
            per_h -= self.heat_per_kwh * flows.earned_heat_kw(self.site, cases, self._least_kw, battery_kw)
        return per_h


def _heat_per_kwh(problem: Problem) -> float:
    """What heat is worth, if that is more than the fuel that storing would save. Otherwise nothing.

    Cheaper heat must have no say: whatever it changed would burn fuel whenever the forecast was wrong.
    """
    dump, battery = problem.site.dump, problem.site.battery
    if dump is None or dump.heat_value_per_kwh is None or battery is None:
        return 0.0
    stored_per_kwh = final_worth_per_kwh(problem) * battery.drawn_kw(-battery.power_kw) / -battery.power_kw
    return dump.heat_value_per_kwh if dump.heat_value_per_kwh > stored_per_kwh else 0.0


def _share_short(margin_kw: Floats) -> Floats:
    """The fleet meets all the errors around each one listed, of which only a share may leave it short."""
    width_kw = np.abs(np.gradient(margin_kw, axis=3)) + ROUNDING_KW
    share: Floats = np.clip(0.5 - (margin_kw + ROUNDING_KW) / width_kw, 0.0, 1.0)
    return share


def _start_cost(unit: Unit) -> float:
    """Even a start that costs nothing has to gain something, or noise would start and stop units."""
    least_gain = unit.curve.cost_per_h(unit.curve.min_kw) * LEAST_GAIN_S / 3600
    return max(unit.start_cost(0.0), least_gain - unit.spec.stop_cost)
