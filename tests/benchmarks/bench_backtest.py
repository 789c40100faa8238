"""The backtest's speed in CPU time, and what the rule-based strategies achieve over whole years."""

import time

import numpy as np

from controller.planning.planners import planner_named
from controller.planning.problem import from_the_start
from controller.planning.summary import summarise
from controller.series.inputs import load_inputs
from controller.site.reader import load_site
from sim_hw.studies.backtest import backtest
from tests.benchmarks.table import Row, field_file, print_rows
from tests.support import series_of

PERFECT_KNOWLEDGE_COST = 4_752_488


def timed(function, *arguments):
    started = time.process_time()
    return summarise(function(*arguments)), time.process_time() - started


def inputs(name, path=None, **settings):
    return load_inputs(load_site(name, settings), path, None, lambda warning: None)


def ten_unit():
    problem = from_the_start(*inputs("ten-unit"))
    ours, peer = (
        timed(planner_named(name, "island"), problem) for name in ("priority-reserve", "priority-list")
    )
    ours, peer = (f"{summary['cost']:,.0f} in {cpu_s:.1f} s" for summary, cpu_s in (ours, peer))
    measured = f"{ours}; `priority-list` {peer}"
    yield Row("ten-unit, `priority-reserve`", measured)


def cycle_budget():
    wind_kw = np.tile([0, 0, 0, 6000, 6000, 6000], 4 * 365)
    series = series_of(load_kw=np.full(8760, 9000), wind_kw=wind_kw, reserve_kw=np.full(8760, 1000))
    kept, free = (
        summarise(backtest(load_site("terceira", {"control.strategy": "priority", **warranty}), series))[
            "cycles"
        ]
        for warranty in ({}, {"battery.warranty": None})
    )
    measured = f"{kept:.0f} cycles; {free:.0f} with no warranty"
    yield Row("`priority`, a made-up year of wind that comes and goes", measured, "about 500", kept <= 510)


def wind_farm(path):
    for strategy, reference in (("curtailment", 19_734), ("economic", 357_269)):
        site, series = inputs("wind-farm", path, **{"control.strategy": strategy})
        without = (np.minimum(series["wind_kw"], 50000) * series["price_per_mwh"]).sum() / 6000
        summary, cpu_s = timed(backtest, site, series)
        gain = summary["revenue"] - summary["wear_cost"] - without
        what, target = f"wind-farm year, `{strategy}`", f"within 2 % of {reference:,} €"
        yield Row(what, f"gains {gain:,.0f} € in {cpu_s:.1f} s", target, abs(gain / reference - 1) < 0.02)


def terceira(path):
    for strategy in ("priority-reserve", "priority", "multifunction"):
        site, series = inputs("terceira", path, **{"control.strategy": strategy})
        summary, cpu_s = timed(backtest, site, series.with_columns(load_kw=4 * series["load_kw"]))
        measured = f"{cpu_s:.1f} s; {summary['cost']:,.0f} €, {summary['unserved_mwh']:.1f} MWh not served"
        yield Row(
            f"terceira, El Hierro's year with four times its load, `{strategy}`", measured, "25 s", cpu_s < 25
        )


def four_diesel(path):
    ours, without = (
        timed(backtest, *inputs("four-diesel", path, **each))[0] for each in ({}, {"battery": None})
    )
    above = ours["cost"] / PERFECT_KNOWLEDGE_COST - 1
    yield Row(
        "four-diesel, El Hierro's year, `multifunction`",
        f"{ours['cost']:,.0f} € ({above:+.1%}), reserve short {ours['reserve_short_hours']:.0f} h, "
        f"{ours['unserved_mwh']:.1f} MWh not served; {without['cost']:,.0f} € with no battery",
        f"within 3 % of {PERFECT_KNOWLEDGE_COST:,} €",
        above < 0.03 and ours["unserved_mwh"] == 0,
    )


def rows():
    yield from ten_unit()
    yield from cycle_budget()
    if island := field_file("years/el_hierro_2017.csv"):
        yield from wind_farm(field_file("years/wind_farm_2014.csv"))
        yield from terceira(island)
        yield from four_diesel(island)


if __name__ == "__main__":
    print_rows(rows())
