"""The month's highest quarter-hour mean of import, on which a demand charge is paid."""

from datetime import datetime
from typing import NamedTuple

from controller.site.model import Site

QUARTER_S = 900.0
# A box with no battery for its clock boots into 1970, which must not begin a new month.
EARLIEST_UTC_S = 946_684_800.0


class Demand(NamedTuple):
    month: int = 0  # as 202504, by the site's clock
    peak_kw: float = 0.0  # of the month's finished quarter-hours
    quarter_s: float = 0.0  # when the present one began, in UTC
    imported_kws: float = 0.0  # in it so far


def month_of(site: Site, utc_s: float) -> int:
    local = datetime.fromtimestamp(utc_s, site.zone)
    return 100 * local.year + local.month


def metered(site: Site, was: Demand, import_kw: float, utc_s: float, elapsed_s: float) -> Demand:
    """After this import for so long, up to `utc_s`. Time that was not seen counts as no import."""
    if utc_s < EARLIEST_UTC_S:
        return was
    month, peak_kw, quarter_s, imported_kws = was
    at_s = utc_s - elapsed_s
    while True:
        if (begins_s := at_s // QUARTER_S * QUARTER_S) != quarter_s:
            now_month = month_of(site, begins_s)
            peak_kw = max(peak_kw, imported_kws / QUARTER_S) if now_month == month else 0.0
            month, quarter_s, imported_kws = now_month, begins_s, 0.0
        at_s, from_s = min(utc_s, quarter_s + QUARTER_S), at_s
        imported_kws += max(0.0, import_kw) * (at_s - from_s)
        if at_s < quarter_s + QUARTER_S:
            return Demand(month, peak_kw, quarter_s, imported_kws)


def import_room_kw(demand: Demand, peak_kw: float, utc_s: float, cycle_s: float) -> float:
    """The import from now on that brings this quarter-hour's mean to `peak_kw`.

    Room that was left earlier is spent gently, and is never more than a quarter above the peak.
    """
    left_s = demand.quarter_s + QUARTER_S - utc_s
    if not cycle_s <= left_s <= QUARTER_S:
        return peak_kw
    behind_kws = peak_kw * (QUARTER_S - left_s) - demand.imported_kws
    return max(0.0, peak_kw + min(0.25 * peak_kw, behind_kws / max(left_s, 60.0)))
