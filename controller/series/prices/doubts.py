"""Prices that are well formed and yet almost surely wrong."""

from typing import NamedTuple

import numpy as np

from controller.series.periods import Periods
from controller.series.series import DAY_S
from controller.series.source import moment

SHORTEST_DAY_S = 23 * 3600
SCALE_JUMP = 200
# The European auction's cap is 4,000 €/MWh, and rises in steps of 500.
ABOVE_ANY_EURO_PRICE = 5_000
EUROS = ("€", "EUR")


class Doubt(NamedTuple):
    start_s: float
    end_s: float
    cause: str


def doubts_about(prices: Periods, known: Periods | None, currency: str) -> list[Doubt]:
    """`known` holds prices of nearby days that were accepted before."""
    return [
        doubt for run in prices.runs() for doubt in (*_zero_days(run), *_scale_jumps(run, known, currency))
    ]


def _zero_days(run: Periods) -> list[Doubt]:
    edges = np.flatnonzero(np.diff(run.values == 0, prepend=False, append=False)).reshape(-1, 2)
    cause = "every price from {} to {} is 0, as when a day is not yet published"
    return [
        Doubt(start_s, end_s, cause.format(moment(start_s), moment(end_s)))
        for start_s, end_s in zip(run.start_s[edges[:, 0]], run.end_s[edges[:, 1] - 1], strict=True)
        if end_s - start_s >= SHORTEST_DAY_S
    ]


def _days(run: Periods) -> list[Periods]:
    """Stretches of about a day; a short last one joins the one before."""
    days = max(1, round((run.end_s[-1] - run.start_s[0]) / DAY_S))
    edges = [*np.searchsorted(run.start_s, run.start_s[0] + DAY_S * np.arange(days)), len(run.values)]
    return [run.where(slice(edges[n], edges[n + 1])) for n in range(days) if edges[n + 1] > edges[n]]


def _scale_jumps(run: Periods, known: Periods | None, currency: str) -> list[Doubt]:
    days = _days(run)
    earlier = [day for part in known.runs() for day in _days(part)] if known else []
    peaks = [peak for day in earlier or days if (peak := float(np.abs(day.values).max()))]
    usual = float(np.median(peaks)) if peaks else 0.0
    doubts = []
    for day in days:
        peak, typical = float(np.abs(day.values).max()), float(np.median(np.abs(day.values)))
        too_high = peak > ABOVE_ANY_EURO_PRICE if currency in EUROS else peak > SCALE_JUMP * usual > 0
        # A real day of nearly free power touches zero; a day in the wrong unit keeps its shape.
        too_low = peak < usual / SCALE_JUMP and typical > peak / 5 and len(np.unique(day.values)) > 2
        if too_high or too_low:
            beside = f", where {usual:g} is usual" if not usual / 2 <= peak <= usual * 2 else ""
            cause = f"prices from {moment(day.start_s[0])} peak at {peak:g} per MWh{beside}: a jump in scale"
            doubts.append(Doubt(day.start_s[0], day.end_s[-1], f"{cause}, so check the unit"))
    return doubts
