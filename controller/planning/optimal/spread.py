"""The forecast's measured error, as a Markov chain: from each size of error, the chance of each next one."""

import math
from statistics import NormalDist

import numpy as np

from controller.planning.fleets import Indexes
from controller.planning.forecast import Forecast
from controller.planning.past import PERIOD_S
from controller.planning.request import PlanRequest
from controller.series.series import Floats, Series

# Until there is a past: the change in ten minutes, as shares of the renewables' rating and of the load.
FIRST_RENEWABLE_SHARE = 0.05
FIRST_LOAD_SHARE = 0.03
FIRST_WEIGHT = 12
# Each size of error starts with this many imagined observations, in which it fades by e in so long.
PRIOR_WEIGHT = 2.0
OWN_FADE_S = 12 * 3600.0
PROVIDED_FADE_S = 3 * 3600.0
# Sizes are spread evenly until there are about this many observations to say where errors are common.
DAY_ROWS = 144
_DRAWS = np.array([NormalDist().inv_cdf((k + 0.5) / 16) for k in range(16)])


class Spread:
    """The error is the load less available renewables, as measured, less what `Forecast.usual` gives."""

    def __init__(self, request: PlanRequest, forecast: Forecast) -> None:
        site, past, snapshot = request.site, request.past, request.snapshot
        self.is_provided = _is_provided(request)
        self._row_s = PERIOD_S if past is None else past.step_s
        self._history_kw = np.zeros(0)
        if past is not None:
            usual = forecast.usual(past.start_s, past.step_s, len(past), provided=False)
            self._history_kw = _measured_kw(request, past) - usual.net_kw
        rated_kw = sum(rated.rated_kw for rated in (site.wind, site.pv) if rated)
        first_kw = math.hypot(FIRST_RENEWABLE_SHARE * rated_kw, FIRST_LOAD_SHARE * (snapshot.load_kw or 0.0))
        changes_kw = _finite(np.diff(self._history_kw))
        squares = float(changes_kw @ changes_kw) * PERIOD_S / self._row_s + FIRST_WEIGHT * first_kw**2
        self._change_kw = math.sqrt(squares / (len(changes_kw) + FIRST_WEIGHT))
        if self.is_provided and past is not None and request.forecast is not None:
            past = past.between(request.forecast.start_s, past.end_s)
            usual = forecast.usual(past.start_s, past.step_s, len(past)) if len(past) else past
            self._history_kw = _measured_kw(request, past) - usual.net_kw
        usual = forecast.usual(snapshot.utc_s // self._row_s * self._row_s, self._row_s, 1)
        self._now_kw = (snapshot.load_kw or 0.0) + snapshot.unseen_kw - float(usual.net_kw[0])
        self._now_kw -= sum(source.available_kw for source in (snapshot.wind, snapshot.pv) if source)
        self._usual_wind_kw, self._rated_kw = (
            float(usual["wind_kw"][0]),
            site.wind.rated_kw if site.wind else 0.0,
        )

    def errors_kw(self, count: int) -> Floats:
        """At most so many sizes that span the errors, closer together where they are common."""
        seen_kw = np.append(_finite(self._history_kw), self._now_kw)
        unseen_kw = 3 * self._deviation_kw(PROVIDED_FADE_S if self.is_provided else 3600.0)
        unseen_kw = 1.0 + unseen_kw / (1 + len(seen_kw) / FIRST_WEIGHT)
        if self.is_provided:
            unseen_kw += float(seen_kw.std())
            low_kw, high_kw = seen_kw.min() - unseen_kw, seen_kw.max() + unseen_kw
        else:
            low_kw = min(seen_kw.min(), self._usual_wind_kw - self._rated_kw) - unseen_kw
            high_kw = max(seen_kw.max(), self._usual_wind_kw) + unseen_kw
        points_kw = np.linspace(low_kw, high_kw, 8 * count)
        common = np.searchsorted(np.sort(seen_kw), points_kw) / (len(seen_kw) + DAY_ROWS)
        ranks = common + np.linspace(0, 1, len(points_kw))
        return np.unique(np.interp(np.linspace(0, ranks[-1], count), ranks, points_kw).round(1))

    def chances(self, errors_kw: Floats, step_s: float) -> Floats:
        """[error in one period, error in the next], for means over periods of this length."""
        rows, count = max(1, round(step_s / self._row_s)), len(errors_kw)
        before_kw = changes_kw = np.zeros(0)
        if len(self._history_kw) >= 2 * rows:
            means_kw = np.convolve(self._history_kw, np.full(rows, 1 / rows), "valid")
            changes_kw = means_kw[rows:] - means_kw[:-rows]
            before_kw, changes_kw = means_kw[:-rows][np.isfinite(changes_kw)], _finite(changes_kw)
        seen = np.searchsorted((errors_kw[1:] + errors_kw[:-1]) / 2, before_kw)
        kept = math.exp(-step_s / (PROVIDED_FADE_S if self.is_provided else OWN_FADE_S))
        imagined_kw = kept * errors_kw[:, None] + self._deviation_kw(step_s) * _DRAWS
        counts = _counted(errors_kw, seen, errors_kw[seen] + changes_kw) / rows
        imagined = _counted(errors_kw, np.repeat(np.arange(count), len(_DRAWS)), imagined_kw.ravel())
        counts += imagined * (PRIOR_WEIGHT / len(_DRAWS))
        chances: Floats = counts / counts.sum(axis=1, keepdims=True)
        return chances

    def _deviation_kw(self, ahead_s: float) -> float:
        return self._change_kw * math.sqrt(ahead_s / PERIOD_S)


def _is_provided(request: PlanRequest) -> bool:
    """Whether a provider forecasts, for now, whatever is hardest to foresee at this site."""
    site, provided = request.site, request.forecast
    hardest = "wind_kw" if site.wind else "pv_kw" if site.pv else "load_kw"
    return provided is not None and provided.value_at(hardest, request.snapshot.utc_s) is not None


def _measured_kw(request: PlanRequest, past: Series) -> Floats:
    """NaN where anything that the site has was not measured."""
    site = request.site
    return past["load_kw"] - (past["wind_kw"] if site.wind else 0.0) - (past["pv_kw"] if site.pv else 0.0)


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _counted(errors_kw: Floats, origins: Indexes, after_kw: Floats) -> Floats:
    """Each outcome is shared between the two sizes beside it, which keeps the mean."""
    count = len(errors_kw)
    place = np.interp(after_kw, errors_kw, np.arange(count)).clip(max=count - 1 - 1e-9)
    cell, upper = origins * count + place.astype(np.intp), place - np.floor(place)
    counts = np.bincount(cell, 1 - upper, count * count) + np.bincount(cell + 1, upper, count * count)
    return counts.reshape(count, count).astype(float)
