"""The forecast's measured error, as a Markov chain: from each size of error, the chance of each next one."""

import math
from statistics import NormalDist

import numpy as np

from controller.planning.fleets import Indexes
from controller.planning.forecast import Forecast, as_forecast
from controller.planning.past import COLUMNS, LEADS_S, PERIOD_S
from controller.planning.request import PlanRequest
from controller.planning.wind_curve import WindCurve
from controller.series.series import DAY_S, Floats, Series

# Until there is a past: the change in ten minutes, as shares of the renewables' rating and of the load.
FIRST_RENEWABLE_SHARE = 0.05
FIRST_LOAD_SHARE = 0.03
FIRST_WEIGHT = 12
# Until days have been seen, the sun's deviation as a share of what is usual.
FIRST_CLOUD_SHARE = 0.3
# Of an error that the wind cannot explain, so many of the sun's and the load's deviations are believed.
DEVIATIONS = 2.0
LOAD_DEVIATIONS = 1.0
# Each size of error starts with this many imagined observations, in which it fades by e in so long.
PRIOR_WEIGHT = 4.0
OWN_FADE_S = 12 * 3600.0
PROVIDED_FADE_S = 3 * 3600.0
# Errors in deviations are near normal, so the imagined ones are worth more.
SCORED_PRIOR_WEIGHT = 20.0
# Sizes are spread evenly until there are about this many observations to say where errors are common.
DAY_ROWS = 144
_DRAWS = np.array([NormalDist().inv_cdf((k + 0.5) / 16) for k in range(16)])


def spread_of(request: PlanRequest, forecast: Forecast) -> "Spread":
    if forecast.wind_curve:
        return ScoredSpread(request, forecast, forecast.wind_curve)
    return (ProvidedSpread if _is_provided(request) else Spread)(request, forecast)


class Spread:
    """The error is the load less available renewables, as measured, less what `Forecast.usual` gives."""

    _fade_s, _prior_weight = OWN_FADE_S, PRIOR_WEIGHT

    def __init__(self, request: PlanRequest, forecast: Forecast) -> None:
        site, past, snapshot = request.site, request.past, request.snapshot
        self._now_s, self._row_s = snapshot.utc_s, PERIOD_S if past is None else past.step_s
        self._history = load_errors_kw = np.zeros(0)
        self.darkest_share = 1 - DEVIATIONS * FIRST_CLOUD_SHARE
        if past is not None:
            usual = forecast.usual(past.start_s, past.step_s, len(past), provided=False)
            self._history = _measured_kw(request, past) - usual.net_kw
            load_errors_kw = _finite(past["load_kw"] - usual["load_kw"])
            if site.pv:
                self.darkest_share = _darkest_share(past, usual)
                self._history += forecast.setting_share(past.times_s + past.step_s / 2) * (
                    past["pv_kw"] - usual["pv_kw"]
                )
        rated_kw = sum(rated.rated_kw for rated in (site.wind, site.pv) if rated)
        first_kw = math.hypot(FIRST_RENEWABLE_SHARE * rated_kw, FIRST_LOAD_SHARE * (snapshot.load_kw or 0.0))
        changes_kw = _finite(np.diff(self._history))
        squares = float(changes_kw @ changes_kw) * PERIOD_S / self._row_s + FIRST_WEIGHT * first_kw**2
        self._change_kw = math.sqrt(squares / (len(changes_kw) + FIRST_WEIGHT))
        usual = forecast.usual(snapshot.utc_s // self._row_s * self._row_s, self._row_s, 1)
        self._now_kw = (snapshot.load_kw or 0.0) + snapshot.unseen_kw - float(usual.net_kw[0])
        self._now_kw -= sum(source.available_kw for source in (snapshot.wind, snapshot.pv) if source)
        self._usual_wind_kw = float(usual["wind_kw"][0])
        self._rated_kw = site.wind.rated_kw if site.wind else 0.0
        first_kw = FIRST_LOAD_SHARE * float(usual["load_kw"][0])
        squares = float(load_errors_kw @ load_errors_kw) + FIRST_WEIGHT * first_kw**2
        self.most_load_error_kw = LOAD_DEVIATIONS * math.sqrt(squares / (len(load_errors_kw) + FIRST_WEIGHT))
        self.load_unseen_until_s = self._now_s + DAY_S - len(load_errors_kw) * self._row_s

    def sizes(self, count: int) -> Floats:
        """At most so many sizes that span the errors, closer together where they are common."""
        seen_kw = np.append(_finite(self._history), self._now_kw)
        points_kw = np.linspace(*self._span_kw(seen_kw), 8 * count)
        common = np.searchsorted(np.sort(seen_kw), points_kw) / (len(seen_kw) + DAY_ROWS)
        ranks = common + np.linspace(0, 1, len(points_kw))
        return np.unique(np.interp(np.linspace(0, ranks[-1], count), ranks, points_kw).round(1))

    def errors_kw(self, sizes: Floats, usual: Series) -> Floats:
        """[period, size]: what each size comes to in these periods. They rise."""
        return np.broadcast_to(sizes, (len(usual), len(sizes)))

    def chances(self, sizes: Floats, step_s: float) -> Floats:
        """[size in one period, size in the next], for means over periods of this length."""
        rows, count = max(1, round(step_s / self._row_s)), len(sizes)
        before = changes = np.zeros(0)
        if len(self._history) >= 2 * rows:
            means = np.convolve(self._history, np.full(rows, 1 / rows), "valid")
            changes = means[rows:] - means[:-rows]
            before, changes = means[:-rows][np.isfinite(changes)], _finite(changes)
        seen = np.searchsorted((sizes[1:] + sizes[:-1]) / 2, before)
        imagined = math.exp(-step_s / self._fade_s) * sizes[:, None] + self._deviation(step_s) * _DRAWS
        counts = _counted(sizes, seen, sizes[seen] + changes) / rows
        imagined = _counted(sizes, np.repeat(np.arange(count), len(_DRAWS)), imagined.ravel())
        counts += imagined * (self._prior_weight / len(_DRAWS))
        chances: Floats = counts / counts.sum(axis=1, keepdims=True)
        return chances

    def _span_kw(self, seen_kw: Floats) -> tuple[float, float]:
        unseen_kw = 1.0 + 3 * self._deviation(3600.0) / (1 + len(seen_kw) / FIRST_WEIGHT)
        return (
            min(seen_kw.min(), self._usual_wind_kw - self._rated_kw) - unseen_kw,
            max(seen_kw.max(), self._usual_wind_kw) + unseen_kw,
        )

    def _deviation(self, ahead_s: float) -> float:
        return self._change_kw * math.sqrt(ahead_s / PERIOD_S)


class ProvidedSpread(Spread):
    """Around a provider's forecast of power, whose errors grow with the lead as they did before."""

    _fade_s = PROVIDED_FADE_S

    def __init__(self, request: PlanRequest, forecast: Forecast) -> None:
        super().__init__(request, forecast)
        self._history, *later_kw = (_errors_as_forecast_kw(request, forecast, lead_s) for lead_s in LEADS_S)
        self._growths = [1.0]
        for errors_kw in later_kw:
            both, prior = np.isfinite(errors_kw + self._history), DAY_S / self._row_s
            far, near = (1.0 + float(np.sum(kw[both] ** 2)) for kw in (errors_kw, self._history))
            share = both.sum() / (both.sum() + prior)
            self._growths.append(max(1.0, share * math.sqrt(far / near) + (1 - share) * self._growths[-1]))

    def errors_kw(self, sizes: Floats, usual: Series) -> Floats:
        return np.outer(np.interp(usual.times_s - self._now_s, LEADS_S, self._growths), sizes)

    def _span_kw(self, seen_kw: Floats) -> tuple[float, float]:
        unseen_kw = (
            1.0 + 3 * self._deviation(self._fade_s) / (1 + len(seen_kw) / FIRST_WEIGHT) + seen_kw.std()
        )
        return seen_kw.min() - unseen_kw, seen_kw.max() + unseen_kw


class ScoredSpread(Spread):
    """Around a forecast of wind speed. Sizes are in deviations, and come to other powers in each period."""

    _prior_weight = SCORED_PRIOR_WEIGHT

    def __init__(self, request: PlanRequest, forecast: Forecast, curve: WindCurve) -> None:
        super().__init__(request, forecast)
        self._curve, self._fade_s, past = curve, PROVIDED_FADE_S, request.past
        self._others_kw, self._history = FIRST_LOAD_SHARE * (request.snapshot.load_kw or 0.0), np.zeros(0)
        if past is None or not (heard := np.isfinite(as_forecast(request, "wind_speed_ms", 0.0))).any():
            return
        past = past.rows(first := int(heard.argmax()), len(past))
        usual = forecast.usual(past.start_s, past.step_s, len(past))
        errors_kw = np.where(heard[first:], _measured_kw(request, past) - usual.net_kw, np.nan)
        others_kw = _finite(errors_kw + past["wind_kw"] - usual["wind_kw"])
        self._others_kw = math.sqrt((others_kw @ others_kw + self._others_kw**2) / (len(others_kw) + 1))
        sizes = np.linspace(-3.0, 3.0, 13)
        steps_kw = self.errors_kw(sizes, usual)
        passed = ((errors_kw[:, None] - steps_kw[:, :-1]) / np.diff(steps_kw)).clip(0.0, 1.0).sum(axis=1)
        self._history = sizes[0] + (sizes[1] - sizes[0]) * passed
        lag = max(1, round(2 * 3600 / past.step_s))
        products, prior = _finite(self._history[lag:] * self._history[:-lag]), DAY_S / past.step_s
        kept = (products.sum() + prior * 0.5) / (np.sum(_finite(self._history) ** 2) + prior)
        self._fade_s = -lag * past.step_s / math.log(min(0.95, max(0.05, kept)))

    def sizes(self, count: int) -> Floats:
        return np.linspace(-1.0, 1.0, count) * NormalDist().inv_cdf(1 - 0.15 / count)

    def errors_kw(self, sizes: Floats, usual: Series) -> Floats:
        wind_kw = self._curve.power_kw(usual.times_s + usual.step_s / 2, -sizes) - usual["wind_kw"][:, None]
        errors_kw: Floats = np.sign(sizes) * np.hypot(wind_kw, self._others_kw * sizes) + sizes
        return errors_kw

    def _deviation(self, ahead_s: float) -> float:
        return math.sqrt(1 - math.exp(-2 * ahead_s / self._fade_s))


def _darkest_share(past: Series, usual: Series) -> float:
    """The least of the usual PV that is to be reckoned with."""
    seen = np.isfinite(past["pv_kw"])
    usual_kw, errors_kw = usual["pv_kw"][seen], (past["pv_kw"] - usual["pv_kw"])[seen]
    days = len(usual_kw) * past.step_s / DAY_S
    squared = float(errors_kw @ errors_kw) / (1.0 + float(usual_kw @ usual_kw))
    return max(0.0, 1 - DEVIATIONS * math.sqrt((days * squared + 2 * FIRST_CLOUD_SHARE**2) / (days + 2)))


def _hardest(request: PlanRequest) -> str:
    """The quantity that is hardest to foresee at this site."""
    return "wind_kw" if request.site.wind else "pv_kw" if request.site.pv else "load_kw"


def _is_provided(request: PlanRequest) -> bool:
    provided = request.forecast
    return provided is not None and _hardest(request) in provided and provided.end_s > request.snapshot.utc_s


def _errors_as_forecast_kw(request: PlanRequest, forecast: Forecast, lead_s: float) -> Floats:
    """For each row of the past. NaN where the provider said nothing of what is hardest to foresee."""
    if (past := request.past) is None:
        return np.zeros(0)
    usual, columns = forecast.usual(past.start_s, past.step_s, len(past), provided=False), {}
    for name in COLUMNS:
        said_kw = as_forecast(request, name, lead_s)
        columns[name] = (
            said_kw if name == _hardest(request) else np.where(np.isnan(said_kw), usual[name], said_kw)
        )
    return _measured_kw(request, past) - usual.with_columns(**columns).net_kw


def _measured_kw(request: PlanRequest, past: Series) -> Floats:
    """NaN where anything that the site has was not measured."""
    site = request.site
    return past["load_kw"] - (past["wind_kw"] if site.wind else 0.0) - (past["pv_kw"] if site.pv else 0.0)


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _counted(sizes: Floats, origins: Indexes, after: Floats) -> Floats:
    """Each outcome is shared between the two sizes beside it, which keeps the mean."""
    count = len(sizes)
    place = np.interp(after, sizes, np.arange(count)).clip(max=count - 1 - 1e-9)
    cell, upper = origins * count + place.astype(np.intp), place - np.floor(place)
    counts = np.bincount(cell, 1 - upper, count * count) + np.bincount(cell + 1, upper, count * count)
    return counts.reshape(count, count).astype(float)
