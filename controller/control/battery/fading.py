"""How the battery's power fades towards full and empty, at a pace that the slowest device can follow."""

import math

from controller.site.model import Site

LEAST_FADE_S = 60.0
# A fade from full power takes so many of the slowest response times.
RESPONSES = 6


def fading_kw(site: Site, soc_left: float) -> float:
    """The power from which a steady ramp down to zero uses just so much charge."""
    battery = site.battery
    assert battery is not None
    slowest_s = max(
        [part.response_s for part in (site.wind, site.pv, *site.gensets.values()) if part], default=0
    )
    left_kws = max(0.0, soc_left) * battery.energy_kwh * 3600
    fade_s = max(LEAST_FADE_S, RESPONSES * slowest_s)
    # A cycle as long as the ramp has no room for one.
    if 2 * site.control.cycle_s >= fade_s:
        return battery.power_kw
    return math.sqrt(2 * left_kws * battery.power_kw / fade_s)
