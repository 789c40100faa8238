"""What a yearly saving is worth against an investment."""

from typing import NamedTuple

import numpy as np

from controller.series.series import Floats
from controller.site.economics import Economics


class Value(NamedTuple):
    """A payback is None if it does not come within the project's life."""

    npv: float
    payback_years: float | None
    discounted_payback_years: float | None


def cash_flows(economics: Economics, investment: float, saving_per_year: float) -> Floats:
    """The investment, then what is left at the end of each year. The first year is at today's prices."""
    past_years = np.arange(economics.years)
    # The saving is taken to shrink with the capacity, as that stands in the middle of each year.
    capacity = 1 - economics.capacity_decay * (past_years + 0.5) / economics.years
    saving = saving_per_year * capacity * (1 + economics.fuel_price_growth) ** past_years
    upkeep = investment * economics.upkeep_share * (1 + economics.inflation) ** past_years
    return np.concatenate([[-investment], saving - upkeep])


def discounted(economics: Economics, flows: Floats) -> Floats:
    return flows / (1 + economics.discount_rate) ** np.arange(len(flows))


def value_of(economics: Economics, investment: float, saving_per_year: float) -> Value:
    flows = cash_flows(economics, investment, saving_per_year)
    present = discounted(economics, flows)
    return Value(float(present.sum()), _payback_years(flows), _payback_years(present))


def break_even_investment(economics: Economics, saving_per_year: float) -> float:
    """The most that is worth paying for this saving."""
    return max(0.0, value_of(economics, 0.0, saving_per_year).npv / -value_of(economics, 1.0, 0.0).npv)


def _payback_years(flows: Floats) -> float | None:
    balance = np.cumsum(flows)
    if balance[-1] < 0:
        return None
    owing = np.flatnonzero(balance < 0)
    return float(owing[-1] - balance[owing[-1]] / flows[owing[-1] + 1]) if len(owing) else 0.0
