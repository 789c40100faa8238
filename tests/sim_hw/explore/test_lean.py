"""The search's short cuts change no result."""

import socket

import numpy as np
import pytest

from sim_hw.explore import twins
from sim_hw.hil.runner import play
from tests.sim_hw.explore.support import case_of

GATEWAY = {
    f"devices.G{n}.{k}": v for n in (1, 2, 3) for k, v in (("address", "127.0.0.1:15521"), ("unit", n))
}
LINK_FAULTS = (
    {"at_s": 3.025, "do": "refuse", "device": "B1", "for_s": 6},
    {"at_s": 4.5, "do": "go_silent", "device": "G2", "for_s": 9},
    {"at_s": 5, "do": "reply_late", "device": "B3", "value": 1.27, "for_s": 6},
    {"at_s": 5, "do": "reply_late", "device": "wind", "value": 0.33, "for_s": 6},
    {"at_s": 6.1, "do": "unplug", "device": "meter", "for_s": 5},
)
CASES = {
    "links": case_of(*LINK_FAULTS),
    "a shared link": case_of(*LINK_FAULTS, settings=GATEWAY),
    "a serial line": case_of(*LINK_FAULTS[:2], settings={"devices.meter.address": "/nowhere/line"}),
    "a restart": case_of(
        {"at_s": 3.3, "do": "trip", "device": "G1"},
        {"at_s": 8.075, "do": "kill_controller", "for_s": 4},
        {"at_s": 15, "do": "show_zeros", "device": "B2", "for_s": 2},
        settings={"simulation.gust_share": 0.05, "devices.meter.profile": "eastron-sdm630"},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_run_in_memory_equals_one_over_sockets(name):
    lean, full = (play(CASES[name].trial(28, lean=lean)) for lean in (True, False))
    for column, values in full.columns.items():
        assert np.array_equal(values, lean.columns[column]), column
    assert (lean.modes, lean.missing) == (full.modes, full.missing)
    said = [[(at_s, event.code, event.subject) for at_s, event in run.events] for run in (lean, full)]
    assert said[0] == said[1]


def test_a_run_in_memory_opens_no_connection(monkeypatch):
    for name in ("connect", "connect_ex", "bind"):
        monkeypatch.setattr(socket.socket, name, lambda *arguments: pytest.fail("a socket was used"))
    assert play(case_of().trial(3)).modes[-1] == "normal"


@pytest.mark.parametrize("event", [{"do": "trip", "device": "G1"}, {"load_kw": 850}])
def test_an_event_between_two_ticks_acts_at_its_own_time(event):
    early, late = (play(case_of({"at_s": at_s, **event}).trial(4)).columns for at_s in (3.025, 3.175))
    (tick,) = np.flatnonzero(early["time_s"] == 3.2)
    assert early["frequency_hz"][tick] < late["frequency_hz"][tick] < early["frequency_hz"][tick - 1]
    assert late["frequency_hz"][tick - 1] == early["frequency_hz"][tick - 1]


def test_the_twin_keeps_its_commands_its_watchdogs_and_the_same_gusts():
    case = case_of(
        {"at_s": 10.125, "do": "kill_controller"},
        {"at_s": 11.05, "do": "step_clock", "value": 60},
        {"at_s": 12, "load_kw": 800},
        settings={"simulation.gust_share": 0.02},
    )
    killed, twin = (play(each.trial(45)).columns for each in (case, twins.held(case)))
    assert killed["watchdog_trips"][-1] > 0 == twin["watchdog_trips"][-1]
    assert twin["gensets_running"][-1] == twin["gensets_running"][50]
    assert np.array_equal(killed["wind_available_kw"], twin["wind_available_kw"])
