"""Each invariant, against a sound decision with one thing changed."""

import math

import pytest

from controller.control import step as stepping
from controller.control.decision import GensetCommand, SourceCommand
from controller.control.guard import objection
from controller.control.modes import Mode
from controller.control.reasons import Reason
from controller.control.snapshot import Engine, Genset, Source
from tests.controller.control.rig import concerns_of, decide, site_of, snapshot_of

ISLAND, FARM = site_of("small-island"), site_of("wind-farm", "curtailment")
SEEN = snapshot_of(ISLAND, 900, 250, 0.6, ("G1", "G2"), frequency_hz=50.0)
SOUND = decide(ISLAND, SEEN)


def gensets(*power_kw, close=True):
    commands = [GensetCommand(True, close, kw, Reason.AS_FOUND) for kw in power_kw]
    return {"gensets": (*commands, *SOUND.gensets[len(commands) :])}


def wind(limit_kw, fallback_kw):
    return {"wind": SourceCommand(limit_kw, fallback_kw, Reason.MINIMUM_LOAD)}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, None),
        (gensets(500, 150), None),
        (gensets(501, 149), "G1 would be set to 501 kW"),
        (gensets(-1, 500), "G1 would be set to -1 kW"),
        (gensets(math.nan, 325), "G1 would be set to nan"),
        ({"module_kw": (151.0, -150.0, 0.0)}, "beyond its rating"),
        ({"module_kw": (150.0, -151.0, None)}, "beyond its rating"),
        ({"module_fallback_kw": (math.nan, 0.0, 0.0)}, "beyond its rating"),
        (wind(-1, 0), "a park would be limited"),
        (wind(600, math.inf), "a park would be limited"),
        (gensets(230, 230), None),
        (gensets(220, 220), "210 kW less than the load"),
        (gensets(420, 420), None),
        (gensets(430, 430), "210 kW more than the load"),
        ({"module_kw": (70.0,) * 3}, "210 kW more than the load"),
        ({"module_kw": (-70.0,) * 3}, "210 kW less than the load"),
        ({"dump_kw": 210.0}, "210 kW less than the load"),
        (gensets(500, 500) | {"module_kw": (-150.0,) * 3, "dump_kw": 200.0}, None),  # they can do no more
        (gensets(0, 0) | wind(600, 0) | {"module_kw": (150.0,) * 3}, None),
        (gensets(None, None) | {"module_kw": (70.0,) * 3}, None),
        (gensets(325, 325, close=False), "the last genset"),
        (wind(600, 990), None),
        (wind(600, 1010), "drive the gensets backwards"),
        (wind(600, 600) | {"module_fallback_kw": (140.0,) * 3}, "drive the gensets backwards"),
    ],
)
def test_on_an_island(changes, words):
    found = objection(ISLAND, SEEN, SOUND._replace(**changes))
    assert found is None if words is None else words in found


def test_the_sum_is_not_judged_while_frequency_is_off_nor_anything_but_ranges_while_blind():
    short = SOUND._replace(**gensets(100, 100))
    assert objection(ISLAND, SEEN._replace(frequency_hz=50.09), short)
    assert not objection(ISLAND, SEEN._replace(frequency_hz=50.2), short)
    assert not objection(ISLAND, SEEN._replace(load_kw=None), short)
    assert objection(ISLAND, SEEN._replace(load_kw=None), SOUND._replace(**gensets(600)))


def test_a_park_may_be_anywhere_between_its_power_and_its_limit():
    seen = SEEN._replace(wind=Source(250, 600))
    assert not objection(ISLAND, seen, SOUND._replace(**gensets(60, 60)))
    assert objection(ISLAND, seen, SOUND._replace(**gensets(40, 40)))


@pytest.mark.parametrize(("fallback_kw", "is_sound"), [(100, True), (70, True), (60, False), (0, False)])
def test_a_fallback_must_keep_the_discharge_that_the_gensets_cannot_replace(fallback_kw, is_sound):
    seen = snapshot_of(ISLAND, 1300, 0, 0.6, ("G1", "G2"))
    decision = SOUND._replace(
        **gensets(500, 500), module_kw=(100.0,) * 3, module_fallback_kw=(fallback_kw,) * 3
    )
    assert (objection(ISLAND, seen, decision) is None) == is_sound


def test_a_genset_that_is_run_by_hand_counts_as_measured():
    seen = SEEN._replace(gensets=(Genset(Engine.ONLINE, 500, False), *SEEN.gensets[1:]))
    decision = SOUND._replace(gensets=(None, *gensets(0, 150)["gensets"][1:]))
    assert objection(ISLAND, seen, decision) is None
    assert "225 kW more" in objection(
        ISLAND, seen, decision._replace(gensets=(None, *gensets(0, 375)["gensets"][1:]))
    )


@pytest.mark.parametrize(
    ("module_kw", "limit_kw", "fallback_kw", "load_kw", "words"),
    [
        (-1000, 55000, 37500, 0, None),
        (-1000, 55010, 37500, 0, "could reach 50,010 kW"),
        (0, 50000, 37500, -10, "could reach 50,010 kW"),
        (0, 0, 0, -60000, None),
        (2000, 40000, 40000, 0, None),
        (2000, 40000, 40010, 0, "if we fell silent"),
        (-2000, 50000, 50010, 0, "if we fell silent"),
    ],
)
def test_at_a_wind_farm(module_kw, limit_kw, fallback_kw, load_kw, words):
    seen = snapshot_of(FARM, load_kw, 56000)
    found = objection(
        FARM, seen, decide(FARM, seen)._replace(module_kw=(module_kw,) * 5, **wind(limit_kw, fallback_kw))
    )
    assert found is None if words is None else words in found


def test_a_decision_that_fails_gives_way_to_the_last_good_commands_and_an_alarm(monkeypatch):
    sound = stepping.decide
    monkeypatch.setattr(stepping, "decide", lambda now: sound(now)._replace(**gensets(0, 0, close=False)))
    decision = decide(ISLAND, SEEN._replace(monotonic_s=1), memory=SOUND.memory)
    assert (decision.memory.mode, concerns_of(decision)) == (Mode.SAFE, {("control.guard", "")})
    assert [command[:3] for command in decision.gensets[:2]] == [(True, True, 325)] * 2
    assert decide(ISLAND, SEEN).memory.mode is Mode.SAFE


def test_if_even_the_safe_state_is_unsound_nothing_is_sent(monkeypatch):
    sound = stepping.safe_state
    monkeypatch.setattr(stepping, "safe_state", lambda now: sound(now)._replace(module_kw=(math.nan,) * 3))
    decision = decide(ISLAND, SEEN._replace(monotonic_s=1, load_kw=None), memory=SOUND.memory)
    assert (decision.module_kw, decision.wind, set(decision.gensets)) == (None, None, {None})
    assert concerns_of(decision) == {("control.guard", "")}


def test_the_last_genset_stays_even_when_the_load_is_unknown():
    leaving = SOUND._replace(**gensets(325, 325, close=False))
    assert "the last genset" in objection(ISLAND, SEEN._replace(load_kw=None), leaving)
