"""Whether an inverter follows its set-points, and the test by which it shows that it does again.

One that gives too little loses only that direction, down to what it managed. One that gives what was not
asked for loses everything.
"""

import math
from typing import NamedTuple

from controller.control.timers import Recent, extremes, has_lasted, noted, since
from controller.control.trust.charge import END_SOC
from controller.control.trust.device import Case, is_closing
from controller.control.trust.samples import Loss, Verdict
from drivers.readings import InverterReading

TOLERANCE_SHARE = 0.06
NOT_FOLLOWING_S = 2.0
# Power that feeds an error in frequency may come from a droop that swings, which the step softens first.
OUT_OF_PHASE_S = 6.0
# One that would reach its set-point in this time is slow, and no more.
SLOWEST_S = 20.0
# An inverter that did not follow would seem to follow a set-point of zero, so it must pass a small test.
TEST_SHARE = 0.15
TEST_GENSET_SHARE = 0.1  # at most, of the least rating that may be online
TEST_EVERY_S = 60.0
# The step may put a test off for so long before it is dropped.
TEST_PATIENCE_S = 10.0
# An inverter that shows us no droop may still have the one that IEEE 1547 gives it at the factory.
FACTORY_BAND_HZ = 0.036


class Shortfall(NamedTuple):
    loss: Loss
    detail: str
    cap_kw: float  # the most that it managed
    soc: float


class Test(NamedTuple):
    setpoint_kw: float
    from_kw: float
    began_s: float | None  # None while the inverter is only being woken for it


class Following(NamedTuple):
    commands: Recent = ()
    power_kw: float = 0.0
    calm_kw: tuple[float, float] | None = None  # its range when frequency left the dead band
    low_at_s: float | None = None  # when frequency was last below the dead band
    high_at_s: float | None = None
    strays_since_s: float | None = None
    is_out_of_phase: bool = False
    shortfalls: tuple[Shortfall, ...] = ()
    test_at_s: float = 0.0
    test: Test | None = None

    def cap_kw(self, loss: Loss) -> float:
        return next((each.cap_kw for each in self.shortfalls if each.loss is loss), math.inf)

    @property
    def rogue(self) -> Shortfall | None:
        return next((each for each in self.shortfalls if each.loss is Loss.EVERYTHING), None)


def followed(case: Case, was: Following, reading: InverterReading, bank_kw: float) -> Following:
    """`bank_kw` is what all the modules were told."""
    battery, now_s, power_kw = case.site.battery, case.now_s, reading.power_kw or 0.0
    assert battery is not None
    if not case.told or case.told[0] is None:
        return out_of_sight(was)._replace(power_kw=power_kw)
    told_kw = case.told[0]
    # It sets out from where it was.
    commands = noted(
        was.commands or ((case.last_s, was.power_kw),), told_kw, case.last_s, battery.response_s, now_s
    )
    low_kw, high_kw = extremes(commands)
    error_hz = error_of(case, reading)
    low_at_s, high_at_s = now_s if error_hz < 0 else was.low_at_s, now_s if error_hz > 0 else was.high_at_s
    settling_s = battery.response_s + (2 * reading.droop.response_s if reading.droop else 0.0)
    is_low, is_high = (at_s is not None and now_s - at_s <= settling_s for at_s in (low_at_s, high_at_s))
    calm_kw = None
    if is_low or is_high:
        # Droop moves the power from the set-point, or in a standard inverter from what it gave before.
        calm_low_kw, calm_high_kw = was.calm_kw or (was.power_kw, was.power_kw)
        if not error_hz or was.calm_kw is None or (error_hz < 0) != (was.low_at_s == case.last_s):
            calm_low_kw, calm_high_kw = min(calm_low_kw, low_kw), max(calm_high_kw, high_kw)
        calm_kw = calm_low_kw, calm_high_kw
        low_kw = -case.rated_kw if is_high else min(low_kw, calm_low_kw)
        high_kw = case.rated_kw if is_low else max(high_kw, calm_high_kw)
    low_kw, high_kw = min(low_kw, reading.discharge_kw), max(high_kw, -reading.charge_kw)
    asked_kw = min(high_kw, max(low_kw, power_kw))
    strays = abs(asked_kw - power_kw) > TOLERANCE_SHARE * case.rated_kw and not (
        was.test or was.rogue or is_closing(was.power_kw, power_kw, asked_kw, case.elapsed_s, SLOWEST_S)
    )
    strays_since_s = since(was.strays_since_s, strays, now_s)
    is_beyond = abs(power_kw) > abs(asked_kw) or power_kw * asked_kw < 0
    is_out_of_phase = (
        strays and is_beyond and reading.droop is not None and error_hz * (power_kw - asked_kw) > 0
    )
    now = Following(
        commands, power_kw, calm_kw, low_at_s, high_at_s, strays_since_s, is_out_of_phase, *was[7:]
    )
    if has_lasted(strays_since_s, OUT_OF_PHASE_S if is_out_of_phase else NOT_FOLLOWING_S, now_s):
        return _failed(case, now, reading, asked_kw)
    return _tested(case, now, reading, bank_kw) if now.shortfalls else now


def out_of_sight(was: Following) -> Following:
    """What it was last told no longer says what it should do."""
    return Following(power_kw=was.power_kw, shortfalls=was.shortfalls, test_at_s=was.test_at_s)


def asleep(case: Case, was: Following, waking_kw: float) -> Following:
    """It cannot be tested in its sleep. When a test is due, a rogue is woken and a shortfall is forgotten."""
    now = out_of_sight(was)._replace(power_kw=0.0)
    if case.now_s < was.test_at_s:
        return now
    return now._replace(test=Test(waking_kw, 0.0, None)) if was.rogue else now._replace(shortfalls=())


def error_of(case: Case, reading: InverterReading) -> float:
    """How far frequency is beyond the dead band of the module's droop, as the module measures it."""
    if reading.frequency_hz is None:
        return 0.0
    droop = reading.droop
    under_hz, over_hz = (droop.under_hz, droop.over_hz) if droop else (FACTORY_BAND_HZ,) * 2
    error_hz = reading.frequency_hz - case.site.frequency_hz
    return min(0.0, error_hz + under_hz) + max(0.0, error_hz - over_hz)


def verdicts_of(case: Case, now: Following) -> list[Verdict]:
    """For a module that still counts."""
    verdicts = []
    for each in now.shortfalls:
        if _is_at_an_end(case, each):
            end = "full" if each.loss is Loss.CHARGE else "empty"
            verdicts.append(
                Verdict(case.name, each.loss, "", f"{each.detail}, so it is {end} at {each.soc:.0%}")
            )
        else:
            detail = f"{each.detail}; it may {each.loss} {each.cap_kw:,.0f} kW at most"
            verdicts.append(Verdict(case.name, each.loss, "device.not_following", detail))
    return verdicts


def _is_at_an_end(case: Case, shortfall: Shortfall) -> bool:
    battery = case.site.battery
    assert battery is not None
    if shortfall.loss is Loss.CHARGE:
        return shortfall.soc > battery.soc_max - END_SOC
    return shortfall.loss is Loss.DISCHARGE and shortfall.soc < battery.soc_min + END_SOC


def _failed(case: Case, now: Following, reading: InverterReading, asked_kw: float) -> Following:
    sign, loss = (1, Loss.DISCHARGE) if asked_kw > 0 else (-1, Loss.CHARGE)
    if not -TOLERANCE_SHARE * case.rated_kw <= sign * now.power_kw < sign * asked_kw:
        loss = Loss.EVERYTHING
    detail = f"gives {round(now.power_kw):,} kW when set to {round(asked_kw):,} kW"
    found = Shortfall(loss, detail, max(0.0, sign * now.power_kw), reading.soc or 0.0)
    kept = () if loss is Loss.EVERYTHING else [each for each in now.shortfalls if each.loss is not loss]
    return now._replace(strays_since_s=None, shortfalls=(*kept, found), test_at_s=case.now_s + TEST_EVERY_S)


def _tested(case: Case, now: Following, reading: InverterReading, bank_kw: float) -> Following:
    battery, now_s, step_kw = case.site.battery, case.now_s, TEST_SHARE * case.rated_kw
    assert battery is not None
    if case.site.units:
        step_kw = min(step_kw, TEST_GENSET_SHARE * case.site.least_online_kw)
    (first, *others), test, soc = now.shortfalls, now.test, reading.soc or 0.0
    if _is_at_an_end(case, first) and (soc - first.soc) * (1 if first.loss is Loss.DISCHARGE else -1) > 0.01:
        return now._replace(shortfalls=tuple(others), test=None)
    if test is None or test.began_s is None:
        if now_s < now.test_at_s:
            return now
        told_kw = now.commands[-1][1]
        sign = 1 if first.loss is Loss.DISCHARGE else -1
        if first.loss is Loss.EVERYTHING:
            # It goes the bank's way if it can.
            prefers_discharge = bank_kw > 0 if abs(bank_kw) > step_kw else soc > 0.5
            can_discharge, can_charge = told_kw + step_kw <= reading.discharge_kw, reading.charge_kw > 0
            sign = 1 if can_discharge and (prefers_discharge or not can_charge) else -1
        elif sign * told_kw < 0:
            return now._replace(shortfalls=tuple(others))  # it is at work the other way, and cannot be tested
        setpoint_kw = max(-case.rated_kw, min(case.rated_kw, told_kw + sign * step_kw))
        return now._replace(test=Test(setpoint_kw, now.power_kw, now_s))
    has_run = extremes(now.commands) == (test.setpoint_kw,) * 2
    if (
        not has_run
        and now_s - test.began_s < battery.response_s + case.site.control.cycle_s + TEST_PATIENCE_S
    ):
        return now
    # On an island the test itself moves the frequency, and droop takes some of it back.
    way_kw = test.setpoint_kw - test.from_kw
    has_passed = (
        has_run and abs(way_kw) > step_kw / 4 and 1 / 3 <= (now.power_kw - test.from_kw) / way_kw <= 1.4
    )
    return now._replace(
        shortfalls=tuple(others) if has_passed else (*others, first._replace(soc=soc)),
        test_at_s=now_s if has_passed else now_s + TEST_EVERY_S,
        test=None,
    )
