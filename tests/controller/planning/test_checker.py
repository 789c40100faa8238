"""A sound schedule written out by hand, and each way to spoil it."""

from dataclasses import replace

import numpy as np
import pytest

from controller.planning.checker import violations
from controller.planning.problem import UnitState
from controller.planning.schedule import Schedule
from tests.controller.planning.small_sites import FLOW, LOSSLESS, genset, grid, island

A_KW, B_KW = [500, 600, 700, 500], [0, 300, 200, 0]


def written(problem, genset_kw=(), **columns):
    nothing = np.zeros(len(problem.series))
    names = (
        "battery_kw",
        "soc",
        "wind_kw",
        "pv_kw",
        "export_kw",
        "dump_kw",
        "unserved_kw",
        "reserve_short_kw",
    )
    arrays = dict.fromkeys(names, nothing) | {name: np.array(v, dtype=float) for name, v in columns.items()}
    power_kw = np.array(genset_kw, dtype=float).reshape(-1, len(nothing)).T
    return Schedule(problem, power_kw > 0, power_kw, **arrays)


def day(a=None, b=None, battery=None, reserve=None, series=None, states=None, min_online=1, **columns):
    """Sound unless an argument changes the site, the series, the starting state or the schedule."""
    fleet = [genset("A", on=True) | (a or {}), genset("B") | (b or {})]
    series = {"load_kw": [700, 900, 1100, 500], "wind_kw": [400, 0, 0, 0]} | (series or {})
    tables = {
        "battery": LOSSLESS | {"soc_start": 0.2} | (battery or {}),
        "island": {"min_online": min_online},
    }
    problem = island(fleet, series, reserve=reserve, **tables)
    problem = replace(problem, units=states or problem.units)
    sound = {"battery_kw": [-200, 0, 200, 0], "soc": [0.4, 0.4, 0.2, 0.2], "wind_kw": [400, 0, 0, 0]}
    return written(problem, **{"genset_kw": [A_KW, B_KW]} | sound | columns)


ON, OFF = UnitState(True, 1e9), UnitState(False, 1e9)
STORM = {"storm_speed_ms": 15, "storm_share_of_rating": 0.4}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"b": {"min_up_s": 7200, "min_down_s": 3600, "start_up_kw": 300, "shut_down_kw": 200}},
        {"a": {"ramp_kw_per_min": 200 / 60, "must_run": True}},
        {"series": {"load_kw": [700, 900, 1100, 650]}, "unserved_kw": [0, 0, 0, 150]},
        {"series": {"load_kw": [700, 900, 1100, 450]}, "dump_kw": [0, 0, 0, 50]},
        {"series": {"load_kw": [700, 900, 1000, 500]}, "called_kw": [0, 0, 100, 0]},
        {"series": {"reserve_kw": [900, 0, 0, 800]}, "reserve_short_kw": [0, 0, 0, 100]},
        {"reserve": STORM, "series": {"wind_speed_ms": [0, 0, 0, 15]}},
        {
            "battery": {"soc_min": 0.5},
            "battery_kw": [-200, 0, 0, 0],
            "soc": [0.4] * 4,
            "unserved_kw": [0, 0, 200, 0],
        },
        {
            "min_online": 2,
            "b": {"min_down_s": 7200},
            "states": (ON, UnitState(False, 3600)),
            "genset_kw": [[500, 600, 700, 300], [0, 300, 200, 200]],
        },
        {
            "min_online": 2,
            "b": {"must_run": True, "min_up_s": 9999},
            "states": (ON, UnitState(True, 0, None, False)),
            "genset_kw": [[500, 900, 900, 500], [0] * 4],
        },
    ],
)
def test_sound_schedules_and_declared_shortfalls_pass(changes):
    assert violations(day(**changes)) == []


@pytest.mark.parametrize(
    ("changes", "line"),
    [
        ({"series": {"load_kw": [700, 905, 1100, 500]}}, "2: power is out of balance by 5.0 kW"),
        ({"series": {"other_kw": [0, 0, 0, 9]}}, "4: power is out of balance"),
        ({"series": {"wind_kw": [390, 0, 0, 0]}}, "1: wind is outside what is available by 10.0 kW"),
        ({"wind_kw": [300, 0, 0, 0], "pv_kw": [100, 0, 0, 0]}, "1: PV is outside"),
        ({"series": {"load_kw": [700, 900, 1100, 450]}, "export_kw": [0, 0, 0, 50]}, "4: export is above"),
        ({"series": {"load_kw": [700, 900, 1100, 550]}, "dump_kw": [0, 0, 0, -50]}, "4: a declared excess"),
        ({"a": {"max_kw": 650}}, "3: A gives 700.0 kW outside its range"),
        ({"b": {"min_kw": 250}}, "3: B gives 200.0 kW outside its range"),
        ({"genset_kw": [[500, 600, 700, 550], [0, 300, 200, -50]]}, "4: B gives -50.0 kW while off"),
        ({"a": {"ramp_kw_per_min": 3}}, "4: A ramps faster than its limit by 20.0 kW"),
        ({"a": {"ramp_kw_per_min": 4}, "states": (UnitState(True, 1e9, 200), OFF)}, "1: A ramps faster"),
        ({"b": {"start_up_kw": 250}}, "2: B starts above its start-up limit by 50.0 kW"),
        ({"b": {"shut_down_kw": 150}}, "4: B stops from above its shut-down limit by 50.0 kW"),
        ({"b": {"min_up_s": 7201}}, "4: B stops after 7,200 s of its minimum up time"),
        ({"b": {"min_up_s": 3600}, "states": (ON, UnitState(True, 300))}, "1: B stops after 300 s"),
        ({"b": {"min_down_s": 7200}, "states": (ON, UnitState(False, 60))}, "2: B starts after 3,660 s"),
        ({"b": {"min_down_s": 7200}, "states": (ON, ON)}, "2: B starts after 3,600 s"),
        ({"b": {"must_run": True}}, "1: B must run but is off"),
        ({"states": (ON, UnitState(False, 1e9, None, False))}, "2: B runs but is not available"),
        ({"min_online": 2}, "1: fewer than 2 gensets are online"),
        ({"battery": {"power_kw": 150}}, "1: the battery is overloaded by 50.0 kW"),
        ({"soc": [0.4, 0.41, 0.21, 0.21]}, "2: stored energy departs"),
        ({"battery": {"round_trip": 0.81}}, "1: stored energy departs from the battery's power by 20.0 kW"),
        ({"battery": {"converter": FLOW["converter"]}}, "1: stored energy departs"),
        ({"battery": {"soc_max": 0.39}}, "1: state of charge 0.4000 is outside"),
        ({"battery": {"soc_min": 0.25}}, "3: state of charge 0.2000 is outside"),
        (
            {"battery": {"soc_max": 0.42, "charge_controller": FLOW["charge_controller"]}},
            "1: charging is above",
        ),
        ({"reserve": {"largest_genset": True}}, "1: reserve is shorter than declared by 100.0 kW"),
        (
            {"reserve": {"load_share": 1, "battery_counts": False}},
            "1: reserve is shorter than declared by 200",
        ),
        (
            {"reserve": {"wind_share": 1, "load_share": 1, "hold_s": 7200}},
            "1: reserve is shorter than declared by 200",
        ),
        (
            {
                "reserve": {"discharge_share": 1, "load_share": 1, "battery_counts": False},
                "reserve_short_kw": [200, 0, 0, 0],
            },
            "3: reserve is shorter than declared by 200",
        ),
        (
            {"reserve": STORM, "series": {"wind_speed_ms": [0, 0, 0, 16]}},
            "4: reserve is shorter than declared by 100",
        ),
        ({"series": {"reserve_kw": [0, 0, 1350, 0]}}, "3: reserve is shorter than declared by 50"),
        (
            {"series": {"reserve_kw": [0, 0, 1250, 0]}, "battery": {"power_kw": 300}},
            "3: reserve is shorter than declared by 50",
        ),
        ({"soc": [0.4, np.nan, 0.2, 0.2]}, "2: soc is not a number"),
    ],
)
def test_each_breach_is_caught_in_its_period(changes, line):
    assert violations(day(**changes))[0].startswith(f"period {line}")


def test_a_schedule_of_the_wrong_length_is_refused():
    assert violations(day(soc=[0.4])) == ["soc has the shape (1,), not (4,)"]


def test_a_grid_connection_has_a_limit_each_way():
    problem = grid({"wind_kw": [1200, 0], "load_kw": [0, 300]}, export_limit_kw=1000, import_limit_kw=250)
    assert violations(written(problem, wind_kw=[1000, 0], export_kw=[1000, -250], unserved_kw=[0, 50])) == []
    assert violations(written(problem, wind_kw=[1200, 0], export_kw=[1200, -300])) == [
        "period 1: export is above its limit by 200.0 kW",
        "period 2: import is above its limit by 50.0 kW",
    ]
