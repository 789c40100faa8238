"""Starting and stopping, in closed loop. With a half-full battery, two small units suffice up to 8.1 MW."""

from itertools import groupby

import pytest

from controller.control.memory import Phase
from controller.control.reasons import Reason
from controller.control.snapshot import Orders
from tests.controller.control.rig import Rig, site_of


def terceira(cycle_s=10, status_lag_cycles=0, **settings):
    return Rig(site_of("terceira", cycle_s=cycle_s, **settings), status_lag_cycles)


def phases_of(rig, name, cycles):
    """Each phase that the unit goes through, with the seconds that it lasts."""
    seen = [rig.track(name).phase for _ in cycles]
    return {phase: len(list(run)) * rig.site.control.cycle_s for phase, run in groupby(seen)}


@pytest.mark.parametrize("lag_cycles", [0, 6])
def test_a_start_warms_up_in_full_however_late_the_status_comes(lag_cycles):
    rig = terceira(5, lag_cycles)
    phases = phases_of(rig, "G3", rig.cycles(900, 10000))
    assert list(phases) == [Phase.STARTING, Phase.WARMING, Phase.SYNCHRONISING, Phase.LOADING, Phase.ONLINE]
    assert phases[Phase.WARMING] == 540
    assert rig.online == {"G1", "G2", "G3"}
    assert rig.concerns == {("reserve.short", "")}
    assert rig.track("G3").reason is Reason.RESERVE_SHORT


def test_a_stop_unloads_first_and_cools_down():
    rig = terceira(1, gensets__small__online_at_start=["G1", "G2", "G3"])
    rig.gensets["G1"].run_s = 1000.0
    rig.run(5, 10000)
    powers = [(rig.track("G1").phase, rig.gensets["G1"].power_kw) for _ in rig.cycles(300, 7000)]
    phases = {phase: [kw for _, kw in run] for phase, run in groupby(powers, key=lambda pair: pair[0])}
    assert list(phases) == [Phase.UNLOADING, Phase.OPENING, Phase.COOLING, Phase.STOPPING, Phase.STOPPED]
    assert phases[Phase.UNLOADING] == pytest.approx(
        [10000 / 3 * (1 - second / 20) for second in range(1, 21)]
    )
    assert len(phases[Phase.COOLING]) == 240
    assert not rig.concerns


def test_a_unit_that_is_needed_again_while_unloading_takes_its_load_back_gradually():
    rig = terceira(1, gensets__small__online_at_start=["G1", "G2", "G3"])
    rig.gensets["G1"].run_s = 1000.0
    rig.run(5, 10000)
    rig.run(10, 7000)
    powers = [rig.gensets["G1"].power_kw for _ in rig.cycles(20, 10000)]
    assert powers == sorted(powers)
    assert powers[0] < 2100
    assert powers[-1] == pytest.approx(10000 / 3)
    assert not rig.gensets["G4"].run


def test_a_replacement_is_online_before_a_unit_leaves():
    rig = terceira()
    rig.orders = Orders(out_of_service=("G1",))
    fleets = [rig.online for _ in rig.cycles(1200, 7000)]
    assert [fleet for fleet, _ in groupby(fleets)] == [{"G1", "G2"}, {"G1", "G2", "G3"}, {"G2", "G3"}]
    assert ("reserve.short", "") not in rig.concerns


def test_minimum_up_time_keeps_a_unit_that_is_no_longer_needed():
    rig = terceira(60)
    rig.gensets["G3"].run_s = rig.gensets["G4"].run_s = 1e5
    rig.orders = Orders(keep_on=("G1", "G2"))
    online = [
        "G3" in rig.online for load_kw, s in ((10000, 660), (7000, 5400)) for _ in rig.cycles(s, load_kw)
    ]
    assert 60 <= sum(online) <= 61


def test_an_order_keeps_a_unit_on():
    rig = terceira(60)
    rig.orders = Orders(keep_on=("G5",))
    rig.run(1200, 12000)
    assert "G5" in rig.online
    assert rig.track("G5").reason is Reason.ORDER


@pytest.mark.parametrize("fault", [{"failing_starts": 99}, {"breaker_stuck": True}])
def test_another_unit_takes_over_from_one_that_fails_to_start(fault):
    rig = terceira()
    for name, value in fault.items():
        setattr(rig.gensets["G3"], name, value)
    rig.run(1800, 10000)
    assert rig.online == {"G1", "G2", "G4"}
    assert ("genset.start_failed", "G3") in rig.concerns
    assert not rig.gensets["G3"].run


def test_failed_starts_are_retried_only_so_often():
    rig = terceira()
    rig.orders = Orders(out_of_service=("G4", "G5", "G6"))
    rig.gensets["G3"].failing_starts = 99
    cranking = [rig.gensets["G3"].run for _ in rig.cycles(3000, 10000)]
    assert sum(run for run, _ in groupby(cranking)) == rig.site.island.start_attempts


def test_after_a_trip_the_battery_carries_the_rest_until_a_replacement_is_online():
    rig = terceira()
    rig.run(30, 7000)
    rig.gensets["G1"].trip()
    decision = rig.cycle(7000)
    assert (decision.battery_kw, decision.reason) == (1100, Reason.COVER_SHORTFALL)
    assert not any(rig.plant.unserved_kw for _ in rig.cycles(700, 7000))
    assert rig.online == {"G2", "G3"}
    assert ("genset.tripped", "G1") in rig.concerns


def test_a_unit_in_manual_is_left_alone_and_is_not_reserve():
    rig = terceira()
    rig.run(30, 7000)
    rig.gensets["G1"].auto = False
    rig.run(30, 7000)
    assert rig.decision.gensets[0] is None
    assert rig.gensets["G3"].run
    assert ("genset.not_ready", "G1") in rig.concerns


def test_a_unit_that_ignores_its_stop_is_a_concern():
    rig = terceira(gensets__small__online_at_start=["G1", "G2", "G3"])
    rig.gensets["G1"].run_s, rig.gensets["G1"].ignores_stop = 1000.0, True
    rig.run(300, 7000)
    assert ("genset.stop_failed", "G1") in rig.concerns


def test_equal_units_share_their_hours():
    rig = terceira(600, island__rotate_after_s=10 * 3600.0)
    assert all(len(rig.online) >= 2 for _ in rig.cycles(6 * 86400, 7000))
    hours = [rig.gensets[name].run_s / 3600 for name in ("G1", "G2", "G3", "G4")]
    assert max(hours) - min(hours) < 12
