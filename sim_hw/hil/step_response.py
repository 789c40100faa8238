"""The measures of an answer to a step."""

import numpy as np

from controller.series.series import Floats

# A deviation of less than this share of the largest one is ripple, and not the way that the step went.
RIPPLE_SHARE = 0.1


def overshoot(values: Floats, final: float) -> float:
    """How far they pass `final`, on the other side from the one that they came from."""
    deviations = values - final
    first = np.argmax(np.abs(deviations) >= RIPPLE_SHARE * np.abs(deviations).max())
    return max(0.0, float((-np.sign(deviations[first]) * deviations[first:]).max()))


def settled_at_s(times_s: Floats, outside: np.typing.NDArray[np.bool_]) -> float | None:
    """The time from which no value is outside its band. None if the last one is."""
    if outside[-1]:
        return None
    return float(times_s[np.flatnonzero(outside)[-1] + 1 if outside.any() else 0])
