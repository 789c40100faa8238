"""Verifies a schedule against the site file."""

import numpy as np

from controller.planning.schedule import Schedule


def violations(schedule: Schedule) -> list[str]:
    """What the schedule breaks, a line each."""
    supply_kw = schedule.genset_kw.sum(axis=1) + schedule.battery_kw + schedule.wind_kw + schedule.pv_kw
    supply_kw += schedule.problem.series["other_kw"] + schedule.unserved_kw
    error_kw = supply_kw - schedule.load_kw - schedule.export_kw - schedule.dump_kw
    return [f"period {row + 1}: power does not balance" for row in np.flatnonzero(np.abs(error_kw) > 0.5)]
