import pytest

from controller.control.reserve import Conditions
from controller.site.reader import load_site
from sim_hw.plant import steady
from sim_hw.plant.plant import Plant
from sim_hw.plant.swing import Swing
from tests.sim_hw.plant.rig import run


def farm(**physics):
    """60 MW of wind and 10 MW of PV with no lag to speak of, giving 30 MW and 5 MW."""
    settings = {f"simulation.{key}": value for key, value in {"wind_lag_s": 0.001, **physics}.items()}
    plant = Plant(load_site("wind-farm", settings | {"pv.rated_kw": 10000}))
    plant.set_conditions(Conditions(0, 30000, 5000))
    return plant, Swing(plant)


def after(swing, seconds):
    run(swing, seconds)
    return round(swing.plant.wind.power_kw), round(swing.plant.pv.power_kw)


def test_a_limit_waits_for_the_dead_time_and_the_weather_does_not():
    plant, swing = farm(wind_delay_s=3)
    plant.wind.limit_kw = plant.pv.limit_kw = 1000
    assert after(swing, 2) == (30000, 5000)
    plant.set_conditions(Conditions(0, 20000, 4000))
    assert after(swing, 1) == (20000, 4000)
    assert after(swing, 0.2) == (1000, 1000)


def test_a_limit_is_reached_on_a_ramp_from_the_present_power():
    plant, swing = farm(wind_ramp_share_per_s=0.05)
    plant.wind.limit_kw = plant.pv.limit_kw = 1000
    assert after(swing, 2) == (24000, 4000)
    assert after(swing, 10) == (1000, 1000)
    plant.wind.limit_kw = plant.pv.limit_kw = 50000
    assert after(swing, 2) == (7000, 2000)
    plant.set_conditions(Conditions(0, 0, 0))
    assert after(swing, 0.2) == (0, 0)


def test_turbines_hold_their_minimum_or_stop_and_are_slow_to_come_back():
    plant, swing = farm(wind_min_share=0.1, wind_restart_s=30)
    for limit_kw, seconds, expected in (
        (2000, 1, (6000, 2000)),
        (8000, 1, (8000, 5000)),
        (100, 60, (0, 100)),
        (8000, 20, (0, 5000)),
        (0, 1, (0, 0)),  # which begins the wait again
        (8000, 29.8, (0, 5000)),
        (8000, 0.4, (8000, 5000)),
    ):
        plant.wind.limit_kw = plant.pv.limit_kw = limit_kw
        assert after(swing, seconds) == expected
    plant.set_conditions(Conditions(0, 2500))
    assert after(swing, 1) == (2500, 0)


def test_a_storm_costs_the_restart_too():
    plant, swing = farm(wind_restart_s=10)
    plant.set_conditions(Conditions(0, 30000, wind_speed_ms=26))
    run(swing, 20)
    plant.set_conditions(Conditions(0, 30000, wind_speed_ms=15))
    assert [after(swing, 6)[0] for _ in range(2)] == [0, 30000]


def test_long_steps_keep_the_minimum_and_the_restart():
    plant, _ = farm(wind_min_share=0.1, wind_restart_s=120)
    powers_kw = []
    for plant.wind.limit_kw in (2000, 0, 9000, 9000, 9000):
        steady.advance(plant, 60)
        powers_kw.append(plant.wind.power_kw)
    assert powers_kw == pytest.approx([6000, 0, 0, 0, 9000])
