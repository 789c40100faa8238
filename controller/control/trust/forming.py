"""An inverter that forms the grid gives what the load asks of it. Only the centre of its droop is ours."""

import math

from controller.control.frequency import LONGEST_CYCLE_S
from controller.control.trust.device import Case
from controller.control.trust.outage import DARK_SHARE
from controller.site.droop import asked_share
from drivers.readings import InverterReading

# Its real droop may be this many times softer or stiffer than the site file says.
DROOP_FACTOR = 6.0
AT_LIMIT_SHARE = 0.03


def is_lit(case: Case, reading: InverterReading) -> bool:
    return reading.frequency_hz is None or reading.frequency_hz > DARK_SHARE * case.site.frequency_hz


def is_forming(case: Case, reading: InverterReading) -> bool:
    """Some say so as long as they are set up for it, even on a dead bus."""
    return case.site.is_forming and reading.is_forming and is_lit(case, reading)


def centre_kw(case: Case, reading: InverterReading) -> float:
    """The set-point that would explain its power at the frequency that it shows."""
    site, power_kw = case.site, reading.power_kw or 0.0
    told_kw = case.told[0] if case.told else None
    if reading.frequency_hz is None:
        return power_kw if told_kw is None else told_kw
    droop_kw = (1 - reading.frequency_hz / site.frequency_hz) / asked_share(site) * case.rated_kw
    if told_kw is not None and droop_kw:
        share = (power_kw - told_kw) / droop_kw
        is_spent = _room_kw(case, reading, droop_kw) < AT_LIMIT_SHARE * case.rated_kw
        # A long cycle sees a settled plant, whose frequency says little more than which way.
        least = 0.0 if site.control.cycle_s > LONGEST_CYCLE_S else 1 / DROOP_FACTOR
        if least < share < DROOP_FACTOR or is_spent:
            return told_kw
    return power_kw - droop_kw


def _room_kw(case: Case, reading: InverterReading, way: float) -> float:
    battery, power_kw = case.site.battery, reading.power_kw or 0.0
    assert battery is not None
    rated_kva = (battery.power_kva or battery.power_kw) / battery.modules
    most_kw = math.sqrt(max(0.0, rated_kva**2 - (reading.reactive_kvar or 0.0) ** 2))
    if way > 0:
        return min(most_kw, reading.discharge_kw) - power_kw
    return min(most_kw, reading.charge_kw) + power_kw
