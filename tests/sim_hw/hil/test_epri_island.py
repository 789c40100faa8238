"""The production loop and drivers on a 60 Hz island whose inverters are EPRI's OpenDER model.

The site file says nothing of their kind, and the model's own checks decide which droop they adopt.
"""

import pytest

from sim_hw.hil.runner import Rig, prepare, run_trial
from sim_hw.plant.plant import INVERTERS
from tests.sim_hw.plant.epri import EpriInverter

SCENARIO = """
format = 1
description = "the battery's droop is the reserve"
site = "small-island"
duration_s = 100
start = {{ load_kw = {load_kw}, wind_kw = {wind_kw} }}
set = {{ frequency_hz = 60 }}
event = [{{ at_s = 30, {blow} }}]
expect = [
  {{ quantity = "unserved_kw", max = 0 }},
  {{ quantity = "genset_trips", max = {trips} }},
  {{ quantity = "gensets_running", max = 2, until_s = 30 }},
  {{ quantity = "battery_kw", min = {least_kw}, max = {most_kw}, from_s = 28, until_s = 29.8 }},
  {{ quantity = "frequency_hz", min = 59.8, max = 60.2, from_s = 95 }},
]
"""
# Two gensets of 500 kW are online. In the first two cases, what is left of them cannot carry the load.
CASES = {
    "genset-trip": (700, 0, 'do = "trip", device = "G1"', 1, 0),
    "wind-lost": (1150, 550, "wind_kw = 0", 0, 0),
    "wind-lost-while-charging": (700, 700, "wind_kw = 0", 0, -300),
}


@pytest.mark.parametrize("case", CASES)
def test_no_load_is_shed_and_nothing_trips(tmp_path, monkeypatch, case):
    load_kw, wind_kw, blow, trips, battery_kw = CASES[case]
    bounds = {"least_kw": battery_kw - 100, "most_kw": battery_kw + 100}
    path = tmp_path / f"{case}.toml"
    path.write_text(SCENARIO.format(load_kw=load_kw, wind_kw=wind_kw, blow=blow, trips=trips, **bounds))
    monkeypatch.setitem(INVERTERS, "adds", EpriInverter)
    outcome = run_trial(prepare(path, Rig()))
    assert [check for check in outcome.checks if not check.passed] == []
