"""Runs a year with each battery of a catalogue, as jobs of a sweep."""

from functools import partial

import numpy as np

from controller.series.series import Floats
from controller.site.model import Site
from controller.site.reader import changed
from sim_hw.studies.catalogue import Offer, with_battery
from sim_hw.studies.checkpoints import Job
from sim_hw.studies.draws import Draws, planned_years
from sim_hw.studies.sweep import Sweep
from sim_hw.studies.totals import backtested_year
from sim_hw.studies.typical_year import Stretch

# These are sized with their planner, which answers calls on the reserve. The others run in closed loop.
PLANNED = ("priority-reserve", "priority")
# A job long enough to keep numpy busy, and short enough to share out and to lose.
LANE_PERIODS_PER_JOB = 3_000_000
MOST_LANES = 1500


def catalogue_years(
    site: Site,
    stretches: list[Stretch],
    runs: list[tuple[str, list[Offer], Draws | None]],
    sweep: Sweep,
    step_s: float | None = None,
) -> list[Floats]:
    """For each run, totals by battery and draw. The first battery is none."""
    periods = sum(len(stretch.series) for stretch in stretches)
    groups: list[list[Job]] = []
    for strategy, offers, draws in runs:
        base = changed(site, {"control.strategy": strategy})
        if strategy in PLANNED:  # Cycles are counted and judged here, so no budget holds them back.
            base = changed(base, {"battery.warranty": None})
        sites = [changed(base, {"battery": None})]
        sites += [with_battery(base, offer.power_kw, offer.energy_kwh, offer.modules) for offer in offers]
        if strategy in PLANNED:
            each = max(1, min(MOST_LANES, LANE_PERIODS_PER_JOB // periods) // len(sites))
            numbers = range(draws.number if draws else 1)
            job = partial(planned_years, sites, stretches, strategy == "priority", draws)
            groups.append([partial(job, numbers[first : first + each]) for first in numbers[::each]])
        else:
            groups.append([partial(backtested_year, one, stretches, step_s) for one in sites])
    results = iter(sweep.run([job for group in groups for job in group]))
    years = []
    for (strategy, _, _), group in zip(runs, groups, strict=True):
        parts = [next(results) for _ in group]
        years.append(np.concatenate(parts, axis=1) if strategy in PLANNED else np.array(parts)[:, None])
    return years
