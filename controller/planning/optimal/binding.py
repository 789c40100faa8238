"""What it costs that a start cannot be taken back until the minimum up time has passed.

Timers would multiply the states. Instead, a change that starts the first unit of a kind is charged the regret
of each period in which the new fleet can only grow. A further unit binds nothing, as its older twin may stop.
"""

import numpy as np

from controller.planning.optimal.island_periods import IslandPeriods
from controller.planning.optimal.periods import Stretch
from controller.series.series import Floats


class Binding:
    def __init__(self, periods: IslandPeriods, stretch: Stretch) -> None:
        specs, counts = [unit.spec for unit in periods.fleets.kinds], np.array(periods.fleets.counts)
        bound_s = float(np.mean([spec.min_up_s for spec in specs]))
        binds = ((counts[:, None] > 0) & (counts[None] == 0)).any(axis=2)
        # The chance that a fleet is still bound in the next period.
        self.staying = max(0.0, 1 - stretch.usual.step_s / max(bound_s, 1.0)) if binds.any() else 0.0
        self._periods, self._chances = periods, stretch.chances
        self._free_costs, self._growing_costs = (
            np.where(np.expand_dims(allowed, (2, 3)), periods.switch_costs, np.inf)
            for allowed in (~binds, (counts[:, None] >= counts[None]).all(axis=2))
        )
        self._regrets: Floats | None = None
        self.costs: list[Floats] = []  # of being bound to each fleet, by period from the last to the first

    def after_choosing(self, costs: Floats) -> Floats:
        """Call it for each period, from the last to the first."""
        bound = 0 * costs if self._regrets is None else self.staying * (self._chances @ self._regrets)
        free, growing = (
            (each + costs[:, None]).min(axis=0) for each in (self._free_costs, self._growing_costs)
        )
        least: Floats = np.minimum(free, self._periods.after_choosing(costs + bound))
        self._regrets = np.maximum(0.0, growing - least) + bound
        self.costs.append(bound)
        return least
