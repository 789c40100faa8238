"""The heights of the month's peak that an outlook covers, under a demand charge."""

import numpy as np

from controller.control.plan import Outlook
from controller.planning.problem import Problem
from controller.series.series import DAY_S, Floats, Series
from controller.site.model import Site

PEAKS = 12
# The share by which the month's peak may turn out lower than it looks. It fades over days like these.
DOUBT, DOUBT_DAYS = 0.12, 10.0


def possible_peaks_kw(problem: Problem, usual: Series, load_error_kw: float) -> Floats:
    """From the month's peak so far to the most that the site could come to import."""
    grid, battery = problem.site.grid, problem.site.battery
    assert grid is not None
    if battery is None or not grid.demand_charge_per_kw:
        return np.zeros(0)
    most_kw = float(usual.demand_kw.max()) + load_error_kw if grid.peak_load_kw else battery.power_kw
    span_kw = max(min(most_kw, grid.import_limit_kw) - problem.month_peak_kw, 0.1 * battery.power_kw)
    # Once a peak stands, the likely ones are just above it.
    bend = 1 + problem.month_peak_kw / (problem.month_peak_kw + span_kw)
    peaks_kw: Floats = problem.month_peak_kw + span_kw * np.linspace(0, 1, PEAKS) ** bend
    return peaks_kw


def with_doubt(values: Floats, peaks_kw: Floats, charge_per_kw: float, past: Series | None) -> Floats:
    """Allow that the month may need a peak that is lower than the forecast says.

    A peak can be raised later but never lowered, so it pays to wait and learn.
    """
    days = 0.0 if past is None else len(past) * past.step_s / DAY_S
    share, doubted = DOUBT / (1 + days / DOUBT_DAYS) ** 0.5, values
    for lower_kw in (share * peaks_kw[-1] / 2, share * peaks_kw[-1]):
        place = np.interp(peaks_kw + lower_kw, peaks_kw, np.arange(len(peaks_kw)))
        mix = np.maximum(0.0, 1 - np.abs(place[:, None] - np.arange(len(peaks_kw))))
        beyond = charge_per_kw * np.maximum(0.0, peaks_kw + lower_kw - peaks_kw[-1])
        doubted = doubted + np.tensordot(mix, values, 1) + beyond[:, None, None]
    return doubted / 3


def likely_peak_kw(site: Site, outlook: Outlook) -> float:
    """The peak that the month is as likely to pass as not, from which on a kW costs half the charge."""
    assert site.grid is not None
    peaks_kw = np.array(outlook.peaks_kw)
    costs = np.reshape(outlook.costs, (-1, len(peaks_kw), outlook.levels)).mean(axis=0)[:, -1] * outlook.unit
    return float(peaks_kw[np.argmin(costs - site.grid.demand_charge_per_kw / 2 * peaks_kw)])
