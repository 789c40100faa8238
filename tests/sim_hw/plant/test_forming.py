"""Inverters that form the grid, and feeders, with no controller."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.control.reserve import Conditions
from sim_hw.plant.forming import Line, meet
from sim_hw.plant.reserve import reserve_margin_kw
from tests.sim_hw.plant.rig import island, run

BARE = {"load_damping": 0, "shaft_ramp_share_per_s": 1000, "sheds_load": False}


def forming(load_kw, *online, wind_kw=0.0, site=(), **physics):
    """450 kW of inverters at a droop of 1 %."""
    keys = {"battery.grid_forming": True, "gensets.diesel.online_at_start": list(online)}
    return island(load_kw, wind_kw, on_setpoints=True, site=keys | dict(site), **physics)


def test_one_of_two_gensets_trips_as_andes_has_it():
    plant, swing = forming(400, "G1", "G2", **BARE)
    plant.gensets[0].trip()
    run(swing, 15)
    assert swing.take_extremes()[0] == pytest.approx(49.72, abs=0.02)
    assert plant.frequency_hz == pytest.approx(49.826, abs=0.001)


def test_the_only_genset_is_lost_as_andes_has_it():
    plant, swing = forming(300, "G1", **BARE)
    plant.gensets[0].trip()
    run(swing, 5)
    assert plant.frequency_hz == pytest.approx(49.667, abs=0.001)
    assert [each.power_kw for each in plant.inverters] == pytest.approx([100] * 3)
    assert plant.unserved_kw == 0


def test_the_set_point_is_the_centre_of_the_droop():
    plant, swing = forming(300, **BARE)
    for inverter, kw in zip(plant.inverters, (120, 100, 80), strict=True):
        inverter.setpoint_kw = kw
    run(swing, 1)
    assert plant.frequency_hz == pytest.approx(50)
    assert [each.power_kw for each in plant.inverters] == pytest.approx([120, 100, 80])


@pytest.mark.parametrize(
    ("load_kw", "factor", "lives"), [(440, 1.0, True), (470, 1.0, False), (400, 0.8, False)]
)
def test_more_than_their_kva_blacks_the_island_out(load_kw, factor, lives):
    plant, swing = forming(100, load_power_factor=factor, **BARE)
    plant.set_conditions(Conditions(load_kw))
    run(swing, 4)
    assert (plant.frequency_hz > 49) == lives


def test_wind_that_a_full_battery_cannot_take_does_so_too():
    plant, swing = forming(200, wind_kw=400, site={"battery.soc_start": 0.95})
    plant.wind.limit_kw = 400
    run(swing, 4)
    assert plant.frequency_hz == 0


def test_a_dead_bus_stays_dead_until_an_inverter_is_told_to_energise_it():
    plant, swing = forming(100)
    for is_running in (False, True):
        for inverter in plant.inverters:
            inverter.running = is_running
        run(swing, 1)
        assert plant.frequency_hz == 0
    plant.inverters[0].may_energise = True
    run(swing, 1)
    assert plant.frequency_hz > 49.8


def test_the_reserve_with_no_genset_is_the_modules_less_one():
    plant, swing = forming(280, site={"island.min_online": 0, "reserve.hold_s": 60})
    run(swing, 1)
    assert reserve_margin_kw(plant) == pytest.approx(300 - 280)
    plant.inverters[0].follows_grid = True
    assert reserve_margin_kw(plant) == pytest.approx(150 - 280)


def test_a_feeder_comes_back_with_a_cold_load_that_fades():
    feeder = {"role": "feeder", "address": "127.0.0.1:15531", "priority": 1, "load_share": 0.25}
    plant, swing = forming(200, site={"devices.F": feeder}, cold_load_s=10, **BARE)
    plant.feeders[0].operate(close=False)
    plant.feed(1.0, 3600)
    run(swing, 1)
    assert (plant.unserved_kw, plant.battery_kw) == pytest.approx((50, 150))
    plant.feeders[0].operate(close=True)
    run(swing, 10)
    assert (plant.unserved_kw, plant.battery_kw) == pytest.approx((0, 200 + 50 / math.e))


LINES = st.builds(Line, st.floats(-200, 200), st.floats(100, 1e4), st.floats(-100, 0), st.floats(0, 100))


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(LINES, min_size=1, max_size=5), st.floats(-400, 400))
def test_sources_meet_at_one_frequency(lines, total_kw):
    error, powers_kw, left_kw = meet(lines, total_kw)
    assert sum(powers_kw) + left_kw == pytest.approx(total_kw, abs=1e-5)
    for line, kw in zip(lines, powers_kw, strict=True):
        wanted_kw = line.centre_kw - error * line.stiffness_kw
        assert kw == pytest.approx(min(line.high_kw, max(line.low_kw, wanted_kw)), abs=1e-5)
