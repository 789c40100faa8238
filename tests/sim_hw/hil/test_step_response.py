"""Settling time and overshoot, on curves whose answers are in any textbook."""

import math
import re

import numpy as np
import pytest

from controller.errors import InputError
from controller.site.toml_file import validated
from sim_hw.hil.judge import Record, judge
from sim_hw.hil.scenario import Expectation, Scenario

TIMES_S = np.arange(1, 501) / 5
SINCE_S = np.maximum(0, TIMES_S - 10)
LAG = 1 - np.exp(-SINCE_S / 4)
DAMPING = 0.3
TURN = math.sqrt(1 - DAMPING**2)
RINGING = 1 - np.exp(-DAMPING * SINCE_S / 2) * np.sin(TURN * SINCE_S / 2 + math.acos(DAMPING)) / TURN


def check(values, quantity="battery_kw", **keys):
    columns = {"time_s": TIMES_S, quantity: values, "lowest_hz": values, "highest_hz": values}
    return judge(Expectation(quantity=quantity, from_s=10, **keys), Record(None, columns, [], []))


def test_a_lag_is_within_five_per_cent_after_three_time_constants():
    assert check(1000 * LAG, min=950, max=1050, settle_s=12).detail.endswith("settled in 12.0 s")
    assert check(1000 * LAG, min=950, max=1050, settle_s=12, most_overshoot=0).passed
    assert not check(1000 * LAG, min=950, max=1050, settle_s=11.8).passed


def test_passing_through_the_band_is_not_settling():
    assert not check(1000 * RINGING, min=950, max=1050, settle_s=10).passed
    assert check(1000 * RINGING, min=950, max=1050, settle_s=25).passed
    assert check(1000 * LAG, max=500, settle_s=80).detail.endswith("never settled")


@pytest.mark.parametrize("step_kw", [1000, -1000])
def test_the_overshoot_of_a_second_order_system(step_kw):
    beyond_kw = 1000 * math.exp(-math.pi * DAMPING / TURN)
    assert check(200 + step_kw * RINGING, most_overshoot=beyond_kw + 1).passed
    assert not check(200 + step_kw * RINGING, most_overshoot=beyond_kw - 1).passed


def test_a_jump_past_the_final_value_is_an_overshoot():
    jump = np.where(TIMES_S < 10, 0, 100 + 50 * np.exp(-SINCE_S))
    assert check(jump, most_overshoot=40).detail.endswith("passed its final 100 by 50")


def test_a_dip_is_no_overshoot_but_its_rebound_is():
    dip = 50 - np.exp(-SINCE_S / 4) * np.sin(SINCE_S)
    assert check(dip, "frequency_hz", most_overshoot=dip.max() - 49.999).passed
    assert not check(dip, "frequency_hz", most_overshoot=dip.max() - 50.001).passed


@pytest.mark.parametrize(
    ("expect", "message"),
    [
        ({"quantity": "soc", "most_overshoot": 1, "settle_s": 5}, "settle_s needs the band"),
        ({"quantity": "soc", "min": 0, "settle_s": 5, "grace_s": 1}, "does not go with sometime or grace_s"),
        (
            {"quantity": "soc", "min": 0, "settle_s": 5, "from_s": 15},
            "expect[1].settle_s: the span has ended",
        ),
        ({"mode": "normal", "most_overshoot": 1}, "`quantity` goes with"),
    ],
)
def test_an_expectation_that_cannot_be_judged_is_refused(expect, message):
    tables = {"format": 1, "description": "", "site": "", "duration_s": 20, "start": {}, "expect": [expect]}
    with pytest.raises(InputError, match=re.escape(message)):
        validated(Scenario, tables, "mine.toml")
