"""The default run against one by the minute, on series so long that it skips cycles, and longer steps."""

import time

from controller.planning.summary import net_cost, summarise
from controller.series.inputs import load_inputs
from controller.site.reader import load_site
from sim_hw.studies.backtest import backtest
from tests.benchmarks.table import Row, field_file, print_rows
from tests.sim_hw.studies.islands import random_island

RANDOM_ISLANDS = 16
DAYS = 16


def timed(site, series, step_s):
    started = time.process_time()
    return summarise(backtest(site, series, step_s)), time.process_time() - started


def differences(ran, exact):
    """In cost and in starts as shares, and in unserved load in kWh."""
    return (
        abs(ran["cost"] / exact["cost"] - 1),
        abs(ran["starts"] - exact["starts"]) / max(1, exact["starts"]),
        1000 * abs(ran["unserved_mwh"] - exact["unserved_mwh"]),
    )


def agrees(cost, starts, unserved_kwh):
    return cost <= 0.01 and starts <= 0.25 and unserved_kwh < 1


def random_islands():
    found = []
    for seed in range(RANDOM_ISLANDS):
        site, series = random_island(seed, 24 * DAYS)
        found.append(differences(*(timed(site, series, step_s)[0] for step_s in (None, 60))))
    cost, starts, unserved_kwh = map(max, zip(*found, strict=True))
    agreeing = sum(agrees(*each) for each in found)
    measured = f"{agreeing} agree; at worst {cost:.2%} in cost, {starts:.0%} in starts"
    measured += f" and {unserved_kwh:.0f} kWh in unserved load"
    yield Row(f"{RANDOM_ISLANDS} random islands, {DAYS} days each", measured, "all", agreeing == len(found))


def example(name, path=None, steps_s=(None, 60)):
    site, series = load_inputs(load_site(name), path, None, lambda warning: None)
    for step_s in steps_s:
        ran, cpu_s = timed(site, series, step_s)
        measured = f"net cost {net_cost(ran):,.0f} in {cpu_s:.0f} s"
        if site.units:
            measured += f"; {ran['starts']} starts, {ran['unserved_mwh']:.3f} MWh not served"
        yield Row(f"`{name}`{f', {path.name}' if path else ''}, step {step_s or 'by default'}", measured)


def rows():
    yield from example("village", steps_s=(None, 60, 600, 3600))
    yield from example("creamery", steps_s=(None, 900, 60))
    yield from random_islands()
    if path := field_file("years/el_hierro_2017.csv"):
        yield from example("four-diesel", path)


if __name__ == "__main__":
    print_rows(rows())
