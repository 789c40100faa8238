"""Series over time, thinned so that a page stays small."""

import math
from datetime import datetime, timedelta, timezone
from typing import Any

from controller.series.series import Series
from controller.site.model import Site

MOST_POINTS = 1500
DETAIL_S = 3 * 86400
ROUND_STEPS_S = (1, 10, 60, 300, 600, 1800, 3600, 3 * 3600, 86400, 7 * 86400)


def thinned(series: Series) -> Series:
    """Means over a round step. A long series goes by whole days, as its daily swing would be a blur."""
    if len(series) <= MOST_POINTS:
        return series
    span_s = series.end_s - series.start_s
    step_s = next((step for step in ROUND_STEPS_S if span_s / step <= MOST_POINTS), span_s / MOST_POINTS)
    return series.resampled(step_s, rows=math.floor(span_s / step_s + 1e-9))


def local_edges(site: Site, series: Series) -> tuple[list[str], dict[str, Any]]:
    """When each row starts and the last ends, and their axis. One offset holds, so time never runs back."""
    offset = timezone(datetime.fromtimestamp(series.start_s, site.zone).utcoffset() or timedelta())
    times = [datetime.fromtimestamp(s, offset) for s in [*series.times_s.tolist(), series.end_s]]
    edges = [time.replace(tzinfo=None).isoformat(" ") for time in times]
    return edges, {"type": "date", "title": {"text": f"Time, {offset}"}, "range": [edges[0], edges[-1]]}
