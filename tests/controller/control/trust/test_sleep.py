"""Inverters that doze, PV at night, and PV on a slow ramp."""

import pytest

from controller.control.memory import Memory
from controller.control.step import step
from controller.control.trust.assess import Trust, assess
from controller.control.trust.samples import Sample
from tests.controller.control.trust.rig import Judge

PV = {"pv__rated_kw": 10000, "devices__pv": {"role": "pv", "address": "127.0.0.1:15230"}}
SILENT = [("everything", "device.silent")]


def test_a_sleeping_inverter_is_no_fault_and_no_reserve_and_counts_in_full_once_awake():
    judge = Judge().show("B1", is_asleep=True).tell("B1", 1.5).run(30)
    assert judge.doubts("B1") == [("reserve", "")] and not judge.snapshot.missing
    assert judge.snapshot.modules[0][1:5] == (0.6, 1.5, 1.5, False)
    assert judge.show("B1", is_asleep=False).run().snapshot.modules[0][2:5] == (150, 150, True)


def test_an_inverter_that_fell_asleep_while_distrusted_is_woken_for_its_test():
    judge = Judge().tell("B1", 0.0).show("B1", power_kw=100.0)
    assert judge.until_doubted("B1")
    judge.show("B1", power_kw=0.0, is_asleep=True)
    assert judge.until(lambda judge: judge.snapshot.doubted[0].test_kw, 70)
    assert abs(judge.show("B1", is_asleep=False).run().snapshot.doubted[0].test_kw) > 10


def dark(**reading):
    judge = Judge("wind-farm", **PV).show("pv", **reading).run()
    judge.silent.add("pv")
    return judge.run(20)


def test_silence_after_dusk_is_night_until_it_has_lasted_too_long():
    judge = dark(is_dusk=True)
    assert judge.doubts("pv") == [("nothing", "")] and not judge.snapshot.missing
    assert judge.snapshot.pv.power_kw == 0 and "pv" in judge.found.barred
    judge.now_s += 20 * 3600
    assert judge.run().doubts("pv") == SILENT


def test_silence_in_daylight_is_a_fault():
    assert dark(power_kw=9000.0).doubts("pv") == SILENT


def test_power_that_only_the_meter_sees_ends_the_night():
    judge = dark(is_dusk=True).show("meter", power_kw=-5250.0).run(30)
    assert judge.doubts("pv") == SILENT and judge.snapshot.load_kw == pytest.approx(-5000)


def test_with_no_meter_the_dark_inverters_rating_is_kept_free():
    judge = dark(is_dusk=True)
    judge.silent.add("meter")
    memory = Memory()
    for _ in range(10):
        decision = step(judge.site, None, memory, judge.run().snapshot)
        memory = decision.memory
    assert decision.wind.limit_kw + decision.battery_kw <= 50000 - 10000


@pytest.mark.parametrize(
    ("hour", "may_be_dark", "is_fault"), [(23, True, False), (12, True, True), (23, False, True)]
)
def test_after_a_restart_the_hour_says_whether_it_is_night(hour, may_be_dark, is_fault):
    site = Judge("wind-farm", **PV).site
    samples = dict.fromkeys(site.devices, Sample(may_be_dark=may_be_dark))
    found = assess(site, Trust(), samples, 1767225600.0 + 3600 * hour, 100.0)  # 1 January 2026
    assert ("pv" in found.snapshot.missing) == is_fault


@pytest.mark.parametrize(
    ("kw_per_s", "every_s", "obeys"), [(16.7, 1, True), (16.7, 5, True), (0.5, 1, False)]
)
def test_a_ramp_of_a_tenth_a_minute_is_not_disobedience_and_a_sinking_sun_is_no_ramp(
    kw_per_s, every_s, obeys
):
    judge = Judge("wind-farm", **PV).tell("pv", 1000.0, 0.0)
    judge.silent.add("meter")
    for second in range(0, 90, every_s):
        judge.show("pv", power_kw=9000 - kw_per_s * second).run(every_s)
    assert judge.snapshot.pv.obeys == obeys


def test_a_gensets_alarm_is_named_and_takes_nothing_away():
    judge = Judge().show("G1", alarms="low fuel level").run()
    assert judge.doubts("G1") == [("nothing", "genset.alarm")] and not judge.snapshot.missing
    assert judge.detail("G1") == "reports low fuel level"
