import pytest

from sim_hw.plant.inverter import Droop
from sim_hw.plant.reserve import reserve_margin_kw
from tests.sim_hw.plant.rig import island

STANDARD = {"droop_kind": "standard"}


@pytest.mark.parametrize(
    ("droop", "physics", "share"),
    [
        (None, {}, 0),
        (Droop(0.1, 0.01), {}, 1),
        (Droop(0.1, 0.018, 0.2), STANDARD, 1),
        (Droop(0.1, 0.02, 0.2), STANDARD, 0.9),
        (Droop(0.1, 0.02, 5.0), {}, 0.9),  # it stores a response time, and does not keep to it
        (Droop(0.036, 0.05, 5.0), STANDARD, 0.088),
        (Droop(1.0, 0.01), {}, 0),
        (Droop(0.1, 0.01), {"inverter_lag_s": 2.0}, 0.246),
        (Droop(0.1, 0.01), {"frequency_delay_s": 0.6}, 0),
        (Droop(0.1, 0.01), {"bms_taper_soc": 1.0, "bms_reports_limits": False}, 0.5),
        (Droop(0.1, 0.01), {"bms_cut_off_soc": 0.4}, 0.4 * 0.9**0.5),
    ],
)
def test_a_battery_counts_for_what_arrives_before_load_is_shed(droop, physics, share):
    plant, _ = island(600, **physics)
    for inverter in plant.inverters:
        inverter.droop = droop
    gensets_kw = (1000 - 600) - 500
    assert (reserve_margin_kw(plant) - gensets_kw) / 450 == pytest.approx(share, abs=0.001)
