"""Prices ahead: those published as far as they go, and then the usual day or the site's tariff."""

import numpy as np

from controller.planning.usual_day import UsualDay
from controller.series.import_prices import import_prices
from controller.series.series import DAY_S, IMPORT_PRICE, PRICE, Floats, Series
from controller.site.model import Site

# A day's weight in the usual day falls by e in so long. Tariffs keep to the clocks and to the week.
MEMORY_S = {PRICE: 5 * DAY_S, IMPORT_PRICE: 7 * DAY_S}
# The last prices' departure from the usual fades by e in so long.
FADE_S = 12 * 3600.0
LAST_S = 3 * 3600.0
# With no price at all, a site's own load is taken to cost enough to be served from stored surplus.
ASSUMED_PER_MWH, ASSUMED_IN_WEAR = 150.0, 3.0


class PriceForecast:
    def __init__(self, site: Site, prices: Series | None, now_s: float) -> None:
        self._site = site
        self._known: dict[str, tuple[Series, UsualDay, float]] = {}
        if site.grid is None or prices is None:
            return
        for name, memory_s in MEMORY_S.items():
            known = prices.between(now_s - 4 * memory_s, now_s + 32 * DAY_S)
            if name not in known or not (rows := np.flatnonzero(np.isfinite(known[name]))).size:
                continue
            known = Series(known.start_s, known.step_s, {name: known[name]}).rows(rows[0], rows[-1] + 1)
            middles_s, values = known.times_s + known.step_s / 2, known[name]
            seen = np.isfinite(values)
            if not (recent := seen & (middles_s < now_s + 2 * DAY_S)).any():
                continue
            day = UsualDay(middles_s[recent], values[recent], memory_s, None if name == PRICE else site.zone)
            if not seen.all():
                known = known.with_columns(**{name: np.where(seen, values, day.at(middles_s))})
            last = slice(-max(1, round(LAST_S / known.step_s)), None)
            self._known[name] = known, day, float((known[name][last] - day.at(middles_s[last])).mean())

    def added_to(self, series: Series) -> Series:
        columns: dict[str, Floats] = {}
        if (tariff := import_prices(self._site, series)) is not None:
            columns[IMPORT_PRICE] = tariff
        middles_s = series.times_s + series.step_s / 2
        for name, (known, day, departure) in self._known.items():
            fade = np.exp(-np.maximum(0.0, middles_s - known.end_s) / FADE_S)
            guess = columns[name] if name in columns else day.at(middles_s) + departure * fade
            published = known.resampled(series.step_s, series.start_s, len(series))[name]
            covered = (series.times_s < known.end_s) & (series.times_s + series.step_s > known.start_s)
            columns[name] = np.where(covered, published, guess)
        grid, battery = self._site.grid, self._site.battery
        if grid and grid.peak_load_kw and not columns:
            price = max(ASSUMED_PER_MWH, ASSUMED_IN_WEAR * battery.wear_per_mwh if battery else 0.0)
            columns[IMPORT_PRICE] = np.full(len(series), price)
        return series.with_columns(**columns)
