"""The few sums by which studies compare one run with another."""

from typing import NamedTuple

import numpy as np

from controller.planning.schedule import Schedule
from controller.planning.summary import summarise
from controller.series.series import Floats
from controller.site.model import Site
from sim_hw.studies.backtest import backtest
from sim_hw.studies.typical_year import Stretch


class Totals(NamedTuple):
    """Arrays of totals keep this order along their last axis."""

    net_cost: float  # gensets and battery wear, less revenue
    curtailed_mwh: float
    charged_mwh: float
    unserved_mwh: float
    reserve_short_hours: float


def totals_of(schedule: Schedule) -> Floats:
    summary = {key: value or 0.0 for key, value in summarise(schedule).items()}
    summary["net_cost"] = summary["cost"] + summary["wear_cost"] - summary["revenue"]
    return np.array([summary[key] for key in Totals._fields])


def backtested_year(site: Site, stretches: list[Stretch]) -> list[float]:
    """A job: the totals of a year in closed loop."""
    year: list[float] = np.sum(
        [weight * totals_of(backtest(site, series)) for series, weight in stretches], axis=0
    ).tolist()
    return year
