"""A grid site's own load: the devices less the meter, which may be late, frozen or wired backwards.

With load behind it, a meter can no longer be checked against the sum of the devices. It must show each move
of that sum instead. Where the plant has not moved by itself, the export is nudged down for a moment.
"""

import math
from typing import NamedTuple

from controller.control.frequency import LONGEST_CYCLE_S
from controller.control.timers import has_lasted
from controller.site.model import Site

# Shares of the whole plant's rating.
MOVE_SHARE = 0.005
NUDGE_SHARE = 0.02
MOST_LAGS = 24
LEARNING = 0.35
PROVEN = 0.5
# The wait between nudges doubles up to the longest: the first of these for a meter that stands still.
FIRST_WAIT_S = 15.0
LONGEST_WAITS_S = (60.0, 900.0)
SUSPECT_WAIT_S = 4.0
# Load may move against one nudge by chance, so each further one is twice as large.
NUDGES_AGAINST = 3
# A meter that is not believed may leave nothing to nudge, and has another chance after this long.
REVERSED_S = 900.0


class Nudge(NamedTuple):
    began_s: float
    sum_kw: float
    export_kw: float
    size_kw: float


class OwnLoad(NamedTuple):
    kw: float | None = None
    sums_kw: tuple[float, ...] = ()  # of the last cycles, the newest first
    export_kw: float | None = None
    changed_at_s: float = 0.0
    agreement: tuple[float, ...] = ()  # by cycles of delay: 1 if it shows each move, -1 if the opposite
    nudge: Nudge | None = None
    nudged_at_s: float | None = None
    wait_s: float = FIRST_WAIT_S
    against: int = 0  # nudges in a row that the meter showed backwards

    @property
    def is_reversed(self) -> bool:
        return self.against >= NUDGES_AGAINST

    @property
    def export_cap_kw(self) -> float | None:
        return self.nudge and self.nudge.export_kw - self.nudge.size_kw


def measured(
    site: Site,
    was: OwnLoad,
    export_kw: float,
    sum_kw: float,
    range_kw: tuple[float, float],
    is_still: bool,
    now_s: float,
) -> OwnLoad:
    """`range_kw` spans the sums that a late meter may be showing.

    The load stays as it was wherever that can explain the reading, or our own moves would come back as load.
    """
    lags = min(MOST_LAGS, math.ceil(site.control.meter_delay_s / site.control.cycle_s) + 1)
    recent_kw, agreement = (sum_kw, *was.sums_kw[:lags]), list(was.agreement or (0.0,) * lags)
    if was.export_kw is not None:
        for lag in range(len(recent_kw) - 1):
            if abs(moved_kw := recent_kw[lag] - recent_kw[lag + 1]) > MOVE_SHARE * site.plant_kw:
                shown = (export_kw - was.export_kw) / moved_kw
                vote = math.copysign(1.0, shown) if 0.5 <= abs(shown) <= 1.5 else 0.0
                agreement[lag] = round(agreement[lag] + LEARNING * (vote - agreement[lag]), 3)
    least_kw, most_kw = range_kw
    if (best := max(agreement)) > PROVEN:
        shown_kw = recent_kw[: 2 + max([lag for lag in range(lags) if agreement[lag] > best / 2])]
        least_kw, most_kw = max(least_kw, min(shown_kw)), min(most_kw, max(shown_kw))
    load_kw = least_kw - export_kw
    if was.kw is not None:
        load_kw = min(most_kw - export_kw, was.kw if is_still else max(was.kw, load_kw))
    changed_at_s = was.changed_at_s if export_kw == was.export_kw else now_s
    return OwnLoad(round(load_kw, 3), recent_kw, export_kw, changed_at_s, tuple(agreement), *was[5:])


def tested(
    site: Site, was: OwnLoad, export_kw: float, sum_kw: float, range_kw: tuple[float, float], now_s: float
) -> OwnLoad:
    """Begins and judges the nudges."""
    if site.control.cycle_s > LONGEST_CYCLE_S:
        return was
    if was.nudge:
        return _judged(site, was, was.nudge, export_kw, sum_kw, now_s)
    if was.nudged_at_s is None or (was.is_reversed and now_s - was.nudged_at_s > REVERSED_S):
        return was._replace(nudged_at_s=now_s, against=0)
    if was.against and not was.is_reversed:
        is_due = has_lasted(was.nudged_at_s, SUSPECT_WAIT_S, now_s)
    elif max(was.agreement) > PROVEN and not was.against:
        is_due = has_lasted(
            max(was.changed_at_s, was.nudged_at_s), min(was.wait_s, LONGEST_WAITS_S[0]), now_s
        )
        was = was._replace(wait_s=FIRST_WAIT_S) if now_s - was.nudged_at_s > 2 * LONGEST_WAITS_S[0] else was
    else:
        is_still = now_s - was.changed_at_s > FIRST_WAIT_S
        is_due = has_lasted(was.nudged_at_s, min(was.wait_s, LONGEST_WAITS_S[not is_still]), now_s)
    # A late meter is still showing the plant's own moves, so a nudge must stand out from those.
    least_kw, unrest_kw = NUDGE_SHARE * site.plant_kw, 3 * (range_kw[1] - range_kw[0])
    is_suspect = was.against > 0 or -min(was.agreement) > max(PROVEN, *was.agreement)
    size_kw = max(least_kw * 2 ** (was.against % NUDGES_AGAINST), unrest_kw)
    if not is_due or sum_kw < max(least_kw, unrest_kw) or (unrest_kw > least_kw and not is_suspect):
        return was
    return was._replace(nudge=Nudge(now_s, sum_kw, export_kw, min(sum_kw, size_kw)))


def _judged(site: Site, was: OwnLoad, nudge: Nudge, export_kw: float, sum_kw: float, now_s: float) -> OwnLoad:
    half_kw, shown_kw = nudge.size_kw / 2, export_kw - nudge.export_kw
    has_fallen = nudge.sum_kw - sum_kw > half_kw
    against, wait_s = was.against, min(2 * was.wait_s, LONGEST_WAITS_S[1])
    if has_fallen and abs(shown_kw) > half_kw:
        against = min(NUDGES_AGAINST, against + 1) if shown_kw > 0 else 0
    elif not has_lasted(nudge.began_s, site.control.meter_delay_s + FIRST_WAIT_S, now_s):
        return was
    return was._replace(nudge=None, nudged_at_s=now_s, against=against, wait_s=wait_s)
