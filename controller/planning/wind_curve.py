"""From a provider's wind speeds to this park's available power, learnt from what came of earlier forecasts.

Power is replaced by its *score*: the standard normal value of the same rank. Scores are near a straight line
in the root of the speed, with errors of even size, so a small regression fits them. Turned back into power,
the errors are small in a calm and at the rating, large between, and never beyond what the park can give.
"""

from statistics import NormalDist

import numpy as np

from controller.planning.past import LEADS_S
from controller.series.series import DAY_S, Floats
from controller.site.power_curve import WindPark

# Forecasts often have the right wind at the wrong hour, so the hours around count too.
SMOOTHING_S = 1.3 * 3600
# The curve may bend at the speeds of these ranks, the last for turbines that stop in a storm.
BENDS = np.array([0.2, 0.8, 0.97])
# In hours of evidence: the pull towards a plain curve, and towards the same error at every lead.
PLAIN_H = 30.0
SAME_ERROR_H = 48.0
# Imagined forecasts stand in at first. They count as a day, and are gone after four.
IMAGINED_H, IMAGINED_UNTIL_H = 24.0, 96.0
# For a site that gives no power curve: shares of the rating at these speeds.
USUAL_SPEEDS_MS, USUAL_SHARES = (3.0, 5.0, 7.0, 9.0, 11.0, 13.0), (0.0, 0.08, 0.27, 0.56, 0.86, 1.0)
_SPEEDS_MS = np.repeat(7.5 * np.sqrt(-np.log((np.arange(16) + 0.5) / 16)), 3)
_MISSES = np.tile([0.72, 1.0, 1.28], 16)
_SCORES = np.linspace(-4.0, 4.0, 161)
_RANKS = np.array([NormalDist().cdf(score) for score in _SCORES.tolist()])


class WindCurve:
    def __init__(
        self, park: WindPark, times_s: Floats, power_kw: Floats, speeds_ms: list[Floats], now_s: float
    ) -> None:
        """All are on one even line of time, through the past and as far ahead as is forecast.

        `speeds_ms` has what was forecast at each of `LEADS_S`, and the first goes on into the future.
        NaN marks what is not known.
        """
        self._times_s, step_s = times_s, float(times_s[1] - times_s[0])
        is_known = np.isfinite(speeds_ms[0])
        is_seen, hours = is_known & np.isfinite(power_kw), step_s / 3600
        imagined_h = IMAGINED_H * max(1e-6, 1 - is_seen.sum() * hours / IMAGINED_UNTIL_H)
        weights = np.append(np.full(is_seen.sum(), hours), np.full(len(_MISSES), imagined_h / len(_MISSES)))
        scores = self._ranked(
            np.append(power_kw[is_seen], _first_guess_kw(park, _SPEEDS_MS * _MISSES)), weights
        )

        roots = np.sqrt(_SPEEDS_MS)
        self._bends = np.quantile(
            np.append(np.sqrt(speeds_ms[0][is_seen]), roots[:: 1 + int(is_seen.sum())]), BENDS
        )
        self._of_day = [wave(2 * np.pi * times_s / DAY_S) for wave in (np.sin, np.cos)]
        terms = self._terms(speeds_ms[0], step_s)
        imagined = np.zeros((len(terms), len(roots)))
        imagined[0], imagined[1] = 1.0, roots
        known = np.hstack([terms[:, is_seen], imagined])
        # The constant and the slope are free. The others are small, so they need less of a pull.
        pulls = PLAIN_H * np.array([1e-6, 1e-3, 1.0, 1.0, *[0.05] * (len(terms) - 4)])
        factors = np.linalg.solve((known * weights) @ known.T + np.diag(pulls), (known * weights) @ scores)
        miss = float(np.average((scores - factors @ known) ** 2, weights=weights))

        # Further ahead, a forecast's word counts for less and its error is larger.
        slopes, misses, all_scores = [1.0], [miss], np.full(len(times_s), np.nan)
        all_scores[is_seen] = scores[: is_seen.sum()]
        for earlier_ms in speeds_ms[1:]:
            said = factors @ self._terms(earlier_ms, step_s)
            both = np.isfinite(said + all_scores)
            said, came, prior = said[both], all_scores[both], SAME_ERROR_H / hours
            slopes.append(min(1.0, max(0.0, (said @ came + prior * slopes[-1]) / (said @ said + prior))))
            errors = came - slopes[-1] * said
            misses.append((errors @ errors + prior * misses[-1]) / (len(errors) + prior))
        self.deviations: Floats = np.sqrt(misses)  # of the score, at each of `LEADS_S`
        leads_s = times_s - now_s
        self._means = np.where(is_known, np.interp(leads_s, LEADS_S, slopes) * (factors @ terms), 0.0)
        self._deviations = np.where(is_known, np.interp(leads_s, LEADS_S, self.deviations), 1.0)

    def power_kw(self, times_s: Floats, misses: Floats) -> Floats:
        """[time, miss]: the power if the forecast is so many deviations too low, or with none, the usual."""
        means = np.interp(times_s, self._times_s, self._means, right=0.0)
        deviations = np.interp(times_s, self._times_s, self._deviations, right=1.0)
        power_kw: Floats = np.interp(
            means[:, None] + deviations[:, None] * misses, _SCORES, self._by_score_kw
        )
        return power_kw

    def _ranked(self, power_kw: Floats, weights: Floats) -> Floats:
        """The scores of these powers. Equal ones share theirs."""
        order = np.argsort(power_kw)
        rising_kw, below = power_kw[order], np.append(0.0, np.cumsum(weights[order]) / weights.sum())
        self._by_score_kw = np.interp(_RANKS, (below[1:] + below[:-1]) / 2, rising_kw)
        ranks = (
            below[np.searchsorted(rising_kw, rising_kw)]
            + below[np.searchsorted(rising_kw, rising_kw, "right")]
        )
        scores = np.empty(len(order))
        scores[order] = np.interp(ranks / 2, _RANKS, _SCORES)
        return scores

    def _terms(self, speeds_ms: Floats, step_s: float) -> Floats:
        roots, reach = np.sqrt(speeds_ms), int(3 * SMOOTHING_S / step_s)
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * step_s / SMOOTHING_S) ** 2)
        sums, counts = (
            np.convolve(each, kernel)[reach : reach + len(roots)]
            for each in (np.nan_to_num(roots), np.isfinite(roots))
        )
        smooth = sums / np.maximum(counts, 1e-9)
        low, *high = self._bends
        bends = [np.minimum(0.0, smooth - low), *[np.maximum(0.0, smooth - bend) for bend in high]]
        return np.array([np.ones(len(roots)), smooth, *self._of_day, roots - smooth, *bends])


def _first_guess_kw(park: WindPark, speeds_ms: Floats) -> Floats:
    if park.power_curve is not None:
        return park.power_kw(speeds_ms * park.hub_factor(park.speed_height_m))
    shares: Floats = np.interp(speeds_ms, USUAL_SPEEDS_MS, USUAL_SHARES)
    return park.rated_kw * shares
