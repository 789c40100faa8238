"""Tells night from a fault, for a PV inverter that its own panels power."""

from datetime import datetime

from controller.control.trust.device import Case, Heard
from controller.control.trust.meter import NOTICEABLE_SHARE, MeterTrust
from drivers.readings import ParkReading

LONGEST_NIGHT_S = 20 * 3600.0
# With no dusk to go by, as after a restart, silence is a fault in these local hours.
DAY_HOURS = range(9, 16)
NOON_HOURS = range(12, 14)  # if it was dark before the restart
# Metered power that no device explains, as a share of the inverter's rating, shows that it has woken.
WOKEN_SHARE = 0.1
WOKEN_S = 60.0


def woke_at_s(case: Case, was_s: float | None, meter: MeterTrust | None) -> float | None:
    """When the meter last showed power that could only be a sleeping inverter's, if that was lately."""
    if meter and all(case.site.devices[name].role == "pv" for name in meter.missing or ()):
        noise_kw = NOTICEABLE_SHARE * case.site.plant_kw
        if meter.unseen_kw > WOKEN_SHARE * case.rated_kw + noise_kw:
            return case.now_s
    return was_s if was_s is not None and case.now_s - was_s < WOKEN_S else None


def is_dark(case: Case, heard: Heard, utc_s: float, was_dark: bool) -> bool:
    """Whether night explains why there is no reading to go by."""
    last = heard.trust.good
    if heard.fault and heard.fault[0] == "device.changed":
        return False
    if isinstance(last, ParkReading):
        return last.is_dusk and case.now_s - heard.trust.good_at_s < LONGEST_NIGHT_S
    if isinstance(reading := case.sample.reading, ParkReading):
        return reading.is_dusk and case.fresh is not None  # in its sleep it shows too little to be driven
    hour = datetime.fromtimestamp(utc_s, case.site.zone).hour
    return case.sample.may_be_dark and hour not in (NOON_HOURS if was_dark else DAY_HOURS)
