"""The studies at full size, through their commands. Run as `python -m tests.benchmarks.bench_studies`."""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from controller.planning.priority.planner import cheapest_path
from controller.planning.problem import from_the_start
from controller.series.inputs import load_inputs
from controller.site.reader import load_site
from sim_hw.studies.draws import Draws, reserve_use
from sim_hw.studies.typical_year import typical_days, typical_weeks
from tests.benchmarks.table import Row, field_file, print_rows
from tests.sim_hw.studies.support import CATALOGUE, YEAR, catalogue_of
from tests.support import BESSCTL


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float  # with the workers'
    peak_mb: float  # of the largest process

    def __str__(self):
        return f"{self.cpu_s:.0f} s CPU, {self.wall_s:.0f} s wall, {self.peak_mb:.0f} MB"


def measured(folder, *arguments):
    started, environment = time.perf_counter(), os.environ | {"XDG_CACHE_HOME": str(folder)}
    command = [*BESSCTL, *map(str, arguments), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    cost = Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
    return json.loads(output), cost


def one_at_a_time_s():
    """The CPU time of one draw of the typical year, both ways, with the planner that `plan` uses."""
    site, year = load_inputs(load_site("terceira", {"battery.warranty": None}), YEAR, None, print)
    weeks, started = typical_weeks(typical_days(year, site.zone)), time.process_time()
    for index, (week, _) in enumerate(weeks):
        drawn = week.with_columns(reserve_use=reserve_use(Draws(1, 2.25, 0), 0, index, len(week)))
        for relieve in (False, True):
            cheapest_path(from_the_start(site, drawn), relieve)
    return time.process_time() - started


def rows():
    with tempfile.TemporaryDirectory() as name:
        folder, size = Path(name), ("size", "terceira", "--series", YEAR, "--catalogue", CATALOGUE)
        result, cost = measured(folder, *size, "--typical-days", "--draws", 400)
        assert len(result["options"]) == 90
        what = "`size`: 45 batteries, both ways, 400 draws of a typical year"
        yield Row(what, str(cost), "3 min on two cores (360 s CPU)", cost.cpu_s <= 360)
        yield Row(
            "the same with the plain planner, from one draw", f"{45 * 400 * one_at_a_time_s():,.0f} s CPU"
        )
        yield Row("`size`: the same batteries, 20 draws of the whole year", str(measured(folder, *size)[1]))
        if path := field_file("years/wind_farm_2014.csv"):
            few = catalogue_of(folder, (2500, 5000, 2e6), (5000, 20000, 6e6), (12500, 50000, 15e6))
            _, cost = measured(folder, "size", "wind-farm", "--series", path, "--catalogue", few)
            yield Row("`size`: 3 batteries and none under `economic`, a year by 10 min", str(cost))
        if path := field_file("years/el_hierro_2017.csv"):
            minutes = folder / "minutes.csv"
            _, cost = measured(folder, "synth", "four-diesel", "--series", path, "--years", 3, "-o", minutes)
            yield Row("`synth`: three years by the minute", str(cost))
            result, cost = measured(folder, "simulate", "four-diesel", "--series", minutes)
            assert result["hours"] == 3 * 8760
            met = cost.cpu_s <= 180 and cost.peak_mb <= 500
            yield Row("`simulate`: that file under `multifunction`", str(cost), "3 min, 500 MB", met)


if __name__ == "__main__":
    print_rows(rows())
