"""The series ahead, as far as the controller can know it."""

import math

import numpy as np

from controller.planning.request import PlanRequest
from controller.series.series import DAY_S, Floats, Series

# A day's weight in the daily shape falls by e in so long.
SHAPE_MEMORY_S = {"load_kw": 7 * DAY_S, "pv_kw": 7 * DAY_S, "price_per_mwh": 5 * DAY_S}
# The present departure from the usual fades by e in so long.
FADE_S = {"load_kw": 8 * 3600.0, "wind_kw": 16 * 3600.0, "pv_kw": 3 * 3600.0, "price_per_mwh": 12 * 3600.0}
SHAPE_BIN_S = 1800.0
# Until there is a past, a wind park gives this share of its rating. It counts as one day's evidence.
FIRST_WIND_SHARE = 0.3


class Forecast:
    """Learns each quantity's usual day from the site's own past. A provider's columns take over."""

    def __init__(self, request: PlanRequest) -> None:
        self._request, self._present = request, _present(request)
        self._shapes: dict[str, tuple[Floats, Floats]] = {}
        past, now_s = request.past, request.snapshot.utc_s
        for name in ("load_kw", "pv_kw"):
            if past is not None and (shape := _daily_shape(past, name)):
                self._shapes[name] = shape
        if wind := request.site.wind:
            seen_kw = np.zeros(0) if past is None else past["wind_kw"][np.isfinite(past["wind_kw"])]
            prior = DAY_S / past.step_s if past is not None else 1.0
            mean_kw = (seen_kw.sum() + prior * FIRST_WIND_SHARE * wind.rated_kw) / (len(seen_kw) + prior)
            self._shapes["wind_kw"] = np.array([0.0]), np.array([mean_kw])
        self._prices: Series | None = None
        if request.site.grid and request.prices is not None:
            known = request.prices.between(now_s - 4 * SHAPE_MEMORY_S["price_per_mwh"], now_s + 32 * DAY_S)
            if len(known) and (
                shape := _daily_shape(known.between(known.start_s, now_s + 2 * DAY_S), "price_per_mwh")
            ):
                self._prices, self._shapes["price_per_mwh"] = known, shape

    def usual(self, start_s: float, step_s: float, rows: int, provided: bool = True) -> Series:
        """What is usual at these times, past or future. The outlook adds the errors around it."""
        middles_s = start_s + (np.arange(rows) + 0.5) * step_s
        columns = {name: np.full(rows, value) for name, value in self._present.items()}
        columns |= {name: self._shape_at(name, middles_s) for name in self._shapes if name != "price_per_mwh"}
        series = Series(start_s, step_s, columns)
        return with_provided(series, self._request.forecast) if provided else series

    def expected(self, step_s: float, horizon_s: float) -> Series:
        """From the present period on: today's departure from the usual, fading."""
        now_s, site = self._request.snapshot.utc_s, self._request.site
        own = self.usual(now_s // step_s * step_s, step_s, max(1, round(horizon_s / step_s)), provided=False)
        ahead_s, columns = own.times_s - own.start_s, {}
        for name, rated in (("load_kw", None), ("wind_kw", site.wind), ("pv_kw", site.pv)):
            if name not in self._shapes or name not in self._present:
                continue
            departure_kw = (self._present[name] - own[name][0]) * np.exp(-ahead_s / FADE_S[name])
            if name == "pv_kw":
                # Clouds take a share of the sun that there is, and none at night.
                departure_kw *= np.minimum(1.0, (own[name] + 1) / (own[name][0] + 1))
            columns[name] = own[name] + departure_kw
            if rated:
                columns[name] = columns[name].clip(0, rated.rated_kw)
        return self.with_prices(with_provided(own.with_columns(**columns), self._request.forecast))

    def with_prices(self, series: Series) -> Series:
        """Published prices as far as they go, and then the usual day."""
        if self._prices is None:
            return series
        known, name = self._prices, "price_per_mwh"
        middles_s = series.times_s + series.step_s / 2
        last = known.between(known.end_s - 3 * 3600, known.end_s)
        departure = float((last[name] - self._shape_at(name, last.times_s + last.step_s / 2)).mean())
        fade = np.exp(-np.maximum(0.0, middles_s - known.end_s) / FADE_S[name])
        published = known.resampled(series.step_s, series.start_s, len(series))[name]
        covered = (series.times_s < known.end_s) & (series.times_s + series.step_s > known.start_s)
        guess = self._shape_at(name, middles_s) + departure * fade
        return series.with_columns(price_per_mwh=np.where(covered, published, guess))

    def _shape_at(self, name: str, times_s: Floats) -> Floats:
        values: Floats = np.interp(times_s - DAY_S * np.floor(times_s / DAY_S), *self._shapes[name])
        return values


def _daily_shape(series: Series, name: str) -> tuple[Floats, Floats] | None:
    """Times of the UTC day, wrapped at both ends, and a mean at each that favours recent days."""
    seen = np.isfinite(series[name])
    if not seen.any():
        return None
    middles_s, bins = series.times_s[seen] + series.step_s / 2, math.ceil(DAY_S / SHAPE_BIN_S)
    of_day_s = middles_s - DAY_S * np.floor(middles_s / DAY_S)
    places = (of_day_s / SHAPE_BIN_S).astype(np.intp)
    weights = np.exp((middles_s - middles_s[-1]) / SHAPE_MEMORY_S[name])
    total = np.bincount(places, weights, bins)
    times_s, values = (
        np.bincount(places, weights * each, bins)[total > 0] / total[total > 0]
        for each in (of_day_s, series[name][seen])
    )
    return (
        np.concatenate(([times_s[-1] - DAY_S], times_s, [times_s[0] + DAY_S])),
        np.concatenate((values[-1:], values, values[:1])),
    )


def persistence(request: PlanRequest, step_s: float, horizon_s: float) -> Series:
    """Things stay as they are measured now, except where a provider's forecast says otherwise."""
    rows, start_s = max(1, round(horizon_s / step_s)), request.snapshot.utc_s // step_s * step_s
    flat = {name: np.full(rows, value) for name, value in _present(request).items()}
    return with_provided(Series(start_s, step_s, flat), request.forecast)


def _present(request: PlanRequest) -> dict[str, float]:
    snapshot = request.snapshot
    present = {
        "load_kw": (snapshot.load_kw or 0.0) + snapshot.unseen_kw,
        "wind_kw": snapshot.wind.available_kw if snapshot.wind else None,
        "pv_kw": snapshot.pv.available_kw if snapshot.pv else None,
        "wind_speed_ms": snapshot.wind_speed_ms,
        "reserve_kw": snapshot.reserve_order_kw,
    }
    return {name: float(value) for name, value in present.items() if value is not None}


def with_provided(own: Series, provided: Series | None) -> Series:
    """A provider's columns take over in the periods that they cover."""
    if provided is None or provided.end_s <= own.start_s or provided.start_s >= own.end_s:
        return own
    theirs = provided.between(own.start_s, own.end_s).resampled(own.step_s, own.start_s, len(own))
    covered = (own.times_s + own.step_s > provided.start_s) & (own.times_s < provided.end_s)
    columns = {}
    for name in ("load_kw", "wind_kw", "pv_kw", "wind_speed_ms", "reserve_kw"):
        if name in theirs:
            values = theirs.demand_kw if name == "load_kw" else theirs[name]
            columns[name] = np.where(covered, values, own[name]) if name in own else values
    return own.with_columns(**columns)
