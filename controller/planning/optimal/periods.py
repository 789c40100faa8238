"""What the step can do in a period, and what that costs, for every error, fleet and level of charge."""

from typing import NamedTuple

import numpy as np

from controller.planning import flows
from controller.planning.fleets import Fleets, Indexes, dearest_per_kwh
from controller.planning.problem import Problem
from controller.series.series import Floats, Series

# The powers tried, as shares of the way to the most discharge and to the most charge.
ISLAND_SHARES = (0.5, 1.0)
GRID_SHARES = (1 / 3, 2 / 3, 1.0)


class Options(NamedTuple):
    """[period, option, fleet, error, level]."""

    cost: Floats
    level_after: Floats


class Periods:
    def __init__(
        self, problem: Problem, fleets: Fleets, errors_kw: Floats, levels: int, wear_per_kwh: float
    ) -> None:
        site = self._site = problem.site
        self._fleets, self._errors_kw, self._wear_per_kwh = fleets, errors_kw[:, None], wear_per_kwh
        self._fleet: Indexes = np.arange(len(fleets))[:, None, None]
        self._dearest_per_kwh = dearest_per_kwh(problem)
        self._largest_kw = max([unit.curve.max_kw for unit in site.units], default=0.0)
        battery = site.battery
        self.level_kwh = (
            (battery.soc_max - battery.soc_min) * battery.energy_kwh / (levels - 1) if battery else 1.0
        )
        self._stored_kwh: Floats = np.arange(levels) * self.level_kwh

    def options(self, usual: Series, exposure: float) -> Options:
        """`exposure` is the share of a period for which a shortfall of reserve lasts."""
        site, battery, hours = self._site, self._site.battery, usual.step_s / 3600
        cases = self._cases(usual)
        charge_kw = discharge_kw = np.zeros(1)
        if battery:
            socs = battery.soc_min + self._stored_kwh / battery.energy_kwh
            charge_kw = np.array([battery.most_charge_kw(soc, hours) for soc in socs.tolist()])
            discharge_kw = np.array([battery.most_discharge_kw(soc, hours) for soc in socs.tolist()])
        if site.grid:
            room_kw = cases.net_kw + site.grid.export_limit_kw
            charge_kw = np.clip(site.grid.import_limit_kw - cases.net_kw, 0.0, charge_kw)
            battery_kw = _tried(
                np.clip(room_kw, -charge_kw, 0.0), charge_kw, np.clip(room_kw, 0.0, discharge_kw), GRID_SHARES
            )
            export_kw = flows.export_kw(site, cases, battery_kw)
            per_h = -cases.price_per_kwh * export_kw.clip(
                -site.grid.import_limit_kw, site.grid.export_limit_kw
            )
        else:
            battery_kw, per_h = self._on_the_island(cases, charge_kw, discharge_kw, hours, exposure)
        if battery is None:
            return Options(per_h * hours, np.zeros(per_h.shape))
        if self._wear_per_kwh:
            per_h += self._wear_per_kwh * np.maximum(0.0, battery_kw)
        after_kwh = self._stored_kwh - flows.drawn_kw(battery, battery_kw) * hours
        return Options(per_h * hours, after_kwh / self.level_kwh)

    def _cases(self, usual: Series) -> flows.Cases:
        """An error is the wind's as far as it can be, then the sun's, then the load's."""
        site, cases = self._site, flows.cases_of(self._site, usual, axes=5)
        net_kw = cases.net_kw + self._errors_kw
        wind_kw = np.clip(cases.wind_kw - self._errors_kw, 0.0, site.wind.rated_kw if site.wind else 0.0)
        sunniest_kw = np.minimum(2 * cases.pv_kw, site.pv.rated_kw if site.pv else 0.0)
        pv_kw = np.clip(cases.load_kw - wind_kw - net_kw, 0.0, sunniest_kw)
        load_kw = cases.load_kw if site.grid else net_kw + wind_kw + pv_kw
        return cases._replace(load_kw=load_kw, wind_kw=wind_kw, pv_kw=pv_kw)

    def _on_the_island(
        self, cases: flows.Cases, charge_kw: Floats, discharge_kw: Floats, hours: float, exposure: float
    ) -> tuple[Floats, Floats]:
        """As in the step, the battery never takes the reserve below what it is when idle."""
        site, fleets, fleet, battery, rule = (
            self._site,
            self._fleets,
            self._fleet,
            self._site.battery,
            self._site.reserve,
        )
        assert rule is not None
        min_kw, max_kw, net_kw = fleets.min_kw[fleet], fleets.max_kw[fleet], cases.net_kw
        lack_kw = flows.reserve_lack_kw(site, cases, min_kw, max_kw, fleets.largest_kw[fleet], np.zeros(1))
        energy_kw = flows.reserve_energy_kw(site, self._stored_kwh)
        discharge_kw = np.clip(net_kw - min_kw, 0.0, discharge_kw)
        charge_kw = np.clip(np.minimum(max_kw - net_kw, energy_kw - lack_kw), 0.0, charge_kw)
        if battery and rule.battery_counts:
            margin_kw = np.minimum(battery.power_kw, energy_kw) - lack_kw
            forced_kw = np.clip(net_kw - max_kw, 0.0, discharge_kw)
            held_kwh = flows.drawn_kw(battery, lack_kw.clip(0.0, battery.power_kw)) * (rule.hold_s / 3600)
            discharge_kw = np.clip(
                flows.sustained_kw(battery, self._stored_kwh - held_kwh, hours), forced_kw, discharge_kw
            )
        else:
            freed_share = max(1e-9, 1 - rule.discharge_share)
            margin_kw = freed_share * discharge_kw - lack_kw
            forced_kw = np.clip(lack_kw / freed_share, 0.0, discharge_kw)
        battery_kw = forced_kw - np.clip(min_kw - net_kw, 0.0, charge_kw)
        if battery:
            battery_kw = _tried(
                battery_kw, np.where(forced_kw > 0, -forced_kw, charge_kw), discharge_kw, ISLAND_SHARES
            )
        # An error stands for all those around it, of which only a share may be short.
        width_kw = np.abs(np.gradient(margin_kw, axis=3)) + 1e-3
        short = (
            np.clip(0.5 - (margin_kw + 1e-3) / width_kw, 0.0, 1.0)
            + np.maximum(0.0, -margin_kw) / self._largest_kw
        )
        short_per_h = site.planning.shortfall_weight * self._dearest_per_kwh * self._largest_kw * exposure
        beyond_kw = np.maximum(0.0, net_kw - max_kw - forced_kw)
        fixed_per_h = short_per_h * short + 2 * self._dearest_per_kwh * beyond_kw
        return battery_kw, fleets.cost_per_h(fleet, net_kw - battery_kw) + fixed_per_h


def _tried(base_kw: Floats, charge_kw: Floats, discharge_kw: Floats, shares: tuple[float, ...]) -> Floats:
    """`base_kw` is what comes before the plan: a surplus stored, or a shortfall covered."""
    up_kw, down_kw = np.where(base_kw < 0, 0.0, discharge_kw - base_kw), charge_kw + base_kw
    ups, downs = (
        [base_kw + share * up_kw for share in shares],
        [base_kw - share * down_kw for share in shares],
    )
    return np.concatenate([base_kw, *ups, *downs], axis=1)
