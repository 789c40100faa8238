"""A datasheet's fuel table as the quadratic that dispatch and the planners work with."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from controller.site.section import LARGEST

_SHAPE = "give rows of kW and litres an hour, as [[50, 16.3], [100, 27.6]]"


def fitted(rows: list[Any]) -> tuple[float, float, float]:
    """a, b and c, with the least relative error. Two rows give a straight line."""
    for number, row in enumerate(rows, 1):
        if not (isinstance(row, list) and len(row) == 2 and all(map(_is_amount, row))):
            raise ValueError(f"row {number} is {row!r:.40}; {_SHAPE}")
        if row[1] <= 0:
            raise ValueError(f"row {number} burns nothing; a running genset burns fuel even with no load")
    if len(rows) < 2:
        raise ValueError(f"needs at least two rows; {_SHAPE}")
    for (low_kw, low_l), (high_kw, high_l) in pairwise(sorted(rows)):
        if low_kw == high_kw:
            raise ValueError(f"has two rows for {low_kw:g} kW; remove one")
        if high_l <= low_l:
            raise ValueError(
                f"burns no more at {high_kw:g} kW than at {low_kw:g} kW; give litres an hour, not a kWh"
            )
    power_kw, litres = np.array(rows, dtype=np.float64).T
    terms = np.polynomial.polynomial.polyfit(power_kw, litres, min(2, len(rows) - 1), w=1 / litres)
    a, b, c = [*terms.tolist(), 0.0][:3]
    # Rows on a straight line leave only rounding in c, and its sign would make the curve concave.
    return a, b, 0.0 if abs(c) * power_kw.max() ** 2 < 1e-9 * litres.max() else c


def _is_amount(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value) and 0 <= value <= LARGEST
