"""Orders against the simulated plant: taking over by hand, giving control back, and a black start."""

import re
from contextlib import asynccontextmanager

import pytest

from controller.runtime.supervisor import supervised
from controller.shipped import shipped_files
from sim_hw.hil import under_test
from sim_hw.hil.judge import judge
from sim_hw.hil.runner import Rig, play, prepare

TAKEN_S, GIVEN_BACK_S = 20, 110
ISLAND = """
site = "small-island"
start = { load_kw = 900, wind_kw = 400 }
event = [
  { at_s = 50, do = "run_by_hand", device = "B1", value = 40, for_s = 50 },
  { at_s = 70, do = "kill_controller", for_s = 2 },
]
expect = [
  { quantity = "frequency_hz", min = 49, max = 51 },
  { quantity = "unserved_kw", max = 0 },
  { quantity = "genset_trips", max = 0 },
  { quantity = "gensets_online", min = 4, from_s = 90, until_s = 110 },
  { quantity = "gensets_online", max = 3, from_s = 195 },
  { mode = "normal", from_s = 140 },
  { never_alarm = ["genset.tripped", "genset.start_failed", "genset.stop_failed", "control.guard"] },
]
"""
FARM = """
site = "wind-farm"
start = { wind_kw = 58000 }
set = { control.strategy = "curtailment" }
expect = [
  { quantity = "export_kw", max = 50000, from_s = 14 },
  { quantity = "battery_kw", min = -1, max = 1, from_s = 60, until_s = 110 },
  { quantity = "battery_kw", max = -7900, from_s = 170 },
  { mode = "normal", from_s = 140 },
]
"""


def operated(path, steps, monkeypatch):
    """Plays a scenario. Each step is done to the controller's own orders, at its time."""
    supervisors = []

    @asynccontextmanager
    async def noting(*arguments):
        async with supervised(*arguments) as supervisor:
            supervisors.append(supervisor)
            yield supervisor

    def operate(seconds, plant, cycle):
        for at_s in [at_s for at_s in steps if at_s <= seconds]:
            steps.pop(at_s)(supervisors[-1].orders)

    monkeypatch.setattr(under_test, "supervised", noting)
    trial = prepare(path, Rig(lean=True))
    return trial, play(trial, operate)


@pytest.mark.parametrize("scenario", [ISLAND, FARM], ids=["island", "wind farm"])
def test_nothing_is_sent_meanwhile_and_the_plant_rides_through_both_ends(tmp_path, monkeypatch, scenario):
    steps = {
        TAKEN_S: lambda orders: orders.give("by-hand", None, None, "Ana"),
        GIVEN_BACK_S: lambda orders: orders.cancel(1, "Ana"),
    }
    (tmp_path / "own.toml").write_text(f"format = 1\ndescription = 'by hand'\nduration_s = 200\n{scenario}")
    trial, record = operated(tmp_path / "own.toml", steps, monkeypatch)
    checks = [judge(expect, record) for expect in trial.scenario.expect]
    assert [check for check in checks if not check.passed] == []
    times_s, writes = record.columns["time_s"], record.columns["writes"]
    assert len(set(writes[(times_s > TAKEN_S + 2) & (times_s < GIVEN_BACK_S)])) == 1
    assert "control.by_hand" in [event.code for _, event in record.events]


def test_consent_to_a_black_start_serves_one_blackout(tmp_path, monkeypatch):
    text = shipped_files("scenarios")["black-start-by-battery"].read_text()
    second = '{ at_s = 45, do = "trip", device = ["B1", "B2", "B3", "B4"], for_s = 2 }'
    text = re.sub(r'\{[^{]*"consent_to_black_start" \}', second, text)
    (tmp_path / "own.toml").write_text(text)
    steps = {30: lambda orders: orders.give("black-start", None, 3600, "Ana")}
    _, record = operated(tmp_path / "own.toml", steps, monkeypatch)
    times_s, hz = record.columns["time_s"], record.columns["frequency_hz"]
    assert hz[(times_s > 40) & (times_s < 45)].min() > 49
    assert hz[times_s > 50].max() == 0
    assert [event.text for _, event in record.events if event.code == "order.expired"] == [
        "order 1 (consent to one black start) has been used"
    ]
