"""The few sums by which studies compare one run with another."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from controller.planning.bill import month_edges_s, peaks_kw
from controller.planning.schedule import Schedule
from controller.planning.summary import net_cost, summarise
from controller.series.import_prices import import_prices
from controller.series.series import Floats, Series
from controller.site.model import Site
from sim_hw.studies.backtest import backtest
from sim_hw.studies.skipping import is_long
from sim_hw.studies.spread import costs_by_part
from sim_hw.studies.typical_year import Stretch

# More unserved load than this is no rounding.
UNSERVED_TOLERANCE_MWH = 0.0005


class Totals(NamedTuple):
    """Arrays of totals keep this order along their last axis."""

    net_cost: float  # all that is paid, less all that is earned
    curtailed_mwh: float
    charged_mwh: float
    unserved_mwh: float
    reserve_short_hours: float
    spent_mwh: float  # stored at the start, less at the end
    imported_mwh: float = 0.0
    import_cost: float = 0.0
    demand_cost: float = 0.0
    heat_mwh: float = 0.0
    heat_value: float = 0.0
    diesel_off_hours: float = 0.0


def spent_mwh(site: Site, summary: Mapping[str, Any]) -> float:
    battery = site.battery
    return float(battery.soc_start - summary["final_soc"]) * battery.energy_kwh / 1000 if battery else 0.0


def worth_per_stored_mwh(site: Site, series: Series) -> float:
    """Roughly: the mean price, or what a genset at the middle of its range spends on one MWh more."""
    if site.battery is None:
        return 0.0
    buying = import_prices(site, series) if "load_kw" in series else None
    curves = [unit.curve for unit in site.units]
    per_mwh = [1000 * (curve.b + curve.c * (curve.min_kw + curve.max_kw)) for curve in curves]
    return (
        float(np.mean(per_mwh or (series["price_per_mwh"] if buying is None else buying)))
        * site.battery.efficiency
    )


def totals_of(schedule: Schedule) -> Floats:
    summary = {key: value or 0.0 for key, value in summarise(schedule).items()}
    if summary["demand_cost"]:
        summary["demand_cost"] = _demand_cost_by_the_day(schedule)
    summary |= {"net_cost": net_cost(summary), "spent_mwh": spent_mwh(schedule.problem.site, summary)}
    return np.array([summary[key] for key in Totals._fields])


def _demand_cost_by_the_day(schedule: Schedule) -> float:
    """A month that is only partly there pays that part, so that the total may be scaled to a year."""
    site, series = schedule.problem.site, schedule.problem.series
    assert site.grid is not None
    edges_s = month_edges_s(site, series)
    shares = np.diff(edges_s.clip(series.start_s, series.end_s)) / np.diff(edges_s)
    return site.grid.demand_charge_per_kw * float(shares @ peaks_kw(schedule.problem, schedule.export_kw))


def backtested_year(site: Site, stretches: list[Stretch], step_s: float | None = None) -> list[float]:
    """A job: the totals of a year in closed loop. For a whole series, the net costs of its parts follow."""
    may_skip = is_long(sum(series.end_s - series.start_s for series, _ in stretches))
    year, parts = np.zeros(len(Totals._fields)), []
    for series, weight in stretches:
        schedule = backtest(site, series, step_s, may_skip=may_skip)
        year += weight * totals_of(schedule)
        if len(stretches) == 1:
            parts = [weight * cost for cost in costs_by_part(schedule, worth_per_stored_mwh(site, series))]
    return [*year.tolist(), *parts]


def mean_totals(by_draw: Floats) -> Totals:
    return Totals(*by_draw[:, : len(Totals._fields)].mean(axis=0).tolist())
