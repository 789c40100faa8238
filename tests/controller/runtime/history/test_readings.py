"""History begins at the readings, so that `explain` and `replay` can say why a device was believed."""

import pytest

from controller.runtime.history import recorder
from tests.controller.runtime.rig import command, command_json, cycles_of

INCIDENT = """
format = 1
description = "an inverter goes silent, and a genset shows zeros for a moment"
site = "small-island"
duration_s = 40
start = { load_kw = 700, wind_kw = 650 }
event = [
  { at_s = 10, do = "go_silent", device = "B2", for_s = 10 },
  { at_s = 30, do = "show_zeros", device = "G1", for_s = 0.6 },
]
expect = [{ no_alarm = true }]
set.simulation.gust_share = 0.05
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, (site, cycles) = tmp_path_factory.mktemp("data"), cycles_of(INCIDENT)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recorder, "CLOSE_S", 120)
        patch.setattr(recorder, "BATCH", 7)
        patch.setattr(recorder, "GATHERED", 20)
        recording = recorder.Recorder(site, False, folder)
        for cycle in cycles:
            recording.add(cycle)
        recording.close()
    return folder


def test_replay_judges_every_reading_as_it_was_judged(folder):
    found = command_json("replay", "--data-dir", folder)
    assert (found["cycles"], found["differences"]) == (40, 0)
    within_a_block = command_json(
        "replay", "--data-dir", folder, "--since", "00:00:16", "--until", "00:00:19"
    )
    assert (within_a_block["cycles"], within_a_block["differences"]) == (3, 0)


def test_replay_shows_how_another_setting_would_have_judged(folder):
    found = command_json("replay", "--data-dir", folder, "--set", "control.stale_after_s=6")
    example = next(each for each in found["examples"] if each["what"] == "trust in B2")
    assert (example["recorded"][:26], example["replayed"]) == ("not believed: it is silent", "believed")


def test_explain_gives_what_was_read_and_why_it_was_set_aside(folder):
    found = command_json("explain", "--data-dir", folder, "--at", "00:00:30")
    assert (found["read"]["G1"]["reading"]["power_kw"], found["read"]["G1"]["reading"]["state"]) == (
        0,
        "stopped",
    )
    assert found["measured"]["gensets"][0]["engine"] == "online"
    assert found["doubts"] == [
        {"name": "G1", "loss": "reading", "code": "", "detail": "shows nothing but zeros"}
    ]
    text = " ".join(command("explain", "--data-dir", folder, "--at", "00:00:16").split())
    assert "7 s ago not believed: it is silent" in text
