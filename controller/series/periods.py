"""Values that hold for periods of any length, with holes between them where nothing is known."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from controller.series.series import Floats, Ints, Series


class Periods(NamedTuple):
    """Where two overlap, the higher revision counts. Revision 0 means that the file states none."""

    start_s: Floats
    end_s: Floats
    values: Floats
    revision: Floats

    def where(self, keep: NDArray[np.bool_] | Ints | slice) -> "Periods":
        return Periods(*(field[keep] for field in self))

    def runs(self) -> list["Periods"]:
        """The stretches without a hole. The periods must be in order."""
        edges = [0, *(np.flatnonzero(self.start_s[1:] > self.end_s[:-1]) + 1), len(self.values)]
        return [self.where(slice(a, b)) for a, b in pairwise(edges) if b > a]

    @property
    def step_s(self) -> float:
        """The longest step on which every period starts and ends."""
        return int(np.gcd.reduce(np.rint((self.end_s - self.start_s) * 1000).astype(np.int64))) / 1000

    def as_series(self, name: str) -> Series:
        """For one run. Periods from files whose times are out of step are sampled, not cut ever finer."""
        start_s, span_s = float(self.start_s[0]), self.end_s[-1] - self.start_s[0]
        step_s = max(self.step_s, min(60.0, float(np.median(self.end_s - self.start_s))))
        middles_s = start_s + (np.arange(max(1, round(span_s / step_s))) + 0.5) * step_s
        return Series(
            start_s, step_s, {name: self.values[np.searchsorted(self.start_s, middles_s, "right") - 1]}
        )


def even_periods(start_s: float, step_s: float, values: ArrayLike, revision: float = 0) -> Periods:
    numbers = np.asarray(values, dtype=np.float64)
    edges_s = np.round(start_s + np.arange(len(numbers) + 1, dtype=np.float64) * step_s, 3)
    return Periods(edges_s[:-1], edges_s[1:], numbers, np.full(len(numbers), float(revision)))


class Conflict(NamedTuple):
    """Two parts, by their places, give different values for this time at the same revision."""

    utc_s: float
    first: int
    second: int


def merged(parts: Sequence[Periods]) -> tuple[Periods, Conflict | None]:
    """In order and without overlaps; of equal revisions, the later part counts. Also the first such case."""
    whole = Periods(*(np.concatenate(fields) for fields in zip(*parts, strict=True)))
    edges_s = np.unique(np.concatenate([whole.start_s, whole.end_s]))
    first = np.searchsorted(edges_s, whole.start_s)
    counts = np.searchsorted(edges_s, whole.end_s) - first
    periods = np.repeat(np.arange(len(first)), counts)
    pieces = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(len(periods))
    order = np.lexsort((whole.revision[periods], pieces))
    periods, pieces = periods[order], pieces[order]
    wins = np.diff(pieces, append=-1) != 0
    values, revision = whole.values[periods], whole.revision[periods]
    clashes = np.flatnonzero(
        ~wins[:-1] & wins[1:] & (np.diff(revision) == 0) & (np.abs(np.diff(values)) > 1e-6)
    )
    conflict = None
    if len(clashes):
        ends = np.cumsum([len(part.values) for part in parts])
        a, b = np.searchsorted(ends, periods[clashes[0] : clashes[0] + 2], side="right")
        conflict = Conflict(float(edges_s[pieces[clashes[0]]]), int(a), int(b))
    return Periods(edges_s[pieces[wins]], edges_s[pieces[wins] + 1], values[wins], revision[wins]), conflict
