"""Every strategy over a real year in closed loop, seeing only the past, beside perfect knowledge."""

import numpy as np

from controller.planning.dp.planner import plan_dp
from controller.planning.problem import from_the_start
from controller.site.control import STRATEGY_KINDS
from sim_hw.studies.backtest import backtest
from tests.benchmarks.bench_backtest import PERFECT_KNOWLEDGE_COST, inputs, timed
from tests.benchmarks.table import Row, field_file, print_rows

PERFECT_KNOWLEDGE_GAIN = 653_638
MOST_CPU_S = 130


def each_strategy(name, path):
    """Its label, summary and CPU time; perfect knowledge comes first."""
    site, series = inputs(name, path)
    yield "perfect knowledge (`plan --planner dp`)", *timed(plan_dp, from_the_start(site, series))
    for strategy, kinds in STRATEGY_KINDS.items():
        if site.kind in kinds:
            yield f"`{strategy}`", *timed(backtest, *inputs(name, path, **{"control.strategy": strategy}))


def speed(what, cpu_s):
    return Row(f"{what}, CPU time", f"{cpu_s:.0f} s", "about 120 s", cpu_s < MOST_CPU_S)


def wind_farm(path):
    _, series = inputs("wind-farm", path)
    without = (np.minimum(series["wind_kw"], 50000) * series["price_per_mwh"]).sum() / 6000
    for label, summary, cpu_s in each_strategy("wind-farm", path):
        gain = summary["revenue"] - summary["wear_cost"] - without
        what, share = f"wind-farm year, {label}", gain / PERFECT_KNOWLEDGE_GAIN
        measured = f"gains {gain:,.0f} € ({share:.1%}) in {summary['cycles']:.0f} cycles"
        if label == "`optimal`":
            yield Row(what, measured, f"90 % of {PERFECT_KNOWLEDGE_GAIN:,} €", share >= 0.9)
            yield speed(what, cpu_s)
        else:
            yield Row(what, measured)


def four_diesel(path):
    for label, summary, cpu_s in each_strategy("four-diesel", path):
        what, above = f"four-diesel year, {label}", summary["cost"] / PERFECT_KNOWLEDGE_COST - 1
        short = summary["reserve_short_hours"] / summary["hours"]
        measured = (
            f"{summary['cost']:,.0f} € ({above:+.2%}), reserve short {short:.2%}, "
            f"{summary['unserved_mwh']:.1f} MWh not served, {summary['starts']} starts"
        )
        if label == "`optimal`":
            target = f"1.5 % above {PERFECT_KNOWLEDGE_COST:,} €, short 0.5 %, all served"
            yield Row(
                what, measured, target, above <= 0.015 and short <= 0.005 and not summary["unserved_mwh"]
            )
            yield speed(what, cpu_s)
        else:
            yield Row(what, measured)


def rows():
    if farm := field_file("years/wind_farm_2014.csv"):
        yield from wind_farm(farm)
        yield from four_diesel(field_file("years/el_hierro_2017.csv"))
    else:
        yield Row("every strategy over a real year", "not run: set BESSCTL_FIELD_DATA")


if __name__ == "__main__":
    print_rows(rows())
