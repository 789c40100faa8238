"""Where the gensets' total may go in this cycle without breaking their ramp limit.

A pace follows the set-point at a steady rate, and the set-point may stray a little from the pace. The
governors then take the noise of the measurements, which a plain rate limit would hand to the battery.
"""

import math
from typing import NamedTuple

from controller.control.gensets.sequencing import transferred
from controller.control.memory import CARRYING, ON_BUS, Memory, Phase, Track
from controller.control.snapshot import Source
from controller.site.model import Site

# Shares of a minute's ramp. The rate and the slack on both sides add up to the limit.
SLACK_SHARE = 0.1
RATE_SHARE = 1 - 2 * SLACK_SHARE

_HANDING_OVER = frozenset({Phase.LOADING, Phase.UNLOADING})


class Band(NamedTuple):
    """The range that the ramp limit leaves to the gensets that we dispatch."""

    low_kw: float
    high_kw: float


UNLIMITED = Band(-math.inf, math.inf)


def limit_kw_per_min(site: Site, tracks: tuple[Track | None, ...]) -> float:
    """Of the online gensets together. Infinite if one of them has no limit.

    A unit that is taking or giving up its load has no ramp to spare, so it counts only if all are doing so.
    """
    gentle = site.smoothing.ramp_kw_per_min or math.inf
    total, least = 0.0, math.inf
    for unit, track in zip(site.units, tracks, strict=False):
        if track is not None and track.phase in ON_BUS:
            own = unit.spec.ramp_kw_per_min
            limit = own if own is not None and own < gentle else gentle
            if track.phase is Phase.ONLINE:
                total += limit
            else:
                least = min(least, limit)
    return total or least


def followed(
    site: Site, memory: Memory, wind: Source | None, elapsed_s: float
) -> tuple[float | None, float | None]:
    """`paced_kw` and `recent_wind_kw` after the last cycle's commands have stood for so long."""
    if elapsed_s <= 0:
        return memory.paced_kw, memory.recent_wind_kw
    limit, set_kw = limit_kw_per_min(site, memory.tracks), memory.genset_kw
    if set_kw is None or limit == math.inf:
        return None, None
    moved_kw = RATE_SHARE * limit * elapsed_s / 60
    lead_kw = 0.0 if memory.paced_kw is None else set_kw - memory.paced_kw - _handed_over_kw(site, memory)
    # A jump that nothing could prevent is not made up for afterwards.
    left_kw = min(SLACK_SHARE * limit, max(0.0, abs(lead_kw) - moved_kw))
    recent_kw = max(wind.power_kw, (memory.recent_wind_kw or 0.0) - moved_kw) if wind else None
    return set_kw - math.copysign(left_kw, lead_kw), recent_kw


def band(site: Site, memory: Memory, fixed_kw: float) -> Band:
    """`fixed_kw` is the power of the units that are leaving or run by hand."""
    if memory.paced_kw is None:
        return UNLIMITED
    reach_kw = limit_kw_per_min(site, memory.tracks) * (RATE_SHARE * site.control.cycle_s / 60 + SLACK_SHARE)
    middle_kw = memory.paced_kw + _handed_over_kw(site, memory) - fixed_kw
    return Band(middle_kw - reach_kw, middle_kw + reach_kw)


def _handed_over_kw(site: Site, memory: Memory) -> float:
    """What joining units take on in this cycle, less what leaving ones give up.

    The others must make way for that as well, out of the same ramp.
    """
    total_kw, now_s = 0.0, memory.last_s or 0.0
    for unit, track in zip(site.units, memory.tracks, strict=False):
        if track is None or track.phase not in _HANDING_OVER:
            continue
        earlier_s = now_s - site.control.cycle_s
        part = transferred(site, unit, track, now_s) - transferred(site, unit, track, earlier_s)
        if track.phase is Phase.UNLOADING:
            total_kw -= part * track.leaving_kw
        else:
            tracks = zip(site.units, memory.tracks, strict=True)
            rated_kw = sum(other.curve.max_kw for other, its in tracks if its and its.phase in CARRYING)
            total_kw += part * (memory.paced_kw or 0.0) * unit.curve.max_kw / rated_kw
    return total_kw
