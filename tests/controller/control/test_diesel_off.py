"""When the last genset may stop, and what the battery and the parks are told then.

`diesel-off` has four modules of 2,500 kW and 2,500 kWh, and gensets of 4,000 kW that start in ten minutes.
"""

import random

import pytest

from controller.control.commands import commands_of
from controller.control.decision import SourceCommand
from controller.control.diesel_off.records import Why
from controller.control.gensets.dispatch import fleet_of
from controller.control.guard import objection
from controller.control.reasons import Reason
from controller.control.reserve import Conditions, carried_kw, reserve_state
from controller.control.snapshot import Doubted, Engine, Orders, Source
from controller.errors import InputError
from controller.site.reader import changed, load_site
from controller.site.wiring import wiring
from tests.controller.control.rig import Rig, decide, in_turn, running, site_of, snapshot_of

# A cycle that outlasts the park's response needs no test of its limit.
SITE = site_of("diesel-off", "multifunction", 20)
WINDY = snapshot_of(SITE, 5000, 6000, 0.9, ["G1"])
OFF = snapshot_of(SITE, 5000, 6000, 0.9)


def with_modules(snapshot, count=4, **fields):
    modules = snapshot.modules
    return snapshot._replace(modules=tuple(m._replace(**fields) for m in modules[:count]) + modules[count:])


def with_gensets(snapshot, first, **fields):
    gensets = snapshot.gensets
    return snapshot._replace(gensets=gensets[:first] + tuple(g._replace(**fields) for g in gensets[first:]))


@pytest.mark.parametrize(
    ("wind_share", "wind_kw", "expected_kw"),
    [(1.0, 9000, 5000), (1.0, 2000, 5000), (0.5, 2000, 3000 + 1000), (0.5, 9000, 2500), (0.0, 5000, 0)],
)
def test_the_energy_must_carry_the_discharge_and_the_share_of_the_wind(wind_share, wind_kw, expected_kw):
    site = changed(SITE, {"reserve.wind_share": wind_share})
    assert carried_kw(site, Conditions(5000, wind_kw)) == expected_kw


@pytest.mark.parametrize(("load_kw", "lasting_kw", "margin_kw"), [(7000, 9000, 500), (7000, 6900, -100)])
def test_an_empty_fleet_has_the_smaller_of_the_two_margins(load_kw, lasting_kw, margin_kw):
    state = reserve_state(SITE, Conditions(load_kw, 9000), fleet_of(()), 0.0, 10_000, lasting_kw)
    assert state.margin_kw == margin_kw


def test_the_last_genset_leaves_when_that_is_safe_and_pays():
    decision = decide(SITE, WINDY)
    assert (decision.diesel_off.why, decision.gensets[0].reason) == (Why.OFF, Reason.DIESEL_OFF)


@pytest.mark.parametrize(
    ("why", "snapshot"),
    [
        (Why.ORDER, WINDY._replace(orders=Orders(forbid_diesel_off=True))),
        (Why.ORDER, WINDY._replace(orders=Orders(hold_battery=True))),
        (Why.MUST_RUN, WINDY._replace(orders=Orders(keep_on=("G1",)))),
        (Why.LOAD_SHED, WINDY._replace(shed_kw=100.0)),
        (Why.DEVICE_UNKNOWN, WINDY._replace(gensets=(*WINDY.gensets[:3], None))),
        (Why.DEVICE_UNKNOWN, WINDY._replace(wind=Source(3800, 6000, obeys=False))),
        (Why.NOT_FORMING, with_modules(WINDY, 1, has_stopped_forming=True)),
        (Why.POWER, WINDY._replace(load_kw=7000)),
        (Why.POWER, WINDY._replace(reactive_kvar=5400)),
        (Why.POWER, with_modules(WINDY, discharge_kw=1700)),
        (Why.ENERGY, with_modules(WINDY, soc=0.2)),
        (Why.NO_ROOM, with_modules(WINDY, soc=0.8, charge_kw=500)),
        (Why.NO_GENSET_READY, with_gensets(WINDY, 1, ready=False)),
        (Why.BREAKER_UNKNOWN, with_gensets(WINDY, 0, hides_breaker=True)),
        (Why.DOES_NOT_PAY, with_modules(WINDY, soc=0.3)._replace(wind=Source(2000, 2000))),
    ],
)
def test_it_stays_and_the_decision_says_why(why, snapshot):
    (decision,) = in_turn(SITE, snapshot)
    assert decision.diesel_off.why is why
    assert decision.gensets[0].close and decision.gensets[0].reason is not Reason.DIESEL_OFF


def test_it_takes_more_to_stop_one_than_to_leave_them_off():
    assert running(decide(SITE, OFF._replace(load_kw=7000))) == 0
    assert running(decide(SITE, OFF._replace(load_kw=7400))) > 0


def test_a_genset_is_called_while_the_battery_still_outlasts_two_starts():
    two_starts_soc = 5000 * (600 + 60 + 600) / 3600 / 0.9**0.5 / 10_000
    assert running(decide(SITE, with_modules(OFF, soc=two_starts_soc))) > 0


@pytest.mark.parametrize(
    ("doubted", "starts"), [(Doubted(0, False, None, None), True), (Doubted(0, True, 0, None), False)]
)
def test_a_module_that_is_lost_starts_one_but_one_that_is_plainly_stopped_does_not(doubted, starts):
    snapshot = OFF._replace(load_kw=3000, modules=(None, *OFF.modules[1:]), doubted=(doubted,))
    assert bool(running(decide(SITE, snapshot))) == starts


def test_a_park_must_first_be_seen_to_keep_to_a_limit():
    site, free = site_of("diesel-off", "multifunction"), with_modules(WINDY, power_kw=-550, soc=0.7)
    deaf = in_turn(site, *[free] * 40)
    assert (deaf[0].wind.limit_kw, deaf[0].wind.reason) == (6000 - 575, Reason.TEST_LIMIT)
    assert {decision.diesel_off.why for decision in deaf} == {Why.LIMIT_UNPROVEN}
    lull = in_turn(site, free, *[free._replace(wind=Source(5400, 5400))] * 5)
    assert lull[-1].diesel_off.why is Why.LIMIT_UNPROVEN
    held = in_turn(site, free, *[free._replace(wind=Source(5425, 6000))] * 5)
    assert held[-1].diesel_off.why is Why.OFF


def test_the_wind_is_limited_so_that_a_module_or_half_the_load_may_trip():
    assert decide(SITE, OFF._replace(load_kw=2000)).wind.limit_kw == 2000 + 7500
    assert decide(SITE, with_modules(OFF, charge_kw=1000)).wind.limit_kw == 5000 + 4000 - 2500
    assert decide(SITE, with_modules(OFF, charge_kw=0)).wind.limit_kw == 2500


def test_the_guard_keeps_the_last_genset_unless_the_battery_could_hold_the_bus():
    decision = decide(SITE, WINDY)
    leaving = decision._replace(gensets=(decision.gensets[0]._replace(close=False), *decision.gensets[1:]))
    assert objection(SITE, WINDY, leaving) is None
    for snapshot in (
        WINDY._replace(load_kw=7600),
        WINDY._replace(load_kw=None),
        with_modules(WINDY, 2, has_stopped_forming=True),
        with_modules(WINDY, soc=0.0),
    ):
        assert "could not hold" in objection(SITE, snapshot, leaving)


def test_the_guard_keeps_the_parks_within_the_battery():
    full, decision = with_modules(OFF, charge_kw=0), decide(SITE, OFF)
    assert "more than the load and the battery" in objection(SITE, full, decision)
    careless = decision._replace(wind=SourceCommand(6000, 6000, Reason.BATTERY_ROOM))
    assert "would fill the battery" in objection(SITE, OFF, careless)


@pytest.mark.parametrize("seed", range(4))
def test_wild_weather_sheds_no_load(seed):
    dice = random.Random(seed)
    rig = Rig(site_of("diesel-off", dice.choice(["multifunction", "priority"]), 60, battery__soc_start=0.6))
    off_cycles = 0
    for _ in range(12):
        load_kw, wind_kw = dice.uniform(4000, 6000), dice.choice([0, dice.uniform(0, 11_500), 11_500])
        for _ in rig.cycles(60 * dice.randint(5, 60), load_kw, wind_kw):
            assert rig.plant.unserved_kw == rig.plant.excess_kw == 0
            off_cycles += not rig.online
    assert off_cycles > 30
    assert not [code for code, _ in rig.concerns if code.startswith("control.")]


def test_a_genset_that_is_out_of_service_loses_its_watchdog_once_it_is_off_the_bus():
    site = load_site("four-diesel")
    snapshot = snapshot_of(site, 3000, online=["G1"], orders=Orders(out_of_service=("G1", "G2")))
    commands = commands_of(site, decide(site, snapshot), ())
    assert [commands[name][3:] for name in ("G1", "G2", "G3")] == [(), (True,), ()]


@pytest.mark.parametrize(
    ("site", "settings", "words"),
    [
        ("four-diesel", {"island.min_online": 0}, "island.min_online: 0 needs a battery with grid_forming"),
        ("diesel-off", {"reserve.battery_counts": False}, "the only reserve"),
        ("wind-farm", {"battery.grid_forming": True}, "only an island's battery"),
        ("diesel-off", {"battery.power_kva": 9000}, "is below power_kw"),
        ("diesel-off", {"devices.B2.profile": "kaco-gridsave"}, "B2.profile: it has no point `forming`"),
        ("diesel-off", {"devices.G1.address": "/dev/ttyUSB0"}, "island.protection_studied"),
    ],
)
def test_a_site_that_cannot_do_it_is_refused(site, settings, words):
    with pytest.raises(InputError, match=words):
        wiring(load_site(site, settings), site)


def test_the_same_island_with_no_battery_keeps_a_genset():
    assert changed(SITE, {"battery": None}).island.min_online == 1


def test_a_battery_that_is_nearly_spent_hands_its_load_over_sooner():
    site = site_of("diesel-off", "priority-reserve", 1, reserve__largest_genset=False)
    starting = snapshot_of(site, 3600, 0, 0.0005, battery_kw=3600)
    online = starting._replace(
        gensets=(starting.gensets[0]._replace(engine=Engine.ONLINE), *starting.gensets[1:])
    )
    assert in_turn(site, starting, online)[-1].battery_kw < 2000
    assert in_turn(site, *[with_modules(each, soc=0.1) for each in (starting, online)])[-1].battery_kw > 3500


def test_modules_that_are_nearly_empty_do_not_count_on_the_strength_of_full_ones():
    assert decide(SITE, with_modules(WINDY, 2, soc=0.004)).diesel_off.why is Why.POWER


def test_reactive_power_that_showed_with_no_genset_keeps_the_next_one_on():
    alone = OFF._replace(reactive_kvar=5800)
    *_, decision = in_turn(SITE, alone, WINDY._replace(reactive_kvar=4000))
    assert decision.diesel_off.why is Why.POWER


def test_the_last_genset_stays_for_a_while_after_the_safe_state():
    decisions = in_turn(SITE, *[WINDY._replace(load_kw=None)] * 2, WINDY, WINDY)
    assert (decisions[-1].memory.mode, decisions[-1].diesel_off.why) == ("normal", Why.SAFE_STATE)
