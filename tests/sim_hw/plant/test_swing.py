"""The plant's dynamics against what the swing equation and the droop settings give by hand."""

import pytest

from controller.control.reserve import Conditions
from controller.control.snapshot import Engine
from controller.site.reader import load_site
from sim_hw.plant.inverter import Droop
from sim_hw.plant.plant import Plant
from sim_hw.plant.swing import Swing


def island(load_kw, wind_kw=0.0, on_setpoints=False):
    """Two 500 kW gensets with H = 3 s on 625 kVA each, and 4 % droop."""
    plant = Plant(load_site("small-island"))
    plant.set_conditions(Conditions(load_kw, wind_kw))
    swing = Swing(plant)
    for genset in plant.online if on_setpoints else ():
        genset.setpoint_kw = genset.power_kw
    return plant, swing


def run(swing, seconds):
    for _ in range(round(seconds * 5)):
        swing.advance(0.2)


def test_frequency_first_falls_at_the_rate_that_inertia_allows():
    plant, swing = island(600)
    plant.set_conditions(Conditions(700))
    swing.advance(0.025)
    assert (50 - plant.frequency_hz) / 0.025 == pytest.approx(50 * 100 / (2 * 3 * 1250), rel=0.01)


def test_droop_settles_where_governors_and_load_damping_meet_the_step():
    plant, swing = island(600, on_setpoints=True)
    plant.set_conditions(Conditions(700))
    run(swing, 30)
    assert 50 - plant.frequency_hz == pytest.approx(50 * 100 / (1000 / 0.04 + 700), rel=0.01)


def test_load_sharing_gensets_bring_frequency_back():
    plant, swing = island(600)
    plant.set_conditions(Conditions(700))
    run(swing, 40)
    assert plant.frequency_hz == pytest.approx(50, abs=0.005)
    assert [genset.power_kw for genset in plant.online] == pytest.approx([350, 350], abs=1)


def test_inverter_droop_answers_with_no_command_and_drains_the_cells():
    plant, swing = island(700, on_setpoints=True)
    for inverter in plant.inverters:
        inverter.droop = Droop(0.1, 0.01)
    plant.gensets[0].trip()
    run(swing, 20)
    assert plant.unserved_kw == 0
    assert plant.battery_kw == pytest.approx((49.9 - plant.frequency_hz) / 0.5 * 450, rel=0.01)
    assert (0.6 - plant.soc) * 450 == pytest.approx(plant.battery_kw * 20 / 3600 / 0.9**0.5, rel=0.05)


def test_load_is_shed_in_stages_and_a_hopeless_loss_blacks_out():
    plant, swing = island(620)
    plant.gensets[0].trip()
    run(swing, 20)
    assert plant.unserved_kw / 620 in (pytest.approx(0.25), pytest.approx(0.5))
    plant.set_conditions(Conditions(2000))
    run(swing, 20)
    assert (plant.frequency_hz, plant.unserved_kw, plant.online) == (0, 2000, [])


def test_unlimited_wind_drives_the_gensets_off_the_bus():
    plant, swing = island(400, 700)
    plant.wind.limit_kw = 470
    run(swing, 20)
    assert all(genset.tripped and genset.engine is Engine.STOPPED for genset in plant.gensets[:2])


def test_a_park_that_has_cut_out_waits_for_the_wind_to_ease():
    plant, _ = island(900)
    available = []
    for speed_ms in (24, 25, 23, 21):
        plant.set_conditions(Conditions(900, 700, wind_speed_ms=speed_ms))
        available.append(plant.wind.available_kw)
    assert available == [700, 0, 0, 700]
