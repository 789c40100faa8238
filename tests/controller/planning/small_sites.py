"""Small sites for the planners' tests, written out or drawn at random."""

import random
from dataclasses import replace

from controller.planning.problem import UnitState, from_the_start
from controller.series.inputs import load_inputs
from controller.site.model import Site
from controller.site.reader import load_site
from tests.support import series_of

LOSSLESS = {"power_kw": 500, "energy_kwh": 1000, "round_trip": 1, "soc_min": 0, "soc_max": 1, "soc_start": 0}
FLOW = {
    "converter": {"idle_share": 0.0119, "slope": 1.0155},
    "charge_controller": {"steepness": 20.73, "offset": 0.55},
}


def example(name, **overrides):
    return from_the_start(*load_inputs(load_site(name, overrides), None, None, print))


def genset(name, min_kw=100, max_kw=1000, a=10, b=100, c=0, on=False, **keys):
    """A kind of one unit, whose cost is a + b P + c P² an hour at P MW."""
    kind = {"units": [name], "min_kw": min_kw, "max_kw": max_kw, "start_s": 0}
    return kind | {"cost_per_h_at_mw": {"a": a, "b": b, "c": c}, "online_at_start": [name] * on} | keys


def _problem(kind, strategy, tables, columns, step_s):
    keys = {"format": 1, "name": "Test", "kind": kind, "timezone": "UTC", "control": {"strategy": strategy}}
    site = Site.model_validate(keys | {"wind": {"rated_kw": 2000}} | tables)
    return from_the_start(site, series_of(step_s, **columns))


def island(gensets, columns, step_s=3600, reserve=None, **tables):
    tables["gensets"] = {kind["units"][0]: kind for kind in gensets}
    tables["reserve"] = {"largest_genset": False} | (reserve or {})
    return _problem("island", "weekly", tables, columns, step_s)


def grid(columns, export_limit_kw=1000, import_limit_kw=0, step_s=3600, tariff=None, **tables):
    tables["grid"] = {"export_limit_kw": export_limit_kw, "import_limit_kw": import_limit_kw} | (tariff or {})
    return _problem("grid", "curtailment", tables, columns, step_s)


def random_fleet(rng, units=3):
    """Convex, straight and concave curves; twins; minimum times; hot and cold starts."""
    gensets = []
    while (left := units - sum(len(kind["units"]) for kind in gensets)) > 0:
        names = [f"G{left - twin}" for twin in range(rng.randint(1, min(2, left)))]
        start_cost = rng.choice([0, 5, 30])
        kind = genset(
            names[0],
            rng.choice([0, 100, 300]),
            rng.choice([600, 900, 1200]),
            rng.uniform(5, 40),
            rng.uniform(80, 160),
            rng.choice([0, rng.uniform(-20, 40)]),
            units=names,
            online_at_start=[name for name in names if rng.random() < 0.5],
            unchanged_for_s=rng.choice([1800, 3600, 7200, 1e6]),
            min_up_s=rng.choice([0, 3600, 5400, 10800]),
            min_down_s=rng.choice([0, 3600, 7200]),
            start_cost=start_cost,
            stop_cost=rng.choice([0, 8]),
            must_run=rng.random() < 0.1,
        )
        if rng.random() < 0.5:
            kind |= {"cold_start_cost": start_cost + 40, "cold_after_s": rng.choice([0, 3600])}
        gensets.append(kind)
    return gensets


def random_battery(rng):
    sizes = {"power_kw": rng.choice([200, 600]), "energy_kwh": rng.choice([300, 1500]), "modules": 2}
    levels = {"soc_min": 0.15, "soc_max": 0.9, "soc_start": rng.choice([0.05, 0.15, 0.5, 0.9, 0.97])}
    losses = {"round_trip": rng.choice([0.64, 0.9, 1]), "wear_per_mwh": rng.choice([0, 20])}
    return sizes | levels | losses | {key: table for key, table in FLOW.items() if rng.random() < 0.3}


def awkward_island(seed, rows=6):
    """Anything that a site file and a measurement can bring, loads that cannot be met included."""
    rng = random.Random(seed)

    def column(high, low=0):
        return [rng.uniform(low, high) for _ in range(rows)]

    step_s, gensets = rng.choice([600, 3600]), random_fleet(rng, rng.randint(2, 4))
    for kind in gensets:
        limits = {"ramp_kw_per_min": 15_000 / step_s, "start_up_kw": 400, "shut_down_kw": 350}
        kind |= {key: limit for key, limit in limits.items() if rng.random() < 0.25}
    columns = {"load_kw": column(rng.choice([1200, 3500])), "wind_kw": column(rng.choice([0, 1500]))}
    optional = {"pv_kw": 400, "other_kw": 300, "wind_speed_ms": 25, "reserve_kw": 900}
    columns |= {name: column(high) for name, high in optional.items() if rng.random() < 0.3}
    if rng.random() < 0.3:
        columns["reserve_use"] = column(1, -0.25)
    reserve = {key: rng.random() < 0.6 for key in ("largest_genset", "battery_counts")}
    reserve |= {key: rng.choice([0, 0.15]) for key in ("load_share", "discharge_share")}
    reserve |= {"wind_share": rng.choice([0, 0.15, 1]), "hold_s": rng.choice([900, 3600])}
    reserve |= {"storm_speed_ms": 15, "storm_share_of_rating": 0.3}
    tables = {"island": {"min_online": rng.randint(1, 2)}, "pv": {"rated_kw": 400}}
    tables |= {"battery": random_battery(rng)} if rng.random() < 0.75 else {}
    tables |= {"dump": {"rated_kw": 200}} if rng.random() < 0.4 else {}
    problem = island(gensets, columns, step_s, reserve, **tables)
    if rng.random() < 0.5:
        return problem
    measured = [
        UnitState(
            on, rng.choice([0, 1234.5, 1e9]), rng.choice([None, 550]) if on else None, rng.random() < 0.75
        )
        for on in (rng.random() < 0.5 for _ in problem.units)
    ]
    return replace(problem, units=tuple(measured))


def awkward_grid(seed, rows=8):
    rng = random.Random(seed)
    ranges = {"wind_kw": (0, 1600), "price_per_mwh": (-60, 100)}
    ranges |= {name: (0, 1200) for name in ("load_kw", "other_kw") if rng.random() < 0.25}
    columns = {name: [rng.uniform(*span) for _ in range(rows)] for name, span in ranges.items()}
    return grid(columns, 1000, rng.choice([0, 400]), rng.choice([900, 3600]), battery=random_battery(rng))


def billed_grid(seed, rows=10):
    """Own load, with any mixture of prices: imports may be cheaper than exports, or even paid for."""
    rng = random.Random(seed)
    ranges = {"wind_kw": (0, rng.choice([300, 1600])), "load_kw": (0, 900), "price_per_mwh": (-40, 100)}
    tariff = {"peak_load_kw": 900, "demand_charge_per_kw": rng.choice([0, 0.05, 12])}
    match rng.choice(["column", "column", "by the clock", "none"]):
        case "column":
            ranges["import_price_per_mwh"] = (rng.choice([-30, 100]), 300)
        case "by the clock":
            tariff["import_price_per_mwh"] = {"01:30": 250, "05:00": 90}
            del ranges["price_per_mwh"]
    columns = {name: [rng.uniform(*span) for _ in range(rows)] for name, span in ranges.items()}
    step_s, battery = rng.choice([600, 900, 3600]), random_battery(rng)
    problem = grid(columns, rng.choice([0, 1000]), 1200, step_s, tariff, battery=battery)
    return replace(problem, month_peak_kw=rng.choice([0, 400]))


def windy_village(seed, rows=8):
    """With some of: a boiler, a PV share, and a battery that may carry the island alone."""
    rng = random.Random(seed)
    ranges = {"load_kw": (200, 700), "wind_kw": (0, 1200), "pv_kw": (0, 300), "wind_speed_ms": (5, 17)}
    ranges |= {"reserve_kw": (0, 300)} if rng.random() < 0.15 else {}
    columns = {name: [rng.uniform(*span) for _ in range(rows)] for name, span in ranges.items()}
    gensets = [genset("A", 150, 500, 20, 250, on=True, start_cost=5), genset("B", 300, 900, 30, 240)]
    reserve = {"wind_share": rng.choice([0.3, 1]), "pv_share": rng.choice([0, 0.6]), "hold_s": 900}
    reserve |= {"largest_genset": rng.random() < 0.4, "load_share": rng.choice([0, 0.1])}
    reserve |= {"storm_speed_ms": 15, "storm_share_of_rating": 0.3}
    battery = random_battery(rng) | {"power_kw": rng.choice([600, 1200]), "modules": rng.choice([1, 2, 4])}
    tables = {"pv": {"rated_kw": 300}, "battery": battery | {"grid_forming": True}}
    tables["island"] = {"min_online": rng.choice([0, 0, 1])}
    tables["dump"] = {"rated_kw": 200, "heat_value_per_kwh": rng.choice([None, 0.05, 0.6])}
    return island(gensets, columns, rng.choice([900, 3600]), reserve, **tables)
