"""The battery's management and losses."""

import math

import pytest

from sim_hw.plant import steady
from tests.sim_hw.plant.rig import island


def module(soc, **physics):
    """150 kW and 150 kWh with no losses, to be used from 0.1 to 0.95."""
    return island(600, site={"battery.soc_start": soc}, round_trip=1.0, **physics)[0].inverters[0]


def drive(inverter, power_kw, seconds):
    inverter.setpoint_kw = power_kw
    for _ in range(seconds * 2):
        inverter.move(0, 50, 0.5)


@pytest.mark.parametrize(("soc", "end", "power_kw"), [(0.9, 0.95, -150), (0.15, 0.1, 150)])
def test_a_tapering_limit_closes_on_the_end_exponentially(soc, end, power_kw):
    inverter = module(soc, bms_taper_soc=0.1)
    assert inverter.limits_kw()[:: 1 if power_kw < 0 else -1] == pytest.approx((75, 150))
    drive(inverter, power_kw, 360)  # one time constant: the band at full power
    assert inverter.soc - end == pytest.approx((soc - end) / math.e, rel=0.01)
    assert inverter.power_kw == pytest.approx(power_kw / 2 / math.e, rel=0.01)


@pytest.mark.parametrize(("soc", "end", "power_kw"), [(0.89, 0.9, -150), (0.16, 0.15, 150)])
@pytest.mark.parametrize("reports", [True, False])
def test_a_cut_off_comes_early_and_at_full_power(soc, end, power_kw, reports):
    inverter = module(soc, bms_cut_off_soc=0.05, bms_reports_limits=reports)
    drive(inverter, power_kw, 35)
    assert (inverter.power_kw, inverter.limits_kw()) == (pytest.approx(power_kw), (150, 150))
    drive(inverter, power_kw, 3)
    assert (inverter.power_kw, inverter.soc) == pytest.approx((0, end), abs=1e-6)
    assert inverter.limits_kw()[power_kw > 0] == (0 if reports else 150)
    drive(inverter, -power_kw, 2)
    assert inverter.power_kw == pytest.approx(-power_kw)


def test_a_long_step_stops_at_the_cut_off():
    plant, _ = island(400, bms_cut_off_soc=0.05)
    plant.inverters[0].setpoint_kw = -150
    steady.advance(plant, 3600)
    assert plant.inverters[0].soc == pytest.approx(0.9)


def test_standby_losses_drain_the_cells_unseen_and_past_the_lower_end():
    plant, _ = island(600, standby_loss_share=0.01)
    steady.advance(plant, 10 * 3600)
    assert (plant.soc, plant.battery_kw) == pytest.approx((0.5, 0))
    steady.advance(plant, 100 * 3600)
    assert plant.soc == 0
