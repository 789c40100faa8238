"""The plant's dynamics against what the swing equation and the droop settings give by hand."""

import pytest

from controller.control.reserve import Conditions
from controller.control.snapshot import Engine
from controller.errors import InputError
from sim_hw.plant.inverter import Droop
from tests.sim_hw.plant.rig import island, run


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


@pytest.mark.parametrize(
    ("count", "load_kw", "lowest_hz"),
    [(4, 600, 49.622), (4, 1200, 49.243), (3, 750, 49.054), (2, 400, 48.487)],
)
def test_the_dip_after_a_trip_is_what_andes_gives(count, load_kw, lowest_hz):
    """ANDES 2.0.0, with a constant-power load, no shedding and no limit on the governors' ramp."""
    online = {"gensets.diesel.online_at_start": ["G1", "G2", "G3", "G4"][:count]}
    bare = {"load_damping": 0, "shaft_ramp_share_per_s": 1000, "sheds_load": False}
    plant, swing = island(load_kw, on_setpoints=True, site=online, **bare)
    plant.gensets[0].trip()
    run(swing, 10)
    assert swing.take_extremes()[0] == pytest.approx(lowest_hz, abs=0.01)
    assert plant.unserved_kw == 0


@pytest.mark.parametrize(("delay_s", "hunts"), [(0.0, False), (0.05, False), (0.3, True)])
def test_a_stiff_droop_hunts_on_a_late_frequency(delay_s, hunts):
    plant, swing = island(450, on_setpoints=True, frequency_delay_s=delay_s, sheds_load=False)
    for inverter in plant.inverters:
        inverter.droop = Droop(0.1, 0.01)
    plant.gensets[0].trip()
    swing.advance(0.025)
    for _ in range(round(delay_s / 0.025)):
        swing.advance(0.025)
        assert plant.battery_kw == 0
    run(swing, 10)
    swing.take_extremes()
    run(swing, 5)
    lowest_hz, highest_hz = swing.take_extremes()
    assert highest_hz - lowest_hz > 1 if hunts else highest_hz - lowest_hz < 0.01


def test_a_genset_takes_load_in_steps_and_gives_it_up_at_once():
    plant, swing = island(600, genset_step_share=0.1, genset_step_s=8)
    genset, seen_kw = plant.gensets[0], []
    genset.setpoint_kw = 430
    for _ in range(6):
        run(swing, 3.8)
        seen_kw.append(round(genset.base_kw))
    genset.setpoint_kw = 250
    run(swing, 3)
    assert [*seen_kw, round(genset.base_kw)] == [350, 350, 400, 400, 430, 430, 250]


def test_each_trip_counts_once():
    plant, swing = island(2000)
    plant.gensets[0].trip()
    plant.gensets[0].trip()
    run(swing, 10)
    assert [genset.trips for genset in plant.gensets] == [1, 1, 0, 0]


@pytest.mark.parametrize("ends", [[0.05, 0.02], [0.02]])
def test_a_range_needs_its_two_ends_in_order(ends):
    with pytest.raises(InputError, match=r"simulation\.droop_share_range: give two numbers"):
        island(600, droop_share_range=ends)
