"""The site's own past, as the forecaster may see it: built from snapshots and from nothing else."""

import math

import numpy as np

from controller.control.snapshot import Snapshot
from controller.series.series import DAY_S, Series

PERIOD_S = 600.0
KEPT_S = 56 * DAY_S
COLUMNS = ("load_kw", "wind_kw", "pv_kw")


class Past:
    """Means over finished periods. Renewables are as available, so curtailment does not read as poor weather.

    NaN marks what was not measured.
    """

    def __init__(self, cycle_s: float) -> None:
        self._step_s = max(PERIOD_S, cycle_s)
        self._kept = math.ceil(KEPT_S / self._step_s)
        self._values = np.empty((len(COLUMNS), 0))
        self._rows = 0
        self._period: int | None = None
        self._sums = [0.0] * len(COLUMNS)
        self._counts = [0] * len(COLUMNS)

    def add(self, snapshot: Snapshot) -> None:
        period = int(snapshot.utc_s // self._step_s)
        if period != self._period:
            self._close(period)
        wind, pv = snapshot.wind, snapshot.pv
        load_kw = None if snapshot.load_kw is None else snapshot.load_kw + snapshot.unseen_kw
        values = (load_kw, wind.available_kw if wind else None, pv.available_kw if pv else None)
        for column, value in enumerate(values):
            if value is not None:
                self._sums[column] += value
                self._counts[column] += 1

    def series(self) -> Series | None:
        if self._period is None or self._rows == 0:
            return None
        values = self._values[:, max(0, self._rows - self._kept) : self._rows]
        start_s = (self._period - values.shape[1]) * self._step_s
        return Series(start_s, self._step_s, dict(zip(COLUMNS, values, strict=True)))

    def restore(self, series: Series) -> None:
        """Carry on from what `series` returned before a restart."""
        if series.step_s == self._step_s:
            self._values = np.array([series[name] for name in COLUMNS])
            self._rows, self._period = len(series), round(series.end_s / self._step_s)

    def _close(self, period: int) -> None:
        passed = 0 if self._period is None else period - self._period
        if not 0 < passed < self._kept:
            # The clock has jumped. Keep what is still in the past.
            rows = max(0, self._rows + passed) if passed < 0 else 0
            self._values, self._rows = self._values[:, :rows].copy(), rows
        else:
            if self._rows + passed > self._values.shape[1]:
                # A fresh array, so that a series handed out earlier never changes.
                kept = self._values[:, max(0, self._rows - self._kept) : self._rows]
                self._values = np.hstack([kept, np.full((len(COLUMNS), self._kept), np.nan)])
                self._rows = kept.shape[1]
            means = [total / n if n else np.nan for total, n in zip(self._sums, self._counts, strict=True)]
            self._values[:, self._rows] = means
            self._rows += passed
        self._period, self._sums, self._counts = period, [0.0] * len(COLUMNS), [0] * len(COLUMNS)
