"""The few sums by which studies compare one run with another."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from controller.planning.schedule import Schedule
from controller.planning.summary import net_cost, summarise
from controller.series.series import Floats, Series
from controller.site.model import Site
from sim_hw.studies.backtest import backtest
from sim_hw.studies.skipping import is_long
from sim_hw.studies.typical_year import Stretch

# More unserved load than this in a year is no rounding.
UNSERVED_TOLERANCE_MWH = 1.0


class Totals(NamedTuple):
    """Arrays of totals keep this order along their last axis."""

    net_cost: float  # gensets and battery wear, less revenue
    curtailed_mwh: float
    charged_mwh: float
    unserved_mwh: float
    reserve_short_hours: float
    spent_mwh: float  # stored at the start, less at the end


def spent_mwh(site: Site, summary: Mapping[str, Any]) -> float:
    battery = site.battery
    return float(battery.soc_start - summary["final_soc"]) * battery.energy_kwh / 1000 if battery else 0.0


def worth_per_stored_mwh(site: Site, series: Series) -> float:
    """Roughly: the mean price, or what a genset at the middle of its range spends on one MWh more."""
    assert site.battery is not None
    curves = [unit.curve for unit in site.units]
    per_mwh = [1000 * (curve.b + curve.c * (curve.min_kw + curve.max_kw)) for curve in curves]
    return float(np.mean(per_mwh or series["price_per_mwh"])) * site.battery.efficiency


def totals_of(schedule: Schedule) -> Floats:
    summary = {key: value or 0.0 for key, value in summarise(schedule).items()}
    summary |= {"net_cost": net_cost(summary), "spent_mwh": spent_mwh(schedule.problem.site, summary)}
    return np.array([summary[key] for key in Totals._fields])


def backtested_year(site: Site, stretches: list[Stretch], step_s: float | None = None) -> list[float]:
    """A job: the totals of a year in closed loop."""
    may_skip = is_long(sum(series.end_s - series.start_s for series, _ in stretches))
    year: list[float] = np.sum(
        [
            weight * totals_of(backtest(site, series, step_s, may_skip=may_skip))
            for series, weight in stretches
        ],
        axis=0,
    ).tolist()
    return year
