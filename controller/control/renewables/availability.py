"""Estimates what a park could give, from what it does when it is released.

Its own figure, if it has one, is scaled by what the park has shown. A park at its limit is always offered a
little more than the estimate. While it takes that, the offer grows; once it leaves some, its power is all
that there is.
"""

import math
from typing import NamedTuple

from controller.control.snapshot import Source
from controller.control.timers import Recent, extremes, noted
from controller.control.trust.device import is_closing
from controller.site.model import Site
from controller.site.plant import Park
from drivers.readings import ParkReading

# Shares of the park's rating, or of the export limit if that is less.
SLACK_SHARE = 0.008  # a park that is further under its limit has no more to give
LEAST_OFFER_SHARE = 0.0003
BLIND_OFFER_SHARE = 0.004  # to a park with no figure of its own
MOST_OFFER_SHARE = 0.025
OFFER_GROWTH = 3.0
# A cycle that outlasts the park's response has few turns in which to find out. This one is of the rating.
LONG_CYCLE_OFFER_SHARE = 0.05
# Below this share of the rating, a figure says nothing about its scale, and a move nothing about its pace.
TELLING_SHARE = 0.02
USUAL_LAG_S = 1.5


class Estimate(NamedTuple):
    ratio: float | None = None  # of what it can give to its own figure, or to its rating if it has none
    pace: float | None = None
    power_kw: float | None = None
    offer_kw: float = 0.0
    limits: Recent = ()  # those that it may not have begun to act on
    figures: Recent = ()  # those that its power may still lag behind


def estimated(
    site: Site,
    park: Park,
    was: Estimate,
    reading: ParkReading,
    told_kw: float | None,
    last_s: float,
    now_s: float,
    share: float = 1.0,
    is_holding_back: bool = False,
) -> tuple[Estimate, Source]:
    """Of one device, which has this `share` of the park's rating.

    Nothing is learnt while it may be holding back for the grid's frequency.
    """
    rated_kw, power_kw, elapsed_s = share * park.rated_kw, reading.power_kw or 0.0, now_s - last_s
    before_kw = power_kw if was.power_kw is None else was.power_kw
    limit_kw = next(kw for kw in (reading.limit_kw, told_kw, rated_kw) if kw is not None)
    is_blind = reading.available_kw is None
    figure_kw = rated_kw if reading.available_kw is None else max(0.0, reading.available_kw)
    # A park that has shown itself to be quick is given less time to begin.
    begins_s = min(park.response_s / 3, 1.2 * site.control.cycle_s / max(was.pace or 0.0, 1e-3))
    limits = noted(was.limits, limit_kw, last_s, begins_s, now_s)
    figures = noted(was.figures, figure_kw, last_s, park.response_s / 2, now_s)
    acted_on_kw, (least_kw, most_kw) = extremes(limits)[0], extremes(figures)
    scale_kw = rated_kw
    if site.grid:
        room_kw = site.grid.export_limit_kw + (site.grid.peak_load_kw or 0.0)
        scale_kw = max(0.1 * rated_kw, min(rated_kw, share * room_kw))
    # An offer that is left costs export for a whole cycle, so a long cycle makes a smaller one.
    least_share = LEAST_OFFER_SHARE * min(1.0, park.response_s / site.control.cycle_s)
    first_kw = max((BLIND_OFFER_SHARE if is_blind else least_share) * scale_kw, 1.5 * reading.step_kw)
    slack_kw, telling_kw = max(SLACK_SHARE * scale_kw, 2 * first_kw), TELLING_SHARE * rated_kw
    ratio, offer_kw = float(not is_blind) if was.ratio is None else was.ratio, first_kw

    if is_holding_back:
        available_kw = min(rated_kw, max(power_kw, ratio * figure_kw))
        source = Source(power_kw, available_kw, pace=_pace(site, park, was.pace), has_figure=not is_blind)
        return Estimate(was.ratio, was.pace, power_kw, 0.0, limits, figures), source
    is_rising = is_closing(before_kw, power_kw, limit_kw, elapsed_s, 2 * park.response_s)
    is_falling = power_kw < min(before_kw - slack_kw / 2, limit_kw - slack_kw)
    is_free = is_falling or (power_kw < acted_on_kw - slack_kw and not (is_rising and was.offer_kw))
    is_taking = is_rising or power_kw > acted_on_kw - first_kw / 2
    beyond_kw = power_kw - ratio * most_kw
    wants_more = beyond_kw > max(first_kw, was.offer_kw) / 3
    if most_kw > telling_kw and (is_free or wants_more):
        ratio = max(ratio, power_kw / most_kw)
    if is_free:
        offer_kw = 0.0 if limit_kw - power_kw > 2 * slack_kw else first_kw
        if least_kw > telling_kw:
            ratio = min(ratio, max(0.0, power_kw) / least_kw)
    elif is_taking and wants_more:
        offer_kw = max(first_kw, min(MOST_OFFER_SHARE * scale_kw, OFFER_GROWTH * was.offer_kw))
        if site.control.cycle_s >= park.response_s:
            offer_kw = max(offer_kw, min(LONG_CYCLE_OFFER_SHARE * rated_kw, OFFER_GROWTH * beyond_kw))
    elif is_taking and ratio * figure_kw < power_kw + slack_kw:
        offer_kw = max(first_kw, was.offer_kw)
    available_kw = min(rated_kw, max(0.0, power_kw if is_free else max(power_kw, ratio * figure_kw)))

    pace = was.pace
    has_to_fall = before_kw > limit_kw + telling_kw
    may_rise = not is_free and before_kw + telling_kw < limit_kw < available_kw + slack_kw
    if elapsed_s > 0 and (has_to_fall or may_rise):
        pace = round(
            (_pace(site, park, pace) + min(1.0, max(0.0, (power_kw - before_kw) / (limit_kw - before_kw))))
            / 2,
            3,
        )
    return Estimate(ratio, pace, power_kw, offer_kw, limits, figures), Source(
        power_kw,
        available_kw,
        min(offer_kw, rated_kw - available_kw),
        _pace(site, park, pace),
        has_figure=not is_blind,
    )


def _pace(site: Site, park: Park, learnt: float | None) -> float:
    if site.control.cycle_s >= park.response_s:
        return 1.0
    return round(1 - math.exp(-site.control.cycle_s / USUAL_LAG_S), 3) if learnt is None else learnt
