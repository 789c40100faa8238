"""What a module's droop is worth as reserve. A real swing in frequency is the only test of it."""

from typing import NamedTuple

from controller.control.timers import extremes, has_lasted
from controller.control.trust.charge import Charge
from controller.control.trust.device import Case
from controller.control.trust.following import Following, error_of
from controller.control.trust.outage import DARK_SHARE
from controller.control.trust.samples import Loss, Verdict
from controller.site.droop import reach
from drivers.readings import InverterReading

# Shares of the rating that must be due from the droop for a reading to raise a doubt, and to settle one.
DOUBTED_SHARE = 0.25
SETTLED_SHARE = 0.04
# One reading may catch a droop on its way, so it takes a second within this time.
SUSPECTED_S = 10.0
MISSING_S = 1.0
# A droop that was found dead has no other chance to show itself.
DEAD_S = 600.0
WEAK_REACH = 0.5
# Near empty and near full, a battery may give less than its limits say.
TAPER_SOC = 0.03


class DroopTrust(NamedTuple):
    missed_at_s: float | None = None
    is_dead: bool = False


class Response(NamedTuple):
    reach: tuple[float, float] | None  # shares of the rating, up and down, before load is shed; None if dead
    droop_kw: float  # what it adds at the present frequency


def watched(
    case: Case, was: DroopTrust, reading: InverterReading, following: Following, charge: Charge
) -> tuple[DroopTrust, Response, list[Verdict]]:
    site, droop, rule = case.site, reading.droop, case.site.reserve
    if rule is None:
        return was, Response(None, 0.0), []
    refused = "refused the droop that it was asked for, and " if reading.has_refused_droop else ""
    if droop is None:
        return DroopTrust(), Response(None, 0.0), _no_reserve(case, f"{refused}has no droop armed")
    error_hz, droop_kw = error_of(case, reading), 0.0
    if abs(error_hz) < (1 - DARK_SHARE) * site.frequency_hz:
        share = droop.under_share if error_hz < 0 else droop.over_share
        droop_kw = 0.0 - error_hz / (share * site.frequency_hz) * case.rated_kw
    trust = _judged(case, was, reading, following, charge, droop_kw)
    if trust.is_dead:
        return trust, Response(None, 0.0), _no_reserve(case, "did not answer a change in frequency")
    up = reach(site, droop.under_hz, droop.under_share, droop.response_s)
    response = Response((up, reach(site, droop.over_hz, droop.over_share, droop.response_s)), droop_kw)
    if not rule.battery_counts or (up == 1 and not refused):
        return trust, response, []
    detail = (
        f"{refused}has a droop of {100 * droop.under_share:g} % and {droop.response_s:g} s,"
        f" so {up:.0%} of its rating is reserve"
    )
    if up < WEAK_REACH and reading.is_arming:
        return trust, response, [Verdict(case.name, Loss.RESERVE, "battery.droop_unarmed", detail)]
    return (
        trust,
        response,
        [Verdict(case.name, Loss.NOTHING, "battery.droop_weak" if up < WEAK_REACH else "", detail)],
    )


def _no_reserve(case: Case, cause: str) -> list[Verdict]:
    if not (case.site.reserve and case.site.reserve.battery_counts):
        return []
    return [Verdict(case.name, Loss.RESERVE, "battery.droop_unarmed", f"{cause}, so it is not reserve")]


def _judged(
    case: Case,
    was: DroopTrust,
    reading: InverterReading,
    following: Following,
    charge: Charge,
    droop_kw: float,
) -> DroopTrust:
    battery, now_s = case.site.battery, case.now_s
    assert battery is not None and reading.droop is not None
    if was.missed_at_s is not None and now_s - was.missed_at_s > (DEAD_S if was.is_dead else SUSPECTED_S):
        was = DroopTrust()
    is_midway = battery.soc_min + TAPER_SOC < charge.soc < battery.soc_max - TAPER_SOC
    if not (droop_kw and is_midway and following.commands and following.calm_kw):
        return was
    # From here on, power is counted in the direction that would help.
    sign = 1 if droop_kw > 0 else -1
    centres_kw = [sign * kw for kw in (*extremes(following.commands), *following.calm_kw)]
    limit_kw = min(case.rated_kw, charge.discharge_kw if sign > 0 else charge.charge_kw)
    arrived = 1 - 10 ** (-case.site.island.shed_after_s / max(reading.droop.response_s, 1e-3))
    due_kw, power_kw = min(sign * droop_kw * arrived, limit_kw - min(centres_kw)), sign * following.power_kw
    if due_kw < SETTLED_SHARE * case.rated_kw:
        return was
    # A dead droop leaves the power at its set-point, however far that has been raised.
    told_kw = sign * following.commands[-1][1]
    is_at_told = abs(power_kw - told_kw) < due_kw / 10
    if power_kw > told_kw + due_kw / 2 or (power_kw > min(centres_kw) + due_kw / 2 and not is_at_told):
        return DroopTrust()
    # One that holds its old power and adds the droop may land on the set-point by chance.
    if not is_at_told or power_kw > min(centres_kw) + 0.7 * due_kw or limit_kw - told_kw < due_kw / 2:
        return was
    if was.missed_at_s is None:
        # A swing that asks for the whole rating may be over before the next reading.
        is_whole = sign * droop_kw * arrived >= case.rated_kw
        return DroopTrust(now_s, is_whole) if due_kw >= DOUBTED_SHARE * case.rated_kw else was
    return DroopTrust(now_s, True) if has_lasted(was.missed_at_s, MISSING_S, now_s) else was
