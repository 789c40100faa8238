"""The inverters' droop on an island: what it delivers before load is shed, and how stiff it may be."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from controller.site.model import Site

STIFFEST_DEFAULT_SHARE = 0.01
SOFTEST_SHARE = 0.05
# A usual diesel set: seconds of inertia on its kVA, which is its kW over this power factor.
INERTIA_S = 3.0
POWER_FACTOR = 0.8
INVERTER_LAG_S = 0.1


def shedding_hz(site: Site) -> float:
    """How far frequency may fall before the first load is shed."""
    return (1 - site.island.shed_below_share) * site.frequency_hz


def reach(site: Site, deadband_hz: float, share: float, response_s: float) -> float:
    """The part of its rating that an inverter with this droop has given by the time that load is shed."""
    settled = max(0.0, shedding_hz(site) - deadband_hz) / (share * site.frequency_hz)
    arrived = 1 - 10 ** (-site.island.shed_after_s / max(response_s, 1e-3))
    # Per cent is finer than any of this is known.
    return min(1.0, round(float(settled * arrived), 2))


def steady_share(site: Site) -> float:
    """The stiffest droop that does not swing against the fewest and smallest gensets that may be online."""
    if site.battery is None or not site.units or site.is_forming:  # one that forms measures no frequency
        return 0.0
    # Inertia turns power into frequency a quarter of a turn late. Find where the delay and the lag add
    # another.
    low, high = 0.0, 1000.0
    for _ in range(40):
        rate = (low + high) / 2
        is_late = rate * site.control.frequency_delay_s + math.atan(rate * INVERTER_LAG_S) > math.pi / 2
        low, high = (low, rate) if is_late else (rate, high)
    most_gain_per_s = low * math.hypot(1, low * INVERTER_LAG_S)
    return site.battery.power_kw / (2 * INERTIA_S * site.least_online_kw / POWER_FACTOR) / most_gain_per_s


def asked_share(site: Site) -> float:
    """The site's own, or 1 % if that is steady, or else as soft as its duty allows or steadiness needs."""
    if site.control.droop_share is not None:
        return site.control.droop_share
    if (steady := steady_share(site)) <= STIFFEST_DEFAULT_SHARE:
        return STIFFEST_DEFAULT_SHARE
    whole = (shedding_hz(site) - site.control.droop_deadband_hz) / site.frequency_hz
    if site.reserve and not site.reserve.battery_counts:
        whole = max(whole, 1.5 * steady)
    return min(SOFTEST_SHARE, max(math.ceil(steady * 1000), math.floor(whole * 1000 + 1e-6)) / 1000)
