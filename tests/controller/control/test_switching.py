"""Feeders and the black start, on snapshots a second apart."""

from itertools import groupby

import pytest

from controller.control.guard import objection
from controller.control.snapshot import Engine, Feeder, Genset, Orders, Source
from controller.control.switching.records import FeederCommand, FeederState, FeederWhy, Stage
from controller.errors import InputError
from controller.site.reader import changed, load_site
from tests.controller.control.rig import concerns_of, in_turn, running, snapshot_of

FEEDERS = {
    f"devices.{name}": {
        "role": "feeder",
        "address": f"127.0.0.1:{15830 + n}",
        "priority": n,
        "load_share": share,
    }
    for name, n, share in (("town", 2, 0.4), ("clinic", 1, 0.2), ("pumps", 3, 0.4))
}
SITE = load_site("diesel-off", {"control.strategy": "multifunction", **FEEDERS})
CLOSED, OURS = Feeder(True, is_told_open=False), Feeder(False, 0.0, is_told_open=True)
BROKEN = (Genset(Engine.STOPPED, 0.0, ready=False),) * 4


def on_battery(lasts_s, load_kw=4000, feeders=(CLOSED,) * 3, **fields):
    soc = load_kw * lasts_s / 3600 / 0.9**0.5 / 10_000
    return snapshot_of(
        SITE, load_kw, 0, soc, battery_kw=load_kw, feeders=feeders, frequency_hz=50.0, **fields
    )


def on_gensets(*feeders):
    return snapshot_of(SITE, 2400, 0, 0.5, ["G1", "G2"], feeders=feeders, frequency_hz=50.0)


def dead(feeders=(CLOSED,) * 3, soc=0.5, can_black_start=True, **fields):
    snapshot = snapshot_of(SITE, None, 0, soc, feeders=feeders, is_dead=True, frequency_hz=0.0, **fields)
    module = snapshot.modules[0]._replace(has_stopped_forming=True, can_black_start=can_black_start)
    return snapshot._replace(modules=(module,) * 4, wind=Source(0.0, 5000.0))


def told(decision, what):
    return [
        name
        for name, each in zip(SITE.feeders, decision.feeders, strict=True)
        if each and getattr(each, what)
    ]


@pytest.mark.parametrize(
    ("lasts_s", "gensets", "opened"),
    [(700, None, []), (550, None, ["pumps"]), (1300, BROKEN, []), (1150, BROKEN, ["pumps"])],
)
def test_the_least_important_is_opened_when_no_genset_would_come_in_time(lasts_s, gensets, opened):
    snapshot = on_battery(lasts_s)
    (decision,) = in_turn(SITE, snapshot._replace(gensets=gensets or snapshot.gensets))
    assert told(decision, "open") == opened


@pytest.mark.parametrize(("lasts_s", "opened"), [(60, False), (20, True)])
def test_the_most_important_is_kept_to_the_last(lasts_s, opened):
    (decision,) = in_turn(SITE, on_battery(lasts_s, 800, (OURS, CLOSED, OURS), gensets=BROKEN))
    assert ("clinic" in told(decision, "open")) == opened


def test_one_that_does_not_open_is_passed_over():
    decisions = in_turn(SITE, *[on_battery(300, gensets=BROKEN)] * 16)
    assert ("feeder.failed", "pumps") in concerns_of(decisions[-1])
    assert told(decisions[-1], "open") == ["town"]


def test_a_restart_finds_its_own_and_closes_the_most_important_first():
    first, *later = in_turn(SITE, on_gensets(OURS, OURS, OURS), *[on_gensets(OURS, CLOSED, OURS)] * 16)
    assert told(first, "close") == ["clinic"]
    assert [told(decision, "close") for decision in later] == [[]] * 15 + [["town"]]


@pytest.mark.parametrize(
    "history",
    [
        [CLOSED],  # opened by hand
        [CLOSED, Feeder(False, is_free=False, is_told_open=False)],  # tripped, and reset
        [],  # found open
        [OURS._replace(is_free=False)],  # ours, until someone took it to local control
    ],
)
def test_one_that_protection_or_a_person_opened_is_never_closed(history):
    states = [*history, *[Feeder(False, 0.0, is_told_open=False)] * 30]
    decisions = in_turn(SITE, *[on_gensets(CLOSED, CLOSED, state) for state in states])
    assert {decision.feeders[2] for decision in decisions} == {FeederCommand(False, False)}
    assert ("feeder.open", "pumps") in concerns_of(decisions[-1])


def test_a_close_is_tried_once():
    refusing = on_gensets(CLOSED, CLOSED, OURS._replace(is_told_open=False))
    decisions = in_turn(SITE, on_gensets(CLOSED, CLOSED, OURS), *[refusing] * 40)
    assert [bool(told(decision, "close")) for decision in decisions] == [True] * 12 + [False] * 29
    assert decisions[-1].memory.feeders[2][::2] == (FeederState.LEFT_OPEN, FeederWhy.FAILED)


@pytest.mark.parametrize(("factor", "closes"), [(1.0, True), (2.0, False)])
def test_closing_allows_for_cold_load(factor, closes):
    """The pumps take 2,800 kW, on top of 4,200."""
    site = changed(SITE, {"island.cold_load_factor": factor})
    (decision,) = in_turn(site, on_battery(7000, 4200, (CLOSED, CLOSED, OURS)))
    assert bool(told(decision, "close")) == closes


def test_without_consent_a_dead_bus_is_left_alone():
    decisions = in_turn(SITE, *[dead()] * 30)
    assert not any(running(each) or each.energise or any(map(any, each.feeders)) for each in decisions)
    assert ("island.awaits_consent", "") in concerns_of(decisions[-1])
    assert "without consent" in objection(SITE, dead(), decisions[-1]._replace(energise=True))


@pytest.mark.parametrize(
    ("fields", "stage"),
    [({}, Stage.BY_BATTERY), ({"soc": 0.0}, Stage.BY_GENSET), ({"can_black_start": False}, Stage.BY_GENSET)],
)
def test_with_consent_the_feeders_are_opened_before_anything_energises_it(fields, stage):
    fields = fields | {"orders": Orders(black_start=True)}
    *before, last = in_turn(SITE, *[dead(**fields)] * 9, dead((OURS,) * 3, **fields))
    assert not any(running(decision) or decision.energise for decision in before)
    assert told(before[-1], "open") == ["town", "clinic", "pumps"]
    assert (last.memory.black_start.stage, last.energise) == (stage, stage is Stage.BY_BATTERY)
    assert running(last) and last.wind.limit_kw == 0


def test_a_feeder_whose_closing_brought_the_bus_down_is_left_open():
    site = changed(SITE, {"island.black_start": True})
    decisions = in_turn(
        site,
        on_gensets(CLOSED, CLOSED, OURS),
        on_gensets(CLOSED, CLOSED, CLOSED),
        dead(),
        dead((CLOSED, CLOSED, OURS)),
    )
    assert decisions[-1].memory.feeders[2].state is FeederState.LEFT_OPEN


def test_the_guard_refuses_to_close_one_that_has_tripped():
    (decision,) = in_turn(SITE, on_gensets(CLOSED, CLOSED, OURS))
    tripped = on_gensets(CLOSED, CLOSED, OURS._replace(is_free=False))
    assert "pumps would be closed" in objection(SITE, tripped, decision)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"devices.town.priority": None}, "priority: missing"),
        ({"devices.town.load_share": 0.5}, "add up to 1.1"),
        ({"devices.town.load_share": None, "devices.pumps.load_share": 0.8}, "leave it no load"),
        ({"devices.G1.priority": 1}, "has no such key"),
    ],
)
def test_feeders_that_make_no_sense_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        changed(SITE, settings)


def test_one_that_is_lost_as_it_is_told_to_open_does_not_hold_up_the_next():
    lost = on_battery(300, feeders=(CLOSED, CLOSED, None), gensets=BROKEN)
    decisions = in_turn(SITE, on_battery(300, gensets=BROKEN), lost, lost)
    assert told(decisions[-1], "open") == ["town"]


def test_gensets_take_turns_at_closing_onto_a_dead_bus():
    site = changed(SITE, {"island.black_start": True})
    at_speed = dead((OURS,) * 3, can_black_start=False, gensets=(Genset(Engine.RUNNING, 0.0),) * 4)
    decisions = in_turn(site, *[at_speed] * 60)
    closing = [tuple(i for i, each in enumerate(d.gensets) if each.close) for d in decisions[5:]]
    assert [units for units, _ in groupby(closing)] == [(), (0,), (), (1,)]


def test_only_one_genset_that_closes_by_itself_is_started_on_a_dead_bus():
    site = changed(SITE, {"island.black_start": True, "gensets.diesel.sequenced_by": "genset"})
    assert running(in_turn(site, *[dead((OURS,) * 3, can_black_start=False)] * 15)[-1]) == 1


def test_no_watchdog_may_energise_a_bus_that_awaits_consent():
    assert in_turn(SITE, *[dead()] * 8)[-1].laid_up == (0, 1, 2, 3)


def test_a_feeder_is_closed_though_the_park_and_the_meter_are_silent():
    blind = on_gensets(CLOSED, CLOSED, OURS)._replace(load_kw=None, wind=None)
    assert any(told(decision, "close") for decision in in_turn(SITE, *[blind] * 8)[5:])


def test_a_feeders_load_is_not_learnt_from_a_bus_that_has_just_died():
    dying = on_battery(7000, feeders=(Feeder(True, 0.0),) * 3)._replace(frequency_hz=0.0)
    assert in_turn(SITE, on_battery(7000), dying)[-1].memory.feeders[1].load_kw == pytest.approx(800)
