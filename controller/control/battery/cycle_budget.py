"""The warranty's cycle budget, for the step, the planners and the studies alike.

A cycle is the battery's capacity charged, at the AC side. The allowance grows evenly with time and what is
not used is kept, as the warranty counts the total.
"""

import math

from controller.site.battery import Battery

YEAR_S = 365 * 86400.0
# Windy days come in spells that need more than the average, so the allowance runs this far ahead.
IN_HAND_S = 7 * 86400.0
# What is left is spread over at least this long, so that the power fades and does not flicker.
SPREAD_H = 1.0


def allowed_kwh(battery: Battery, age_s: float) -> float:
    """All that may have been charged by this age. Infinite without a warranty."""
    if (warranty := battery.warranty) is None:
        return math.inf
    return warranty.cycles * battery.energy_kwh * (age_s + IN_HAND_S) / (warranty.years * YEAR_S)


def affordable_kw(battery: Battery, age_s: float, charged_kwh: float, soc: float, hours: float) -> float:
    """The most discharge for so long that leaves enough allowance to fill the battery again.

    The budget limits only discharge that is optional. Charging is never refused: it restores the reserve.
    """
    refill_kwh = (battery.soc_max - soc) * battery.energy_kwh / battery.efficiency
    left_kwh = allowed_kwh(battery, age_s) - charged_kwh - refill_kwh
    return max(0.0, left_kwh * battery.round_trip / max(hours, SPREAD_H))
