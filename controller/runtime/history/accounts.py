"""Energy, fuel and money over a span, from the quarter-hour summaries."""

import json
from collections import defaultdict
from collections.abc import Callable
from itertools import product
from typing import Any

from controller.control.gensets.dispatch import Fleet
from controller.control.reserve import TOLERANCE_KW, Conditions, reserve_state
from controller.control.situation import fleet_of_units
from controller.runtime.history.playback import Playback
from controller.runtime.history.reader import HistoryReader
from controller.runtime.history.schema import COARSE, SECURE_HOURS, STEPS_S
from controller.site.model import Site

Figures = dict[str, Any]


class Account:
    """Adds up rows. A figure that applies to none of their sites is None."""

    def __init__(self) -> None:
        self._sums: defaultdict[str, float] = defaultdict(float)
        self._sites: dict[int, Site] = {}
        self._final_soc: float | None = None
        self._peaks_kw: defaultdict[str, float] = defaultdict(float)

    def add(self, site: Site, totals: dict[str, float]) -> None:
        self._sites[id(site)] = site
        self._final_soc = totals.get("final_soc", self._final_soc)
        for name, value in totals.items():
            self._sums[name] += value

    def add_quarter(self, imported_kwh: float, bare_kwh: float) -> None:
        """A whole quarter-hour's import, as it was and as it would have been with no battery."""
        for name, kwh in (("peak", imported_kwh), ("bare", bare_kwh)):
            self._peaks_kw[name] = max(self._peaks_kw[name], kwh * 3600 / STEPS_S[COARSE])

    def figures(self, is_a_month: bool = False) -> Figures:
        """A demand charge belongs to a month, and to no part of one."""
        sums, sites = self._sums, self._sites.values()
        own_load = any(site.grid and site.grid.peak_load_kw for site in sites)
        import_priced = "import_cost" in sums
        per_kw = max([site.grid.demand_charge_per_kw for site in sites if site.grid], default=0.0)
        peak_kw, charged_per_kw = self._peaks_kw["peak"], per_kw if is_a_month else 0.0
        saving = sums["saving"] + charged_per_kw * (self._peaks_kw["bare"] - peak_kw)
        heat = any(site.dump and site.dump.heat_value_per_kwh for site in sites)
        island, grid = (any(site.kind == kind for site in sites) for kind in ("island", "grid"))
        fuelled, priced = any(site.fuels for site in sites), "priced_hours" in sums
        battery = any(site.battery for site in sites)

        def mwh(name: str, applies: bool = True) -> float | None:
            return sums[f"{name}_kwh"] / 1000 if applies else None

        return {
            "hours": sums["hours"],
            "partial_hours": sums["partial_hours"],
            "load_mwh": mwh("load", island or own_load),
            "renewable_available_mwh": mwh("renewable_available"),
            "curtailed_mwh": mwh("curtailed"),
            "charged_mwh": mwh("charged"),
            "discharged_mwh": mwh("discharged"),
            "exported_mwh": mwh("exported", grid),
            "dumped_mwh": mwh("dumped", any(site.dump for site in sites)),
            "fuel_l": sums["fuel_l"] if fuelled else None,
            "co2_t": sums["co2_kg"] / 1000 if fuelled else None,
            "cost": sums["running_cost"] + sums["switching_cost"] if island else None,
            "revenue": sums["revenue"] if priced else None,
            "wear_cost": sums["wear_cost"],
            "saving": saving if battery and (island or priced or import_priced) else None,
            "starts": round(sums["starts"]) if island else None,
            "cycles": sums["cycles"] if battery else None,
            "reserve_short_hours": sums["reserve_short_hours"] if island else None,
            "final_soc": self._final_soc,
            "imported_mwh": mwh("imported", own_load or import_priced),
            "import_cost": sums["import_cost"] if import_priced else None,
            "peak_import_kw": peak_kw if per_kw else None,
            "demand_cost": charged_per_kw * peak_kw if charged_per_kw else None,
            "heat_mwh": mwh("dumped", heat),
            "heat_value": sums["heat_value"] if heat else None,
            "diesel_off_hours": sums["diesel_off_hours"]
            if any(site.may_stop_all for site in sites)
            else None,
            "genset_mwh": {unit.name: mwh(f"genset_{unit.name}") for site in sites for unit in site.units},
        }


def accounts(
    history: HistoryReader,
    start_s: float,
    end_s: float,
    period_of: Callable[[float], str],
    is_a_month: bool = False,
) -> tuple[Figures, dict[str, Figures]]:
    """The whole span's figures, and each period's. A period with no record is left out."""
    rows = history.database.execute(
        "SELECT run, time_s, seconds, totals, load_kw, wind_available_kw, pv_available_kw, wind_speed_ms,"
        f" reserve_order_kw, price_per_mwh, battery_kw FROM {COARSE}"
        " WHERE time_s >= ? AND time_s < ? AND NOT superseded ORDER BY time_s, id",
        (start_s, end_s),
    ).fetchall()
    playback, whole = Playback(history), Account()
    periods: defaultdict[str, Account] = defaultdict(Account)
    quarters: dict[float, tuple[float, float]] = {}
    sites = {run: playback.recording(run).site for run in {row[0] for row in rows}}
    for run, time_s, seconds, text, load_kw, wind_kw, pv_kw, speed_ms, order_kw, price, battery_kw in rows:
        site, totals = sites[run], defaultdict(float, json.loads(text or "{}"))
        totals["hours"] = hours = seconds / 3600
        if site.grid:
            if price is not None:
                totals["priced_hours"] = hours
            gain = totals["revenue"] - totals["bare_revenue"]
            if "import_cost" in totals:
                totals["exported_kwh"] += totals["imported_kwh"]  # from the net export to the exports alone
                gain += totals["bare_import_cost"] - totals["import_cost"]
            if price is not None or "import_cost" in totals:
                totals["saving"] = gain - totals["wear_cost"]
            # A restart splits a quarter-hour into two rows.
            kwh, bare_kwh = quarters.get(time_s, (0.0, 0.0))
            quarters[time_s] = kwh + totals["imported_kwh"], bare_kwh + totals["bare_imported_kwh"]
        elif load_kw is not None:
            conditions = Conditions(load_kw, wind_kw or 0.0, pv_kw or 0.0, speed_ms, order_kw)
            totals["saving"] = (
                _island_saving(site, totals, conditions, battery_kw or 0.0) - totals["wear_cost"]
            )
        if site.battery:
            totals["cycles"] = totals["charged_kwh"] / site.battery.energy_kwh
        if site.dump and site.dump.heat_value_per_kwh:
            totals["heat_value"] = totals["dumped_kwh"] * site.dump.heat_value_per_kwh
        whole.add(site, totals)
        periods[period_of(time_s)].add(site, totals)
    for time_s, imports_kwh in quarters.items():
        for account in (whole, periods[period_of(time_s)]):
            account.add_quarter(*imports_kwh)
    return whole.figures(is_a_month), {name: account.figures() for name, account in periods.items()}


def _island_saving(site: Site, totals: dict[str, float], conditions: Conditions, battery_kw: float) -> float:
    """Running cost alone. Time that was short of reserve, or had a device missing, counts for nothing."""
    saving = 0.0
    for name, hours in totals.items():
        if name.startswith(SECURE_HOURS):
            online = fleet_of_units(site, map(int, name.removeprefix(SECURE_HOURS).split()))
            bare_per_h = _fleet_without_battery(site, online, conditions).cost_per_h(conditions.net_kw)
            saving += (bare_per_h - online.cost_per_h(conditions.net_kw - battery_kw)) * hours
    return saving


def _fleet_without_battery(site: Site, online: Fleet, conditions: Conditions) -> Fleet:
    """The same gensets if they hold the reserve alone, so that poor switching is not put down to the battery.

    Otherwise the cheapest that do, or that come nearest to it.
    """

    def short_kw(fleet: Fleet) -> float:
        return max(0.0, -reserve_state(site, conditions, fleet).margin_kw - 2 * TOLERANCE_KW)

    if online.curves and not short_kw(online):
        return online
    return min(_fleets(site), key=lambda fleet: (short_kw(fleet), fleet.cost_per_h(conditions.net_kw)))


def _fleets(site: Site) -> list[Fleet]:
    choices = [
        [units[:count] for count in range(len(units) if spec.must_run else 0, len(units) + 1)]
        for units, spec in zip(site.kinds, site.gensets.values(), strict=True)
    ]
    fleets = (fleet_of_units(site, sum(choice, ())) for choice in product(*choices))
    return [fleet for fleet in fleets if len(fleet.curves) >= max(1, site.island.min_online)]
