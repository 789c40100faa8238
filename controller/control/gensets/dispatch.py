"""Economic dispatch: the cheapest way for a set of online gensets to carry a total."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import pairwise, product

from controller.site.gensets import Curve

Outputs = tuple[float, ...]

# Bends a straight curve just enough that equal units share equally.
_LEAST_CURVATURE = 1e-12


class Fleet:
    """A set of online gensets. Get one from `fleet_of`."""

    def __init__(self, curves: tuple[Curve, ...]) -> None:
        self.curves = curves
        self.min_kw = sum(curve.min_kw for curve in curves)
        self.max_kw = sum(curve.max_kw for curve in curves)
        self.largest_kw = max((curve.max_kw for curve in curves), default=0.0)

    def outputs(self, total_kw: float) -> Outputs:
        """Each unit's power. The total is first brought into the fleet's range."""
        if total_kw <= self.min_kw:
            return tuple([curve.min_kw for curve in self.curves])
        candidates = []
        for low_kw, high_kw, lows, highs in self._segments:
            if low_kw <= total_kw <= high_kw:
                share = (total_kw - low_kw) / (high_kw - low_kw)
                candidates.append(tuple([a + share * (b - a) for a, b in zip(lows, highs, strict=True)]))
        if not candidates:
            return tuple([curve.max_kw for curve in self.curves])
        return candidates[0] if len(candidates) == 1 else min(candidates, key=self.cost_of)

    def cost_of(self, outputs: Outputs) -> float:
        return sum([curve.cost_per_h(kw) for curve, kw in zip(self.curves, outputs, strict=True)])

    def cost_per_h(self, total_kw: float) -> float:
        return self.cost_of(self.outputs(total_kw))

    @cached_property
    def _segments(self) -> list[tuple[float, float, Outputs, Outputs]]:
        """Straight stretches along which all units off their limits have the same incremental cost."""
        prices = sorted({_slope(curve, kw) for curve in self.curves for kw in (curve.min_kw, curve.max_kw)})
        segments = []
        for pinned in self._pinnings():
            points = [
                tuple(pinned.get(index, _output(curve, price)) for index, curve in enumerate(self.curves))
                for price in prices
            ]
            for pair in pairwise(points):
                lows, highs = sorted(pair, key=sum)
                if sum(highs) > sum(lows):
                    segments.append((sum(lows), sum(highs), lows, highs))
        return segments

    def _pinnings(self) -> Iterator[dict[int, float]]:
        """At the optimum, all concave units but at most one stand at a limit. These are the ways."""
        concave = [index for index, curve in enumerate(self.curves) if curve.c < 0]
        for free in [None, *{self.curves[index]: index for index in concave}.values()]:
            others = [index for index in concave if index != free]
            alike = Counter(self.curves[index] for index in others)
            for at_max in product(*(range(count + 1) for count in alike.values())):
                left = dict(zip(alike, at_max, strict=True))
                pinned = {}
                for index in others:
                    curve = self.curves[index]
                    pinned[index] = curve.max_kw if left[curve] > 0 else curve.min_kw
                    left[curve] -= 1
                yield pinned


@lru_cache(maxsize=4096)
def fleet_of(curves: tuple[Curve, ...]) -> Fleet:
    return Fleet(curves)


def raised(fleet: Fleet, min_kw: float) -> Fleet:
    """The fleet with at least this minimum, in whole kW so that few such fleets are ever made."""
    if min_kw <= fleet.min_kw or fleet.max_kw == fleet.min_kw:
        return fleet
    share = (min_kw - fleet.min_kw) / (fleet.max_kw - fleet.min_kw)
    floors_kw = [min(c.max_kw, math.ceil(c.min_kw + share * (c.max_kw - c.min_kw))) for c in fleet.curves]
    return fleet_of(tuple([c._replace(min_kw=kw) for c, kw in zip(fleet.curves, floors_kw, strict=True)]))


def _slope(curve: Curve, power_kw: float) -> float:
    return curve.b + 2 * (curve.c or _LEAST_CURVATURE) * power_kw


def _output(curve: Curve, price: float) -> float:
    at_min, at_max = _slope(curve, curve.min_kw), _slope(curve, curve.max_kw)
    share = (price - at_min) / (at_max - at_min) if at_max != at_min else 0.0
    return curve.min_kw + min(1.0, max(0.0, share)) * (curve.max_kw - curve.min_kw)
