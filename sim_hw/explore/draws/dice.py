"""Random numbers that read well in a scenario file."""

import random
from collections.abc import Mapping
from typing import TypeVar

T = TypeVar("T")


class Dice(random.Random):
    def chance(self, share: float) -> bool:
        return self.random() < share

    def weighted(self, weights: Mapping[T, float]) -> T:
        return self.choices(list(weights), list(weights.values()))[0]

    def between(self, low: float, high: float) -> float:
        return short(self.uniform(low, high))


def short(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")
