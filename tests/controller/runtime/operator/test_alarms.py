import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.control.decision import Concern
from controller.errors import InputError
from controller.runtime.operator.alarms import Alarms
from controller.runtime.operator.causes import Causes
from controller.runtime.operator.clock import Clock

TRIP = Concern("genset.tripped", "G1", "tripped")
SHORT = Concern("reserve.short", "", "reserve is short")
LINKS = {"B1": "line", "B2": "line", "B3": "line", "G1": "gateway"}


def silent(*names):
    return [Concern("device.silent", name, "is silent: no answer") for name in names]


class Panel:
    def __init__(self, utc_s=1e9):
        self.now_s, self.events = 0.0, []
        self.alarms = Alarms(
            Clock(lambda: utc_s + self.now_s, lambda: self.now_s), Causes(LINKS), self.events.append
        )

    def hold(self, concerns, seconds):
        for _ in range(seconds):
            self.now_s += 1
            self.alarms.update(concerns, lambda concern: concern.detail)

    def said(self):
        found = [(event.code, event.subject) for event in self.events]
        self.events.clear()
        return found

    def states(self):
        return [alarm["state"] for alarm in self.alarms.status()]

    def restarted(self, after_s):
        panel = Panel(1e9 + self.now_s + after_s)
        panel.alarms.restore(json.loads(json.dumps(self.alarms.document())))
        return panel


def test_a_condition_shorter_than_its_delay_raises_nothing():
    panel = Panel()
    for _ in range(20):
        panel.hold([SHORT], 9)
        panel.hold([], 1)
    assert panel.said() == []
    panel.hold([SHORT], 11)
    assert panel.said() == [("reserve.short", "")]


def test_a_cleared_alarm_stays_listed_until_it_is_acknowledged():
    panel = Panel()
    panel.hold([TRIP], 3600)
    assert panel.states() == ["raised"]
    panel.hold([], 10)
    assert panel.states() == ["cleared"]
    panel.alarms.acknowledge(1, "night shift")
    assert panel.states() == []
    assert [event.text for event in panel.events] == [
        "tripped",
        "G1 genset.tripped cleared after 1 h",
        "G1 genset.tripped acknowledged by night shift",
    ]


@pytest.mark.parametrize(("concern", "acknowledged"), [(TRIP, True), (SHORT, False)])
def test_an_acknowledged_alarm_or_a_warning_leaves_when_it_clears(concern, acknowledged):
    panel = Panel()
    panel.hold([concern], 20)
    if acknowledged:
        panel.alarms.acknowledge(None, "me")
        assert panel.states() == ["acknowledged"]
    panel.hold([], 30)
    assert panel.states() == []


def test_a_shelved_alarm_is_silent_and_comes_back_when_its_time_is_up():
    panel = Panel()
    panel.hold([TRIP], 1)
    panel.alarms.shelve(1, 600, "me")
    panel.said()
    panel.hold([], 100)
    panel.hold([TRIP], 499)
    assert (panel.said(), panel.states()) == ([], ["shelved"])
    panel.hold([TRIP], 1)
    assert panel.said() == [("alarm.unshelved", "G1"), ("genset.tripped", "G1")]
    assert panel.states() == ["raised"]


@pytest.mark.parametrize("for_s", [-1, 8 * 86400, float("nan"), float("inf")])
def test_nothing_is_shelved_for_ever(for_s):
    panel = Panel()
    panel.hold([TRIP], 1)
    with pytest.raises(InputError, match="7 days at most"):
        panel.alarms.shelve(1, for_s, "me")


def test_a_fault_that_comes_and_goes_all_day_ends_as_one_standing_alarm():
    panel = Panel()
    for _ in range(400):
        panel.hold(silent("B1"), 5)
        panel.hold([], 55)
    assert len(panel.events) <= 5
    assert panel.states() == ["raised"]


def test_devices_behind_one_dead_link_give_one_alarm_however_they_go_and_return():
    panel = Panel()
    panel.hold(silent("B1"), 1)
    panel.hold(silent("B1", "B2", "B3"), 60)
    panel.hold(silent("B2", "B3"), 12)
    panel.hold([], 60)
    assert panel.events[0].text == "is down, so B1, B2 and B3 are silent: no answer"
    assert panel.events[0].folded == tuple(("device.silent", name) for name in ("B1", "B2", "B3"))
    assert panel.said() == [("link.down", "line"), ("alarm.cleared", "line")]


def test_a_device_that_stays_silent_after_its_link_is_back_gets_its_own_alarm():
    panel = Panel()
    panel.hold(silent("B1", "B2", "B3"), 10)
    panel.hold(silent("B2"), 31)
    assert ("device.silent", "B2") in panel.said()


def test_a_dead_link_hides_no_other_cause():
    panel = Panel()
    panel.hold([*silent("B1", "B2", "B3"), TRIP, SHORT], 20)
    assert {code for code, _ in panel.said()} == {"link.down", "genset.tripped", "reserve.short"}


def test_losing_every_link_is_one_alarm():
    panel = Panel()
    panel.hold(silent(*LINKS), 60)
    assert panel.said() == [("link.down", "")]


@given(st.lists(st.tuples(st.sets(st.sampled_from(list(LINKS))), st.integers(1, 40)), min_size=1, max_size=6))
def test_a_device_that_stays_silent_is_always_under_an_alarm_that_is_true(stretches):
    panel = Panel()
    for names, seconds in stretches:
        panel.hold(silent(*sorted(names)), seconds)
    panel.hold(silent(*sorted(names)), 35)
    raised = {(a["code"], a["subject"]) for a in panel.alarms.status() if a["state"] == "raised"}
    for name in names:
        assert (
            ("device.silent", name) in raised
            or (("link.down", "line") in raised and LINKS[name] == "line" and names >= {"B1", "B2", "B3"})
            or (("link.down", "") in raised and names == set(LINKS))
        )


def test_acknowledgement_and_shelf_survive_a_restart():
    panel = Panel()
    panel.hold([TRIP, SHORT], 20)
    panel.alarms.acknowledge(1, "me")
    panel.alarms.shelve(2, 600, "me")
    panel = panel.restarted(after_s=100)
    panel.hold([], 15)  # the checks are still starting
    panel.hold([TRIP, SHORT], 484)
    assert panel.states() == ["acknowledged", "shelved"]
    assert {code for code, _ in panel.said()} == {"alarm.restored"}
    panel.hold([TRIP, SHORT], 1)
    assert panel.states() == ["raised", "acknowledged"]


def test_an_alarm_that_ended_during_the_restart_clears():
    panel = Panel()
    panel.hold([TRIP], 1)
    panel = panel.restarted(after_s=5)
    panel.hold([], 40)
    assert panel.states() == ["cleared"]
