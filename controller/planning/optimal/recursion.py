"""Backward recursion over the forecast's error, the gensets online and the energy stored."""

from typing import NamedTuple

import numpy as np

from controller.planning.optimal.periods import Periods
from controller.series.series import Floats, Series

# Options are worked out for about this many states at a time, which bounds the memory.
CHUNK_STATES = 30_000


class Stretch(NamedTuple):
    """Periods of one length."""

    usual: Series
    errors_kw: Floats
    chances: Floats  # [error, next error]
    delay_s: float  # of a start; if there is one, a fleet is chosen a period before its error is known


def backward(periods: Periods, stretch: Stretch, switch_costs: Floats, values: Floats) -> list[Floats]:
    """The cost ahead by [fleet, error, level]: from the stretch's start, and then from each period's end.

    `values` is that from its end, once the next error is known. `switch_costs` is [fleet, next fleet].
    """
    usual, errors_kw, chances, delay_s = stretch
    switches = switch_costs.T[:, :, None, None]
    places = np.arange(values.size, dtype=float).reshape(values.shape)
    chunk, ahead, rises = max(1, CHUNK_STATES // values.size), [], np.zeros(values.shape)
    for first in reversed(range(0, len(usual), chunk)):
        part = usual.rows(first, first + chunk)
        options = periods.options(part, errors_kw, delay_s)
        least, most = (np.broadcast_to(bound, (len(part), 1, *values.shape)) for bound in options[3:])
        for row in reversed(range(len(part))):
            ahead.append(values := chances @ values)
            if delay_s:
                values = (switches + values[:, None]).min(axis=0)
            move = np.minimum(np.maximum(options.move[row], least[row]), most[row])
            # Between two levels the cost ahead is a straight line. No move may round past the floor.
            after = move + places + 1e-9
            below = after.astype(np.intp)
            np.subtract(values[:, :, 1:], values[:, :, :-1], out=rises[:, :, :-1])
            after -= below
            after *= rises.take(below)
            after += values.take(below)
            move *= options.cost_per_level[row]
            values = (after + move).min(axis=0) + options.idle_cost[row, 0]
            if not delay_s and len(values) > 1:
                values = (switches + values[:, None]).min(axis=0)
    return [values, *reversed(ahead)]
