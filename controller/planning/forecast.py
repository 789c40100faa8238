"""The series ahead, as far as the controller can know it."""

import math

import numpy as np

from controller.planning.past import FORECAST_COLUMNS, LEADS_S, PERIOD_S, forecast_column
from controller.planning.price_forecast import PriceForecast
from controller.planning.request import PlanRequest
from controller.planning.usual_day import UsualDay, offset_s
from controller.planning.wind_curve import WindCurve
from controller.series.series import DAY_S, Floats, Series

# A day's weight in the usual day falls by e in so long.
LOAD_MEMORY_S, PV_MEMORY_S = 14 * DAY_S, 7 * DAY_S
# The present departure from the usual fades by e in so long.
FADE_S = {"load_kw": 8 * 3600.0, "wind_kw": 16 * 3600.0, "pv_kw": 3 * 3600.0}
# Until there is a past, a wind park gives this share of its rating. It counts as one day's evidence.
FIRST_WIND_SHARE = 0.3
# Until a day has been seen, PV gives this share at noon, which the clocks put about so late.
FIRST_PV_SHARE, FIRST_NOON_LATE_S = 0.4, 1800.0
SUN_AHEAD_S = 4 * 3600.0
LONGEST_FORECAST_S = 16 * DAY_S


class Forecast:
    """Learns each quantity's usual day from the site's own past. A provider's columns take over."""

    def __init__(self, request: PlanRequest) -> None:
        self._request, self._flat = request, _present(request)
        self._days: dict[str, UsualDay] = {}
        site, past = request.site, request.past
        if not site.grid or site.grid.peak_load_kw or self._flat["load_kw"]:
            self._days["load_kw"] = UsualDay(*_whole_day(request, "load_kw"), LOAD_MEMORY_S, site.zone)
        if site.pv:
            self._days["pv_kw"] = UsualDay(*_whole_day(request, "pv_kw"), PV_MEMORY_S)
        if site.wind:
            seen_kw = np.zeros(0) if past is None else past["wind_kw"][np.isfinite(past["wind_kw"])]
            prior = DAY_S / past.step_s if past is not None else 1.0
            first_kw = FIRST_WIND_SHARE * site.wind.rated_kw
            self._flat["wind_kw"] = (seen_kw.sum() + prior * first_kw) / (len(seen_kw) + prior)
        self.wind_curve = _wind_curve(request)
        self.with_prices = PriceForecast(site, request.prices, request.snapshot.utc_s).added_to

    def usual(self, start_s: float, step_s: float, rows: int, provided: bool = True) -> Series:
        """What is usual at these times, past or future. The outlook adds the errors around it."""
        middles_s = start_s + (np.arange(rows) + 0.5) * step_s
        columns = {name: np.full(rows, value) for name, value in self._flat.items()}
        columns |= {name: day.at(middles_s) for name, day in self._days.items()}
        if provided and self.wind_curve:
            columns["wind_kw"] = self.wind_curve.power_kw(middles_s, np.zeros(1))[:, 0]
        series = Series(start_s, step_s, columns)
        return with_provided(series, self._request.forecast) if provided else series

    def setting_share(self, times_s: Floats) -> Floats:
        """How much of the sun will soon be gone. That much of its error says nothing of later hours."""
        sun = self._days["pv_kw"]
        left: Floats = (sun.at(times_s + SUN_AHEAD_S) + 1) / (sun.at(times_s).clip(0.0) + 1)
        return np.clip(1 - left, 0.0, 1.0)

    def expected(self, step_s: float, horizon_s: float) -> Series:
        """From the present period on: today's departure from the usual, fading."""
        now_s, site = self._request.snapshot.utc_s, self._request.site
        own = self.usual(now_s // step_s * step_s, step_s, max(1, round(horizon_s / step_s)), provided=False)
        ahead_s, columns, present = own.times_s - own.start_s, {}, _present(self._request)
        for name, rated in (("load_kw", None), ("wind_kw", site.wind), ("pv_kw", site.pv)):
            if name not in present:
                continue
            usual_kw, fade_s = own[name], FADE_S[name]
            if name == "wind_kw" and self.wind_curve:
                usual_kw = self.usual(own.start_s, step_s, len(own))[name]
                fade_s = FADE_S["pv_kw"]
            departure_kw = (present[name] - usual_kw[0]) * np.exp(-ahead_s / fade_s)
            if name == "pv_kw":
                # Clouds take a share of the sun that there is, and none at night.
                departure_kw *= np.minimum(1.0, (usual_kw + 1) / (usual_kw[0] + 1))
            columns[name] = usual_kw + departure_kw
            if rated:
                columns[name] = columns[name].clip(0, rated.rated_kw)
        return self.with_prices(with_provided(own.with_columns(**columns), self._request.forecast))


def _whole_day(request: PlanRequest, name: str) -> tuple[Floats, Floats]:
    """The times and values measured. Until they span a day, a guess stands in for the hours before them."""
    site, past, now_s = request.site, request.past, request.snapshot.utc_s
    times_s, values, step_s = np.zeros(0), np.zeros(0), PERIOD_S
    if past is not None:
        seen, step_s = np.isfinite(past[name]), past.step_s
        times_s, values = past.times_s[seen] + step_s / 2, past[name][seen]
    first_s, last_s = (times_s[0], times_s[-1]) if len(times_s) else (now_s + step_s / 2, now_s - step_s / 2)
    before_s = np.arange(last_s - DAY_S + step_s, first_s - step_s / 2, step_s)
    if name == "pv_kw" and site.pv:
        sun = -np.cos(2 * np.pi * (before_s + offset_s(site.zone, now_s) - FIRST_NOON_LATE_S) / DAY_S)
        guesses = FIRST_PV_SHARE * site.pv.rated_kw * np.maximum(0.0, sun)
    else:
        guesses = np.full(len(before_s), values.mean() if len(values) else _present(request)[name])
    return np.append(before_s, times_s), np.append(guesses, values)


def as_forecast(request: PlanRequest, name: str, lead_s: float) -> Floats:
    """For each row of the past, what the provider said so long before. NaN where it said nothing."""
    past, provided, column = request.past, request.forecast, forecast_column(name, lead_s)
    if past is None:
        return np.zeros(0)
    said = past[column] if column in past else np.full(len(past), np.nan)
    if lead_s or provided is None or name not in provided or provided.start_s >= past.end_s:
        return said
    # A forecast that reaches back fills in for the time before the controller was listening.
    unknown = Series(past.start_s, past.step_s, {name: said})
    return (
        np.where(np.isnan(said), with_provided(unknown, provided)[name], said)
        if np.isnan(said).any()
        else said
    )


def _wind_curve(request: PlanRequest) -> WindCurve | None:
    """Where a provider forecasts the wind's speed and not the park's power."""
    park, past, provided, now_s = request.site.wind, request.past, request.forecast, request.snapshot.utc_s
    if park is None or provided is None or "wind_speed_ms" not in provided or "wind_kw" in provided:
        return None
    if provided.end_s <= now_s:
        return None
    step_s = max(PERIOD_S, request.site.control.cycle_s) if past is None else past.step_s
    start_s = now_s // step_s * step_s if past is None else past.end_s
    rows = max(2, math.ceil((min(provided.end_s, now_s + LONGEST_FORECAST_S) - start_s) / step_s))
    unknown = np.full(rows, np.nan)
    ahead_ms = with_provided(Series(start_s, step_s, {"wind_speed_ms": unknown}), provided)["wind_speed_ms"]
    speeds_ms = [
        np.append(as_forecast(request, "wind_speed_ms", lead_s), unknown if lead_s else ahead_ms).clip(0.0)
        for lead_s in LEADS_S
    ]
    power_kw = unknown if past is None else np.append(past["wind_kw"], unknown)
    times_s = start_s + (np.arange(rows - len(power_kw), rows) + 0.5) * step_s
    return WindCurve(park, times_s, power_kw, speeds_ms, now_s)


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
    for name in (*FORECAST_COLUMNS, "reserve_kw"):
        if name in theirs:
            values = theirs.demand_kw if name == "load_kw" else theirs[name]
            columns[name] = np.where(covered, values, own[name]) if name in own else values
    return own.with_columns(**columns)
