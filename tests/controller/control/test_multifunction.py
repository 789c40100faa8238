"""Four 4 MW gensets that ramp 600 kW/min. Of the 4 MWh, 1,423 kWh are backup and 400 each way smooth."""

from itertools import groupby

import numpy as np
import pytest

from controller.control.reasons import Reason
from tests.controller.control.rig import Rig, site_of

FLOOR_SOC, CEILING_SOC = (1423 + 400) / 4000, 0.9
ONE_ONLINE = {"gensets__diesel__online_at_start": ["G1"]}


def four_diesel(cycle_s, soc=FLOOR_SOC, **settings):
    return Rig(site_of("four-diesel", cycle_s=cycle_s, battery__soc_start=soc, **settings))


def steepest_minute_kw(powers_kw, cycle_s):
    powers_kw, apart = np.array(powers_kw), round(60 / cycle_s)
    return np.abs(powers_kw[apart:] - powers_kw[:-apart]).max()


@pytest.mark.parametrize(("load_kw", "online"), [(3500, 1), (4500, 2), (8500, 3)])
def test_the_battery_stands_in_for_one_genset(load_kw, online):
    with_battery, without = four_diesel(60), four_diesel(60, battery=None)
    for rig in (with_battery, without):
        rig.run(2400, load_kw)
        assert rig.decision.reserve.margin_kw >= 0
    assert (len(with_battery.online), len(without.online)) == (online, online + 1)


@pytest.mark.parametrize("cycle_s", [5, 60, 600])
def test_shifting_stays_between_the_other_two_shares(cycle_s):
    rig = four_diesel(cycle_s, **ONE_ONLINE)
    rig.run(3600, 3500, 6000)
    assert rig.plant.soc == pytest.approx(CEILING_SOC, abs=0.005)
    lowest = min(rig.plant.soc for _ in rig.cycles(2 * 3600, 3500, 0))
    assert lowest == pytest.approx(FLOOR_SOC, abs=0.005)


@pytest.mark.parametrize("cycle_s", [2, 60])
def test_after_a_trip_two_gensets_start_and_the_second_stays_until_the_battery_can_back_up(cycle_s):
    # The battery charges slowly, so that it and not a timer decides.
    rig = four_diesel(cycle_s, gensets__diesel__min_up_s=0.0)
    rig.plant.inverters[0].charge_limit_kw = 300
    rig.run(120, 7200)
    rig.gensets["G1"].trip()
    rig.cycle(7200)
    assert [rig.track(name).reason for name in ("G3", "G4")] == [Reason.RECOVERY] * 2
    assert not any(rig.plant.unserved_kw for _ in rig.cycles(660, 7200))
    assert rig.plant.soc < 1300 / 4000
    seen = [(len(rig.online), rig.plant.soc * 4000) for _ in rig.cycles(4200, 3000)]
    assert min(kwh for online, kwh in seen if online < 3) > 0.98 * 1423
    assert [online for online, _ in groupby(online for online, _ in seen)] == [3, 2, 1]


def test_recovery_makes_do_with_the_units_that_there_are():
    rig = four_diesel(10)
    rig.gensets["G3"].auto = False
    rig.run(60, 6000)
    rig.gensets["G1"].trip()
    rig.run(900, 6000)
    assert rig.online == {"G2", "G4"}
    assert not [code for code, _ in rig.concerns if code == "control.function_crashed"]


@pytest.mark.parametrize("cycle_s", [0.1, 1, 10, 60])
@pytest.mark.parametrize(("before_kw", "after_kw"), [(1500, 3500), (3500, 1500)])
def test_a_step_in_the_load_reaches_the_genset_as_a_ramp(cycle_s, before_kw, after_kw):
    rig = four_diesel(cycle_s, **ONE_ONLINE)
    powers = [rig.genset_kw for kw, s in ((before_kw, 60), (after_kw, 300)) for _ in rig.cycles(s, kw)]
    assert steepest_minute_kw(powers, cycle_s) <= 600.01
    assert powers[-1] == pytest.approx(after_kw, abs=700)


def test_a_site_may_set_a_gentler_ramp():
    rig = four_diesel(5, smoothing__ramp_kw_per_min=200.0, **ONE_ONLINE)
    powers = [rig.genset_kw for kw, s in ((1500, 60), (2500, 300)) for _ in rig.cycles(s, kw)]
    assert 150 < steepest_minute_kw(powers, 5) <= 200.01


def test_the_wind_limit_smooths_a_gust_that_the_battery_cannot_take():
    rig = four_diesel(1, **ONE_ONLINE)
    rig.plant.inverters[0].charge_limit_kw = 0
    powers = [rig.genset_kw for kw, s in ((0, 60), (5000, 360)) for _ in rig.cycles(s, 3500, kw)]
    assert steepest_minute_kw(powers, 1) <= 600.01
    assert powers[-1] == pytest.approx(1200)


def test_noise_moves_neither_the_battery_nor_a_starter():
    # Just above the load at which one genset would do.
    rig, noise = four_diesel(0.1), np.random.default_rng(1).normal(0, 12, 1200)
    decisions = [rig.cycle(3850, 0, error_kw) for error_kw in noise]
    assert {decision.battery_kw for decision in decisions} == {0}
    assert {tuple(command.run for command in each.gensets) for each in decisions} == {
        (True, True, False, False)
    }


@pytest.mark.parametrize("strategy", ["priority-reserve", "priority", "weekly", "optimal"])
def test_the_battery_carries_the_ramp_at_a_wind_cut_out(strategy):
    def steepest_kw(**settings):
        rig = Rig(site_of("terceira", strategy, 2, battery__soc_start=0.3, **settings))
        powers = [rig.genset_kw for kw, s in ((2000, 60), (0, 240)) for _ in rig.cycles(s, 8000, kw)]
        return steepest_minute_kw(powers, 2)

    assert steepest_kw(gensets__small__ramp_kw_per_min=300.0) <= 600.01
    assert steepest_kw() > 1000
