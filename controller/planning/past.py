"""The site's own past, as the forecaster may see it: what was measured, and what had been forecast."""

import math

import numpy as np

from controller.control.snapshot import Snapshot
from controller.series.series import DAY_S, Series

PERIOD_S = 600.0
KEPT_S = 56 * DAY_S
COLUMNS = ("load_kw", "wind_kw", "pv_kw")
# What a provider said of each period is kept as it stood this long before.
LEADS_S = (0.0, 6 * 3600.0, 12 * 3600.0, 24 * 3600.0)
FORECAST_COLUMNS = (*COLUMNS, "wind_speed_ms")
HEARD_EVERY_S = 3600.0


def forecast_column(name: str, lead_s: float) -> str:
    return f"{name} {lead_s / 3600:g} h ahead"


class Past:
    """Means over finished periods. Renewables are as available, so curtailment does not read as poor weather.

    NaN marks what was not measured.
    """

    def __init__(self, cycle_s: float) -> None:
        self._step_s = max(PERIOD_S, cycle_s)
        self._kept = math.ceil(KEPT_S / self._step_s)
        self._names = list(COLUMNS)
        self._values = np.empty((len(COLUMNS), 0))
        self._heard: list[tuple[float, Series]] = []
        self._rows = 0
        self._period: int | None = None
        self._sums = [0.0] * len(COLUMNS)
        self._counts = [0] * len(COLUMNS)

    def add(self, snapshot: Snapshot) -> None:
        period = int(snapshot.utc_s // self._step_s)
        if period != self._period:
            self._close(period)
        wind, pv = snapshot.wind, snapshot.pv
        load_kw = snapshot.load_kw
        load_kw = None if load_kw is None or snapshot.is_load_guessed else load_kw + snapshot.unseen_kw
        values = (load_kw, wind.available_kw if wind else None, pv.available_kw if pv else None)
        for column, value in enumerate(values):
            if value is not None:
                self._sums[column] += value
                self._counts[column] += 1

    def hear(self, utc_s: float, forecast: Series | None) -> None:
        """Note a provider's forecast as it stands now, to be compared with what happens."""
        if forecast is None:
            return
        heard, hour = self._heard, utc_s // HEARD_EVERY_S
        while heard and (heard[-1][0] > utc_s or (len(heard) > 1 and heard[-2][0] // HEARD_EVERY_S == hour)):
            heard.pop()
        heard.append((utc_s, forecast))
        while len(heard) > 1 and heard[1][0] < utc_s - LEADS_S[-1] - self._step_s:
            heard.pop(0)
        for name in FORECAST_COLUMNS:
            if name in forecast and forecast_column(name, 0.0) not in self._names:
                self._names += [forecast_column(name, lead_s) for lead_s in LEADS_S]
                self._values = np.vstack(
                    [self._values, np.full((len(LEADS_S), self._values.shape[1]), np.nan)]
                )

    def series(self) -> Series | None:
        if self._period is None or self._rows == 0:
            return None
        values = self._values[:, max(0, self._rows - self._kept) : self._rows]
        start_s = (self._period - values.shape[1]) * self._step_s
        return Series(start_s, self._step_s, dict(zip(self._names, values, strict=True)))

    def restore(self, series: Series) -> None:
        """Carry on from what `series` returned before a restart."""
        if series.step_s == self._step_s:
            heard = [name for name in FORECAST_COLUMNS if forecast_column(name, 0.0) in series]
            names = [*COLUMNS, *[forecast_column(name, lead_s) for name in heard for lead_s in LEADS_S]]
            self._names, self._values = names, np.array([series[name] for name in names])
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
                self._values = np.hstack([kept, np.full((len(kept), self._kept), np.nan)])
                self._rows = kept.shape[1]
            means = [total / n if n else np.nan for total, n in zip(self._sums, self._counts, strict=True)]
            self._values[: len(COLUMNS), self._rows] = means
            if self._heard:
                self._note_forecasts((period - passed) * self._step_s)
            self._rows += passed
        self._period, self._sums, self._counts = period, [0.0] * len(COLUMNS), [0] * len(COLUMNS)

    def _note_forecasts(self, start_s: float) -> None:
        end_s = start_s + self._step_s
        for lead_s in LEADS_S:
            known = next((series for at_s, series in reversed(self._heard) if at_s < end_s - lead_s), None)
            if known is None or not len(known := known.between(start_s, end_s)):
                continue
            for name in FORECAST_COLUMNS:
                if name in known:
                    values = known.demand_kw if name == "load_kw" else known[name]
                    row = self._names.index(forecast_column(name, lead_s))
                    self._values[row, self._rows] = values.sum() / len(values)
