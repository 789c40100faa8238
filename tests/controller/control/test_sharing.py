"""Turbines, PV inverters and flexible loads as members of their totals."""

import random

import pytest

from controller.control.snapshot import Engine, Genset, Module, Orders, Snapshot, Source
from controller.site.reader import load_site
from tests.controller.control.rig import in_turn
from tests.controller.control.trust.rig import Judge
from tests.support import NEW_YEAR_2024_S

TURBINES = ("WT1", "WT2", "WT3", "WT4")


def village(cycle_s=1.0, heat=False, **settings):
    keys = {"control.strategy": "priority-reserve", "control.cycle_s": cycle_s, "reserve.wind_share": 0.0}
    keys |= {"reserve.pv_share": 0.0} | ({} if heat else {"dump": None, "devices.boiler": None})
    return load_site("village", keys | {key.replace("__", "."): value for key, value in settings.items()})


def seen(site, load_kw, available_kw, giving_kw=None, heat_kw=0.0, **fields):
    """G1 is online, with a minimum of 57 kW, and the battery is full."""
    giving_kw = giving_kw or available_kw
    members = {
        name: Source(kw, most) for name, kw, most in zip(TURBINES, giving_kw, available_kw, strict=True)
    }
    members |= {"PV1": Source(0, 0), "PV2": Source(0, 0)}
    members |= {name: Source(heat_kw, site.ratings_kw[name]) for name in site.device_names("dump")}
    gensets = (Genset(Engine.ONLINE, 57.0), Genset(Engine.STOPPED, 0.0), Genset(Engine.STOPPED, 0.0))
    wind, modules = Source(sum(giving_kw), sum(available_kw)), (Module(0.0, 0.95, 0.0, 250.0),)
    snapshot = Snapshot(NEW_YEAR_2024_S, 0.0, load_kw, modules, gensets, wind, Source(0, 0), members=members)
    return snapshot._replace(dump_kw=heat_kw if site.dump else None, **fields)


def limits(decision):
    return [decision.members[name][0] for name in TURBINES]


def test_a_limit_is_shared_by_what_each_can_give():
    site = village()
    (decision,) = in_turn(site, seen(site, 157, [10, 30, 80, 80]))
    assert limits(decision) == pytest.approx([5, 15, 40, 40])


@pytest.mark.parametrize("seed", range(40))
def test_the_room_is_never_exceeded_and_never_wasted(seed):
    dice = random.Random(seed)
    least_kw = dice.choice([0.0, 0.0, 30.0, 95.0])
    site = village(**{f"devices__{name}__min_kw": least_kw for name in TURBINES})
    available_kw, room_kw = [dice.uniform(5, 95) for _ in TURBINES], dice.uniform(0, 130)
    (decision,) = in_turn(site, seen(site, 57 + room_kw, available_kw))
    given_kw = sum(map(min, limits(decision), available_kw))
    assert given_kw <= room_kw + 0.5
    assert given_kw >= min(room_kw, sum(available_kw)) - least_kw - 1e-6
    assert all(kw == 0 or kw >= least_kw for kw in limits(decision))
    assert sum(decision.members[name][1] for name in TURBINES) <= room_kw + 0.5


def test_a_stopped_turbine_rests_before_it_starts():
    site = village(60.0, **{f"devices__{name}__min_kw": 95.0 for name in TURBINES})
    low, high = seen(site, 187, [60] * 4), seen(site, 400, [60] * 4, [60, 60, 0, 0])
    running = [sum(map(bool, limits(each))) for each in in_turn(site, low, *[high] * 6)]
    assert running == [2, 2, 2, 2, 2, 4, 4]  # five minutes


def test_turbines_take_turns_so_that_they_wear_evenly():
    site = village(3600.0, **{f"devices__{name}__min_kw": 95.0 for name in TURBINES})
    giving_kw, hours, memory = [60, 0, 0, 0], [0] * 4, None
    for _ in range(400):
        (decision,) = in_turn(site, seen(site, 130, [60] * 4, giving_kw), memory=memory)
        giving_kw, memory = [60 * bool(kw) for kw in limits(decision)], decision.memory
        assert sum(giving_kw) == 60
        hours = [before + bool(kw) for before, kw in zip(hours, giving_kw, strict=True)]
    assert max(hours) - min(hours) <= 14


@pytest.mark.parametrize(("surplus_kw", "heat_kw"), [(40, 0), (52, 0), (60, 50), (140, 100), (200, 150)])
def test_a_load_with_stages_takes_only_what_there_is(surplus_kw, heat_kw):
    site = village(60.0, heat=True, devices__boiler__stages=3)
    (decision,) = in_turn(site, seen(site, 157, [(100 + surplus_kw) / 4] * 4))
    assert decision.members["boiler"] == (heat_kw,)
    assert sum(limits(decision)) == pytest.approx(100 + heat_kw)
    assert decision.gensets[0].power_kw == pytest.approx(57)


def test_without_a_value_for_heat_the_surplus_is_curtailed():
    site = village(60.0, heat=True, dump__heat_value_per_kwh=None)
    (decision,) = in_turn(site, seen(site, 157, [50] * 4))
    assert (decision.dump_kw, sum(limits(decision))) == pytest.approx((0, 100))


def judged_village():
    judge = (
        Judge("village")
        .at_hz(60.0)
        .show("G1 G2", power_kw=100.0)
        .show(" ".join(TURBINES), power_kw=50.0, available_kw=50.0)
    )
    return judge.show("F1 F2", power_kw=200.0).run(60)


def test_a_lost_turbine_costs_only_its_own_share():
    judge = judged_village()
    judge.silent.add("WT2")
    snapshot = judge.run(20).snapshot
    assert (snapshot.wind.power_kw, snapshot.load_kw, snapshot.missing) == (150, 350, ("WT2",))
    assert snapshot.unseen_kw == pytest.approx(50, abs=1)
    judge = judged_village()
    judge.silent |= {"WT2", "F1"}  # with no meter, it may be giving all that it can
    assert (judge.run(20).snapshot.load_kw, judge.snapshot.unseen_kw) == (350, 95)


@pytest.mark.parametrize("name", ["WT2", "PV1", "boiler", "B1", "F1"])
def test_a_device_out_of_service_may_be_switched_off_without_an_alarm(name):
    judge = judged_village()
    judge.out_of_service = (name,)
    judge.silent.add(name)
    judge.show("G1", power_kw=150.0 if name == "WT2" else 100.0).run(30)
    assert not judge.found.concerns and not judge.snapshot.missing
    assert name not in judge.snapshot.members
    snapshot = judge.snapshot._replace(orders=Orders(out_of_service=(name,)))
    assert in_turn(judge.site, snapshot)[0].members.get(name, (0,))[0] == 0
