"""Tidy arrays on an even time step."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controller.site.column_units import QUANTITIES

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

DAY_S = 86400
COLUMNS = tuple(QUANTITIES)
PRICE, IMPORT_PRICE = PRICES = ("price_per_mwh", "import_price_per_mwh")


@dataclass(frozen=True)
class Series:
    """Each row holds for `step_s` from its time. Times are seconds since 1970, UTC."""

    start_s: float
    step_s: float
    columns: Mapping[str, Floats]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Floats:
        """A column, or zeros if there is none."""
        return self.columns[name] if name in self.columns else np.zeros(len(self))

    @property
    def end_s(self) -> float:
        return self.start_s + len(self) * self.step_s

    @property
    def times_s(self) -> Floats:
        return self.start_s + np.arange(len(self), dtype=np.float64) * self.step_s

    @property
    def demand_kw(self) -> Floats:
        """The load less the generation that cannot be steered."""
        return self["load_kw"] - self["other_kw"]

    @property
    def net_kw(self) -> Floats:
        """The demand less all the wind and PV that is available."""
        return self.demand_kw - self["wind_kw"] - self["pv_kw"]

    def row_at(self, utc_s: float) -> int:
        return math.floor((utc_s - self.start_s) / self.step_s + 1e-9)

    def value_at(self, name: str, utc_s: float) -> float | None:
        row, values = self.row_at(utc_s), self.columns.get(name)
        return values.item(row) if values is not None and 0 <= row < len(values) else None

    def between(self, start_s: float, end_s: float) -> "Series":
        """The rows that overlap this span, without copying. There may be none."""
        first = min(len(self), max(0, self.row_at(start_s)))
        last = max(first, math.ceil((min(end_s, self.end_s) - self.start_s) / self.step_s - 1e-9))
        return self.rows(first, last)

    def rows(self, first: int, last: int) -> "Series":
        """From the first up to the last or the end, without copying."""
        columns = {name: values[first:last] for name, values in self.columns.items()}
        return Series(self.start_s + first * self.step_s, self.step_s, columns)

    def with_columns(self, **columns: Floats) -> "Series":
        return Series(self.start_s, self.step_s, {**self.columns, **columns})

    def resampled(self, step_s: float, start_s: float | None = None, rows: int | None = None) -> "Series":
        """Means over other periods, so that energy is kept. Outside its span, the nearest row holds.

        By default the periods cover the series, to the nearest whole one.
        """
        start_s = self.start_s if start_s is None else start_s
        rows = max(1, round((self.end_s - start_s) / step_s)) if rows is None else rows
        if (start_s, step_s, rows) == (self.start_s, self.step_s, len(self)):
            return self
        edges = (start_s - self.start_s + np.arange(rows + 1) * step_s) / self.step_s
        first = np.clip(np.floor(edges[:-1] + 1e-9), 0, len(self) - 1).astype(np.int64)
        last = np.clip(np.ceil(edges[1:] - 1e-9) - 1, 0, len(self) - 1).astype(np.int64)
        offset, mixed = first[0], np.flatnonzero(last > first)
        columns = {}
        for name, values in self.columns.items():
            means = values[first]
            if len(mixed):
                low, high = first[mixed], last[mixed]
                sums = np.cumsum(values[offset : last[-1] + 1])
                whole = sums[high - 1 - offset] - sums[low - offset]
                parts = values[low] * (low + 1 - edges[mixed]) + values[high] * (edges[mixed + 1] - high)
                means[mixed] = (whole + parts) * self.step_s / step_s
            columns[name] = means
        return Series(start_s, step_s, columns)
