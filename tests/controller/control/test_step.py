"""Modes, safe states, crashes, and what holds for any site and any input."""

import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.control.decision import Claim
from controller.control.functions.firm_output import firm_output
from controller.control.functions.store_surplus import store_surplus
from controller.control.modes import Mode
from controller.control.reasons import Reason
from controller.control.snapshot import Module, Orders
from controller.control.strategies import STRATEGIES, Strategy
from tests.controller.control.rig import Rig, concerns_of, decide, site_of, snapshot_of
from tests.controller.control.sites import sites

VIEWS = {"whole": {}, "partial": {"missing": ("B1",)}, "blind": {"load_kw": None, "missing": ("meter",)}}


@pytest.mark.parametrize(
    "cycles",
    [
        [(0, "whole", Mode.NORMAL), (1, "partial", Mode.DEGRADED), (2, "blind", Mode.SAFE)],
        [(0, "partial", Mode.STARTING), (4, "partial", Mode.STARTING), (5, "partial", Mode.DEGRADED)],
        [(0, "blind", Mode.STARTING), (5, "blind", Mode.SAFE), (60, "blind", Mode.SAFE)],
        [
            (0, "whole", Mode.NORMAL),
            (1, "blind", Mode.SAFE),
            (2, "whole", Mode.SAFE),
            (20, "whole", Mode.NORMAL),
        ],
    ],
)
def test_modes(cycles):
    site, memory = site_of("wind-farm"), None
    for at_s, view, mode in cycles:
        memory = decide(site, snapshot_of(site, at_s=at_s)._replace(**VIEWS[view]), memory=memory).memory
        assert memory.mode is mode


def test_nothing_is_written_while_starting():
    site = site_of("terceira")
    decision = decide(site, snapshot_of(site, 9000, online=("G1", "G2"), missing=("B1",)))
    assert (decision.module_kw, decision.wind, set(decision.gensets)) == (None, None, {None})


def test_a_blind_wind_farm_stays_legal_even_if_the_battery_is_stuck_discharging():
    site = site_of("wind-farm")
    seen = snapshot_of(site, 0, 60000)
    decision = decide(site, seen, seen._replace(monotonic_s=1, load_kw=None))
    assert (set(decision.module_kw), decision.wind.limit_kw) == ({0}, 50000 - 12500)


def test_the_battery_does_not_discharge_beside_a_park_that_is_not_heard():
    site = site_of("wind-farm", "curtailment")
    seen = snapshot_of(site, 0, 10000)
    assert decide(site, seen, seen._replace(monotonic_s=1, wind=None, missing=("wind",))).battery_kw == 0


def test_a_genset_that_is_not_heard_is_told_nothing_and_is_replaced():
    site = site_of("terceira")
    seen = snapshot_of(site, 7000, online=("G1", "G2"))
    lost = seen._replace(monotonic_s=1, load_kw=3500, gensets=(None, *seen.gensets[1:]), unseen_kw=3500)
    decision = decide(site, seen, lost)
    assert decision.gensets[0] is None
    assert sum(command.run for command in decision.gensets[1:]) == 2


def divides_by_zero(now, free=None):
    return 1 / 0


def claims_nonsense(now, free):
    return Claim(Reason.SELL_DEAR, math.nan)


@pytest.mark.parametrize("broken", [divides_by_zero, claims_nonsense])
def test_a_crashing_function_costs_only_itself_and_those_after_it(monkeypatch, broken):
    monkeypatch.setitem(STRATEGIES, "curtailment", Strategy(None, (store_surplus, broken, firm_output)))
    site = site_of("wind-farm", "curtailment")
    windy, calm = (decide(site, snapshot_of(site, 0, wind_kw)) for wind_kw in (55000, 0))
    assert (windy.battery_kw, calm.battery_kw) == (-5000, 0)
    assert concerns_of(calm) == {("control.function_crashed", broken.__name__)}


def test_gensets_still_hold_the_reserve_when_the_strategy_crashes(monkeypatch):
    monkeypatch.setitem(STRATEGIES, "priority", Strategy(None, (), divides_by_zero))
    site = site_of("terceira", "priority")
    decision = decide(site, snapshot_of(site, 11000, online=("G1", "G2")))
    assert sum(command.run for command in decision.gensets) == 3
    assert ("control.function_crashed", "divides_by_zero") in concerns_of(decision)


def test_memory_is_plain_values():
    rig = Rig(site_of("four-diesel"))
    rig.run(3, 5000, 2000)
    assert json.loads(json.dumps(rig.memory._asdict(), allow_nan=False))["mode"] == "normal"


def test_uneven_modules_draw_together():
    rig = Rig(site_of("wind-farm", "curtailment", 60))
    for inverter, soc in zip(rig.plant.inverters, (0.5, 0.55, 0.6, 0.65, 0.7), strict=True):
        inverter.soc = soc
    rig.run(2 * 3600, 0, 55000)
    rig.run(2 * 3600, 0, 20000)
    charges = [inverter.soc for inverter in rig.plant.inverters]
    assert max(charges) - min(charges) < 0.005


shares = st.integers(0, 20).map(lambda twentieths: twentieths / 20)


@settings(max_examples=150)
@given(sites(), st.data())
def test_no_command_breaks_a_limit(site, data):
    battery, hours, decision = site.battery, site.control.cycle_s / 3600, None
    limit_kw = shares.map(lambda share: share * battery.module_kw)
    module = st.tuples(st.just(0.0), shares, limit_kw, limit_kw, st.booleans()).map(lambda row: Module(*row))
    for cycle in range(3):
        modules = tuple(data.draw(st.none() | module | module) for _ in range(battery.modules))
        load_kw = data.draw(shares) * 1.2 * sum(unit.spec.max_kw for unit in site.units)
        wind_kw = data.draw(shares) * site.wind.rated_kw
        online = [unit.name for unit in site.units if data.draw(st.booleans())]
        orders = Orders(hold_battery=data.draw(shares) == 1)
        snapshot = snapshot_of(
            site, load_kw, wind_kw, 0, online, 0, cycle * site.control.cycle_s, modules=modules, orders=orders
        )
        decision = decide(site, snapshot, memory=decision and decision.memory)
        assert not [concern for concern in decision.concerns if concern.code.startswith("control.")]
        assert sum(decision.module_kw) == pytest.approx(decision.battery_kw, abs=1e-6)
        assert min(decision.module_kw) >= 0 or max(decision.module_kw) <= 0
        for seen, power_kw in zip(modules, decision.module_kw, strict=True):
            if seen is None:
                assert power_kw == 0
                continue
            assert -seen.charge_kw <= power_kw <= seen.discharge_kw
            cells_kw = power_kw * battery.round_trip ** (-0.5 if power_kw > 0 else 0.5)
            soc = seen.soc - cells_kw * hours * battery.modules / battery.energy_kwh
            assert min(seen.soc, battery.soc_min) - 1e-9 <= soc <= max(seen.soc, battery.soc_max) + 1e-9
        for unit, command in zip(site.units, decision.gensets, strict=True):
            assert command is None or 0 <= command.power_kw <= unit.spec.max_kw + 1e-6
        assert 0 <= decision.wind.limit_kw <= site.wind.rated_kw
        if site.grid:
            assert -decision.battery_kw <= wind_kw + 1e-6
            assert decision.wind.limit_kw + decision.battery_kw <= site.grid.export_limit_kw + 1e-6
