"""How much a run's result owes to the weather that it happened to meet."""

import math
from collections.abc import Sequence

import numpy as np

from controller.planning.schedule import Schedule
from controller.planning.summary import net_cost, summarise
from controller.series.series import DAY_S
from sim_hw.studies.resolution import part_of

# A run is cut into parts of whole days. With fewer than this, their scatter says too little.
PARTS = (4, 12)
# Nine in ten lie within so many standard errors: Student's t, for the 3 to 11 steps between the parts.
T_90 = (2.35, 2.13, 2.02, 1.94, 1.89, 1.86, 1.83, 1.81, 1.80)


def costs_by_part(schedule: Schedule, worth_per_stored_mwh: float) -> list[float]:
    """The net cost of equal parts of a run; none if it is too short.

    Stored energy counts where it is gained or spent. The demand charge belongs to no part.
    """
    schedule = schedule.detail or schedule
    series, battery = schedule.problem.series, schedule.problem.site.battery
    days = int((series.end_s - series.start_s) / DAY_S + 1e-6)
    days_each = max(1, round(days / PARTS[1]))
    count, rows = min(PARTS[1], days // days_each), round(days_each * DAY_S / series.step_s)
    costs = []
    for first in range(0, count * rows, rows) if count >= PARTS[0] else ():
        part = part_of(schedule, first, first + rows)
        spent_mwh = (part.problem.soc - part.soc[-1]) * battery.energy_kwh / 1000 if battery else 0.0
        cost = net_cost(summarise(part) | {"demand_cost": None}) + spent_mwh * worth_per_stored_mwh
        costs.append(float(cost) * len(series) / (count * rows))
    return costs


def spread_of(parts: Sequence[float]) -> float | None:
    """How far their sum would move, nine times in ten, in other weather of the same kind.

    The scatter is taken from each part to the next, so that the seasons do not count as chance.
    """
    if len(parts) < PARTS[0]:
        return None
    variance = float((np.diff(parts) ** 2).mean()) / 2
    return T_90[len(parts) - PARTS[0]] * math.sqrt(variance * len(parts))
