"""Our standard inverter against EPRI's model of IEEE 1547-2018."""

import math

import numpy as np
import pytest

from sim_hw.plant.inverter import Droop
from sim_hw.plant.swing import STEP_S
from tests.sim_hw.plant.epri import EpriInverter
from tests.sim_hw.plant.rig import island

QUICKEST = Droop(0.1, 0.02, 0.2, 0.1, 0.02)


def pair():
    ours = island(600, droop_kind="standard")[0].inverters[0]
    return ours, EpriInverter(ours.name, ours.battery, ours.physics)


def hold(inverter, error_hz, seconds):
    for _ in range(round(seconds / STEP_S)):
        inverter.move(error_hz, 60, STEP_S)
    return inverter.power_kw


@pytest.mark.parametrize("sign", [-1, 1], ids=["under", "over"])
@pytest.mark.parametrize(
    "droop", [None, QUICKEST, Droop(0.05, 0.03, 1.0, 0.2, 0.045)], ids=["factory", "quickest", "lopsided"]
)
def test_both_give_the_same_power_through_a_swing(droop, sign):
    """Frequency leaves, overshoots to the other side and settles. The set-point changes in every phase."""
    setpoints = {0.5: 0.2, 3: 0.8, 5: -0.5, 8: 0.1, 13: -0.3, 35: 0.6}
    shares = []
    for inverter in pair():
        inverter.droop = droop or inverter.droop
        shares.append([])
        for step in range(round(37 / STEP_S)):
            at_s = round(step * STEP_S, 6)
            if at_s in setpoints:
                inverter.setpoint_kw = -sign * setpoints[at_s] * 150
            swing = math.exp(-(at_s - 2) / 4) * math.sin((at_s - 2) * math.pi / 4) if 2 < at_s < 12 else 0
            shares[-1].append(hold(inverter, sign * 2.0 * swing, STEP_S) / 150)
    ours, theirs = np.array(shares)
    assert np.ptp(theirs[round(2 / STEP_S) : round(12 / STEP_S)]) > 0.2
    # Their filter averages each input with the last, which puts it half a step behind ours.
    behind = np.abs(np.diff(ours, prepend=0)) * 0.6
    assert (np.abs(ours - theirs) <= behind + 0.01).all()


def test_both_leave_the_factory_alike_and_ignore_a_set_point_while_frequency_is_off():
    ours, theirs = pair()
    assert ours.droop == theirs.droop
    for inverter in (ours, theirs):
        hold(inverter, 0, 0.1)
        assert hold(inverter, -0.5, 5) == pytest.approx(0.9 * 0.155 * 150, rel=0.01)
        inverter.setpoint_kw = 120
        assert hold(inverter, -0.5, 15) == pytest.approx(0.155 * 150, rel=0.01)


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"share": 0.01, "over_share": 0.01},
        {"share": 0.019},
        {"share": 0.05, "over_share": 0.05},
        {"over_share": 0.051},
        {"response_s": 0.1},
        {"response_s": 10},
        {"response_s": 11},
        {"deadband_hz": 0.01},
        {"over_deadband_hz": 1.1},
    ],
    ids=str,
)
def test_both_accept_the_same_settings(change):
    ours, theirs = pair()
    assert ours.accepts(QUICKEST._replace(**change)) == theirs.accepts(QUICKEST._replace(**change))


def test_with_its_droop_off_it_follows_at_once_and_with_it_on_again_it_starts_from_there():
    ours, _ = pair()
    ours.droop, ours.setpoint_kw = QUICKEST, 90
    assert hold(ours, -0.4, 2) == pytest.approx(0.25 * 150)
    ours.droop = None
    assert hold(ours, -0.4, STEP_S) == 90
    ours.droop, ours.setpoint_kw = QUICKEST, 0
    assert 90 < hold(ours, -0.4, STEP_S) < hold(ours, -0.4, 2) == pytest.approx(90 + 0.25 * 150)
