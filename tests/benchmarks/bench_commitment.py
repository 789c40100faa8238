"""The commitment planners on published cases, and what `weekly` and the checker cost in time."""

import time

import numpy as np

from controller.planning.checker import violations
from controller.planning.milp.planner import plan_milp
from controller.planning.priority_list.planner import plan_priority_list
from controller.planning.problem import from_the_start
from controller.planning.summary import summarise
from controller.planning.weekly import plan_weekly
from controller.series.inputs import load_inputs
from controller.series.series import Series
from controller.site.reader import changed, load_site
from sim_hw.studies.backtest import backtest
from tests.benchmarks.table import Row, field_file, print_rows
from tests.controller.planning.small_sites import example

DOUBLED_OPTIMUM = 1_123_297
YEAR_WITHOUT_BATTERY, YEAR_GAIN = 5_155_947, 653_638


def timed(function, *arguments, **options):
    started = time.process_time()
    result = function(*arguments, **options)
    return result, time.process_time() - started


def solved(planner, problem, **options):
    schedule, cpu_s = timed(planner, problem, **options)
    assert violations(schedule) == []
    return summarise(schedule) | {"gap": schedule.gap}, cpu_s


def doubled(problem):
    twins = {
        f"gensets.{kind}.{key}": [name + twin for name in getattr(spec, key) for twin in "ab"]
        for kind, spec in problem.site.gensets.items()
        for key in ("units", "online_at_start")
    }
    site = changed(problem.site, twins | {"devices": None})
    return from_the_start(site, problem.series.with_columns(load_kw=2 * problem.series["load_kw"]))


def kazarlis_rows():
    ten = example("ten-unit")
    for name, problem, optimum in (("Ten", ten, 563_937.69), ("Twenty", doubled(ten), DOUBLED_OPTIMUM)):
        for label, planner, share in (("milp", plan_milp, 1e-4), ("priority-list", plan_priority_list, 3e-3)):
            summary, cpu_s = solved(planner, problem)
            yield Row(
                f"{name} units, `{label}`",
                f"{summary['cost']:,.2f} $ in {cpu_s:.2f} s",
                f"within {100 * share:g} % of {optimum:,}",
                abs(summary["cost"] / optimum - 1) <= share,
            )


def week_rows():
    """The published day seven times, with the wind scaled differently each day."""
    day = example("five-diesel")
    wind_kw = np.outer([1.0, 1.4, 0.6, 1.8, 0.9, 1.2, 0.7], day.series["wind_kw"]).ravel()
    columns = {"load_kw": np.tile(day.series["load_kw"], 7), "wind_kw": wind_kw}
    week = from_the_start(day.site, Series(day.series.start_s, 3600, columns))
    summary, cpu_s = solved(plan_weekly, week)
    yield Row("`weekly`, 168 hours", f"{cpu_s:.3f} s", "about 1 s; the paper took 240 s", cpu_s <= 1)
    exact, exact_s = solved(plan_milp, week, time_limit_s=30)
    gap = "no gap proven" if exact["gap"] is None else f"gap {100 * exact['gap']:.2f} %"
    yield Row(
        "The same week: `weekly`, and `milp` stopped at 30 s",
        f"{summary['fuel_l']:,.0f} L; {exact['fuel_l']:,.0f} L, {gap}, {exact_s:.0f} s of CPU",
    )
    schedule = plan_weekly(day)
    _, cpu_s = timed(lambda: [violations(schedule) for _ in range(1000)])
    yield Row("Checking a 24-period plan", f"{cpu_s:.2f} ms", "under 1 ms", cpu_s < 1)


def year_rows():
    if (path := field_file("years/el_hierro_2017.csv")) is None:
        return
    site, series = load_inputs(load_site("five-diesel"), path, None, print)
    alone = summarise(backtest(changed(site, {"battery": None}), series))
    for label, foresight in (("own forecast", False), ("foresight", True)):
        schedule, cpu_s = timed(backtest, site, series, foresight=foresight)
        summary = summarise(schedule)
        fuel, curtailed = (100 * (1 - summary[key] / alone[key]) for key in ("fuel_l", "curtailed_mwh"))
        yield Row(
            f"`weekly` in closed loop, five diesels on El Hierro's 2017, {label}",
            f"{fuel:.2f} % less fuel and {curtailed:.1f} % less curtailed than with no battery; "
            f"{summary['unserved_mwh']:.2f} MWh unserved; {cpu_s:.0f} s",
        )
    inputs = load_inputs(load_site("wind-farm"), field_file("years/wind_farm_2014.csv"), None, print)
    summary, cpu_s = solved(plan_milp, from_the_start(*inputs), time_limit_s=600)
    gain = summary["revenue"] - summary["wear_cost"] - YEAR_WITHOUT_BATTERY
    measured = f"{gain:,.0f} € in {cpu_s:.0f} s"
    yield Row(
        "`milp`, the battery's gain in a wind-farm year",
        measured,
        f"{YEAR_GAIN:,} €",
        abs(gain - YEAR_GAIN) < 2,
    )


def rows():
    yield from kazarlis_rows()
    yield from week_rows()
    yield from year_rows()


if __name__ == "__main__":
    print_rows(rows())
