"""Backward recursion over the set-up, the forecast's error and the energy stored."""

from collections.abc import Callable

import numpy as np

from controller.planning.optimal.periods import Periods, Stretch
from controller.series.series import Floats

# Options are worked out for about this many states at a time, which bounds the memory.
CHUNK_STATES = 30_000


def backward(
    periods: Periods,
    stretch: Stretch,
    values: Floats,
    after_choosing: Callable[[Floats], Floats] | None = None,
) -> list[Floats]:
    """The cost ahead by [set-up, error, level]: from the stretch's start, and then from each period's end.

    `values` is that from its end, once the next error is known.
    """
    after_choosing, is_late = after_choosing or periods.after_choosing, stretch.is_late
    places = np.arange(values.size, dtype=float).reshape(values.shape)
    chunk, ahead, rises = max(1, CHUNK_STATES // values.size), [], np.zeros(values.shape)
    for first in reversed(range(0, len(stretch.usual), chunk)):
        part = stretch.rows(first, first + chunk)
        options = periods.options(part)
        shape = (len(part.usual), 1, *values.shape)
        least, most = np.broadcast_to(options.least, shape), np.broadcast_to(options.most, shape)
        for row in reversed(range(shape[0])):
            ahead.append(values := stretch.chances @ values)
            if is_late:
                values = after_choosing(values)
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
            if not is_late:
                values = after_choosing(values)
            if options.surprise_cost is not None:
                values = values + options.surprise_cost[row, 0]
    return [values, *reversed(ahead)]
