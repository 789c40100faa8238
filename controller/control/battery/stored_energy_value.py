"""Reads a plan's outlook at the measured load and wind: what each set-up and each kWh in store is worth."""

from bisect import bisect_right

from controller.control.plan import Outlook
from controller.control.situation import Situation


class StoredEnergyValue:
    def __init__(self, now: Situation, outlook: Outlook) -> None:
        self.outlook, battery, soc = outlook, now.site.battery, now.bank.soc
        table = int((now.snapshot.utc_s - outlook.start_s) / outlook.step_s + 1e-9)
        table = min(max(0, table), len(outlook.expected_kw) - 1)
        self._snapshot, self._table = now.snapshot, table
        errors_kw = (
            outlook.later_errors_kw[table - 1] if table and outlook.later_errors_kw else outlook.errors_kw
        )
        error_kw = now.conditions.net_kw + now.snapshot.unseen_kw - outlook.expected_kw[table]
        if outlook.setting_sun:
            # A bright evening says nothing of the night's wind.
            usual_kw, share = outlook.setting_sun[table]
            error_kw += share * (now.conditions.pv_kw - usual_kw) if now.snapshot.pv else 0.0
        below = min(max(0, bisect_right(errors_kw, error_kw) - 1), len(errors_kw) - 2)
        share = (error_kw - errors_kw[below]) / (errors_kw[below + 1] - errors_kw[below])
        self._share = min(1.0, max(0.0, share))
        self._row = len(outlook.fleets) * outlook.levels
        self._first = (table * len(errors_kw) + below) * self._row
        self._level = 0.0
        if battery and soc is not None:
            self._level = (soc - battery.soc_min) / (battery.soc_max - battery.soc_min) * (outlook.levels - 1)

    @property
    def import_price_per_mwh(self) -> float | None:
        """The present price, or where none is known, the one that the plan went by."""
        price, planned = self._snapshot.import_price_per_mwh, self.outlook.import_prices_per_mwh
        return planned[self._table] if price is None and planned else price

    def cost_ahead(self, set_up: float, gain_kwh: float = 0.0) -> float:
        """With this fleet or peak, by its place in the outlook, and so much more energy in store than now."""
        return self._between(set_up, self._level_after(gain_kwh))

    def bound_cost(self, fleet: int) -> float:
        """Of having to keep this fleet for the minimum up time."""
        costs = self.outlook.bound_costs
        return self._at(costs, fleet, self._level_after(0.0)) if costs else 0.0

    def per_kwh(self, set_up: float, gain_kwh: float = 0.0) -> float:
        """What one more kWh in store would then save. It has no jumps, so the power has none."""
        middle = min(self.outlook.levels - 1.5, max(0.5, self._level + gain_kwh / self.outlook.level_kwh))
        return (
            self._between(set_up, middle - 0.5) - self._between(set_up, middle + 0.5)
        ) / self.outlook.level_kwh

    def _level_after(self, gain_kwh: float) -> float:
        return min(self.outlook.levels - 1, max(0.0, self._level + gain_kwh / self.outlook.level_kwh))

    def _between(self, set_up: float, level: float) -> float:
        costs, whole = self.outlook.costs, int(set_up)
        cost = self._at(costs, whole, level)
        return (
            cost + (set_up - whole) * (self._at(costs, whole + 1, level) - cost) if set_up > whole else cost
        )

    def _at(self, costs: tuple[int, ...], set_up: int, level: float) -> float:
        whole = int(level)
        low = self._first + set_up * self.outlook.levels + whole
        high = low + self._row
        cost = costs[low] + self._share * (costs[high] - costs[low])
        if level > whole:
            cost += (level - whole) * (
                costs[low + 1] + self._share * (costs[high + 1] - costs[low + 1]) - cost
            )
        return cost * self.outlook.unit
