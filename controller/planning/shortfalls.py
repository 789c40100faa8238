"""What a schedule could not do: how much, and when."""

from typing import NamedTuple

import numpy as np

from controller.control.reserve import TOLERANCE_KW
from controller.planning.schedule import Schedule


class Shortfall(NamedTuple):
    """An unbroken run of periods."""

    kind: str  # unserved, reserve, excess, soc_low or soc_high
    start_s: float
    end_s: float
    worst: float
    unit: str


def shortfalls(schedule: Schedule) -> list[Shortfall]:
    """Earliest first."""
    site, series = schedule.problem.site, schedule.problem.series
    amounts = [
        ("unserved", schedule.unserved_kw, "kW"),
        ("reserve", schedule.reserve_short_kw, "kW"),
        ("excess", schedule.dump_kw - (site.dump.rated_kw if site.dump else 0.0), "kW"),
    ]
    if battery := site.battery:
        # A period counts if it begins outside the range; a plan never leaves the range by itself.
        soc = np.concatenate(([schedule.problem.soc], schedule.soc[:-1]))
        amounts.append(("soc_low", (battery.soc_min - soc) * battery.energy_kwh, "kWh"))
        amounts.append(("soc_high", (soc - battery.soc_max) * battery.energy_kwh, "kWh"))
    found = []
    for kind, amount, unit in amounts:
        edges = np.flatnonzero(np.diff(amount > 2 * TOLERANCE_KW, prepend=False, append=False))
        for first, end in edges.reshape(-1, 2).tolist():
            start_s, end_s = (series.start_s + row * series.step_s for row in (first, end))
            found.append(Shortfall(kind, start_s, end_s, float(amount[first:end].max()), unit))
    return sorted(found, key=lambda shortfall: shortfall.start_s)
