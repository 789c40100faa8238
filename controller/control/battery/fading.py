"""How the battery's power fades towards full and empty, at a pace that the slowest device can follow."""

import math

from controller.site.model import Site

LEAST_FADE_S = 60.0
# A fade from full power takes so many of the slowest response times.
RESPONSES = 6


def fade_s(site: Site) -> float:
    """How long a fade from full power takes. Zero in a cycle so long that it has no room for one."""
    seconds = max(LEAST_FADE_S, RESPONSES * site.slowest_response_s)
    return seconds if 2 * site.control.cycle_s < seconds else 0.0


def fading_kw(site: Site, soc_left: float) -> float:
    """The power from which a steady ramp down to zero uses just so much charge."""
    battery = site.battery
    assert battery is not None
    if not (seconds := fade_s(site)):
        return battery.power_kw
    return math.sqrt(2 * max(0.0, soc_left) * battery.energy_kwh * 3600 * battery.power_kw / seconds)
