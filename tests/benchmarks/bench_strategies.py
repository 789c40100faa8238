"""Every strategy over real records in closed loop, seeing only the past, beside perfect knowledge.

Names on the command line choose among `PARTS`.
"""

import sys
from functools import partial

import numpy as np

from controller.planning.dp.planner import plan_dp
from controller.planning.milp.planner import plan_milp
from controller.planning.problem import from_the_start
from controller.planning.summary import net_cost
from controller.series.issued import load_forecasts
from controller.series.series import DAY_S, Series
from controller.site.control import STRATEGY_KINDS
from controller.site.reader import changed
from sim_hw.studies.backtest import backtest
from tests.benchmarks.bench_backtest import PERFECT_KNOWLEDGE_COST, inputs, timed
from tests.benchmarks.table import Row, field_file, print_rows

PERFECT_KNOWLEDGE_GAIN = 653_638
GEFCOM_GAIN = 666_521
DIESEL_OFF_COST = 3_633_650
OPTIMAL = {"control.strategy": "optimal"}


def each_strategy(site, series, step_s=None):
    """Its name, summary and CPU time."""
    for strategy, kinds in STRATEGY_KINDS.items():
        if site.kind in kinds:
            yield strategy, *timed(backtest, changed(site, {"control.strategy": strategy}), series, step_s)


def days(series, first, count):
    return series.between(series.start_s + first * DAY_S, series.start_s + (first + count) * DAY_S)


def farm_row(what, series, summary, cpu_s, most, target=None):
    without = (np.minimum(series["wind_kw"], 50000) * series["price_per_mwh"]).sum() * series.step_s / 3.6e6
    gain = summary["revenue"] - summary["wear_cost"] - without
    measured = f"gains {gain:,.0f} € ({gain / most:.1%}) in {summary['cycles']:.0f} cycles; {cpu_s:.0f} s"
    return (
        Row(what, measured, f"{target:.0%} of {most:,} €", gain >= target * most)
        if target
        else Row(what, measured)
    )


def island_row(what, summary, cpu_s, reference, most_above=None, most_short=1.0):
    above, short = summary["cost"] / reference - 1, summary["reserve_short_hours"] / summary["hours"]
    measured = (
        f"{summary['cost']:,.0f} € ({above:+.2%}), reserve short {short:.2%}, "
        f"{summary['unserved_mwh']:.3f} MWh not served, {summary['starts']} starts; {cpu_s:.0f} s"
    )
    if most_above is None:
        return Row(what, measured)
    target = f"{most_above:.0%} above {reference:,.0f} €, all served" + f", short {most_short:.1%}" * (
        most_short < 1
    )
    return Row(
        what, measured, target, above <= most_above and short <= most_short and summary["unserved_mwh"] < 1e-6
    )


def wind_farm():
    site, series = inputs("wind-farm", field_file("years/wind_farm_2014.csv"))
    best = timed(plan_dp, from_the_start(site, series))
    yield farm_row("wind-farm year, perfect knowledge (`dp`)", series, *best, PERFECT_KNOWLEDGE_GAIN)
    for name, *ran in each_strategy(site, series):
        target = 0.93 if name == "optimal" else None
        yield farm_row(f"wind-farm year, `{name}`", series, *ran, PERFECT_KNOWLEDGE_GAIN, target)


def gefcom():
    site, series = inputs("wind-farm", field_file("years/gefcom_farm_4.csv"), **OPTIMAL)
    issued = load_forecasts(site, field_file("years/gefcom_farm_4_forecasts.csv"), series, print)
    for what, forecasts, target in (("with", issued, 0.92), ("without", None, None)):
        ran = timed(partial(backtest, forecasts=forecasts), site, series)
        yield farm_row(f"GEFCom farm 4, `optimal` {what} its forecasts", series, *ran, GEFCOM_GAIN, target)


def four_diesel():
    site, series = inputs("four-diesel", field_file("years/el_hierro_2017.csv"))
    best = timed(plan_dp, from_the_start(site, series))
    yield island_row("four-diesel year, perfect knowledge (`dp`)", *best, PERFECT_KNOWLEDGE_COST)
    for name, *ran in each_strategy(site, series):
        targets = (0.01, 0.003) if name == "optimal" else ()
        yield island_row(f"four-diesel year, `{name}`", *ran, PERFECT_KNOWLEDGE_COST, *targets)


def diesel_off():
    ran = timed(backtest, *inputs("diesel-off", field_file("years/el_hierro_2017.csv"), **OPTIMAL))
    yield island_row("diesel-off year, `optimal`", *ran, DIESEL_OFF_COST, 0.04, 0.002)


def five_diesel():
    """El Hierro's three windiest fortnights, counted from New Year."""
    site, year = inputs("five-diesel", field_file("years/el_hierro_2017.csv"), **OPTIMAL)
    for first in sorted(range(0, 351, 14), key=lambda day: -days(year, day, 14)["wind_kw"].mean())[:3]:
        series = days(year, first, 14)
        best = timed(plan_dp, from_the_start(site, series))[0]["cost"]
        what = f"five-diesel, a fortnight from day {first + 1}, `optimal`"
        yield island_row(what, *timed(backtest, site, series), best, 0.04)


def creamery():
    """The example's month, and the same with the wind and the sun of other days."""
    site, month = inputs("creamery")
    bare = changed(site, {"battery": None, "devices": None, "control.strategy": "curtailment"})
    for shift in (0, 3, 9, 13, 18, 26):
        series = month.with_columns(
            **{name: np.roll(month[name], -24 * shift) for name in ("wind_kw", "pv_kw")}
        )
        if shift:
            series = series.rows(0, len(series) - 1)  # its last hour is a month of its own
        best, without = timed(plan_milp, from_the_start(site, series))[0], timed(backtest, bare, series)[0]
        summary, cpu_s = timed(backtest, site, series)
        gain, most = (net_cost(without) - net_cost(each) for each in (summary, best))
        what = "creamery month" + f", weather {shift} days on" * bool(shift)
        measured = f"gains {gain:,.0f} of {most:,.0f} $ ({gain / most:.1%}); {cpu_s:.0f} s"
        yield Row(f"{what}, `optimal`", measured, "75 %", gain >= 0.75 * most)


def months():
    """June on El Hierro, scaled to each island's own load and wind park, at ten minutes."""
    _, year = inputs("four-diesel", field_file("years/el_hierro_2017.csv"))
    june = days(year, 151, 30)
    for name in ("small-island", "village", "four-diesel", "diesel-off", "five-diesel", "terceira"):
        site, own = inputs(name)
        columns = {
            "load_kw": june["load_kw"] * own["load_kw"].mean() / june["load_kw"].mean(),
            "wind_kw": june["wind_kw"] * site.wind.rated_kw / 11500,
            "pv_kw": np.resize(own.resampled(600)["pv_kw"], len(june)),
        }
        series = Series(june.start_s, 600, {key: kw for key, kw in columns.items() if kw.any()})
        ran = {
            strategy: (net_cost(s), s["reserve_short_hours"])
            for strategy, s, _ in each_strategy(site, series, 600)
        }
        ours = ran["optimal"]
        is_beaten = any(cost < ours[0] and short_h <= ours[1] for cost, short_h in ran.values())
        measured = "; ".join(
            f"`{key}` {cost:,.0f}, short {short_h:.1f} h" for key, (cost, short_h) in ran.items()
        )
        yield Row(f"{name}, a month", measured, "no rule is cheaper and as safe", not is_beaten)


PARTS = {
    part.__name__: part
    for part in (wind_farm, gefcom, four_diesel, diesel_off, five_diesel, months, creamery)
}


def rows(names=PARTS):
    for name in names:
        if name == "creamery" or field_file("years"):
            yield from PARTS[name]()
        else:
            yield Row(name, "not run: set BESSCTL_FIELD_DATA")


if __name__ == "__main__":
    print_rows(rows(sys.argv[1:] or PARTS))
