"""The result of a backtest does not depend on the step of its series."""

import csv

import numpy as np
import pytest
from pytest import approx

from controller.planning.summary import summarise
from controller.series.inputs import load_inputs
from controller.site.reader import load_site
from sim_hw.studies import backtest as module
from sim_hw.studies.backtest import backtest
from tests.sim_hw.studies.islands import random_island
from tests.sim_hw.studies.support import run_json


def assert_agree(ran, by_minute):
    assert ran["cost"] == approx(by_minute["cost"], rel=0.01)
    assert ran["unserved_mwh"] == approx(by_minute["unserved_mwh"], abs=1e-6)
    assert ran["starts"] == approx(by_minute["starts"], rel=0.25)


@pytest.fixture(scope="module")
def islands():
    cases = [random_island(seed, hours=8) for seed in range(12)]
    return [(site, series, summarise(backtest(site, series, 60))) for site, series in cases]


def test_the_default_run_agrees_with_a_run_by_the_minute(islands):
    for site, series, by_minute in islands[:6]:
        assert_agree(summarise(backtest(site, series)), by_minute)


def test_the_cycles_that_a_long_run_skips_change_little(islands, monkeypatch):
    """Single starts may move, so the runs are taken together, as the days of a long one are."""
    decided, step = [], module.step
    monkeypatch.setattr(module, "step", lambda *arguments: decided.append(1) or step(*arguments))
    runs = [(summarise(backtest(site, series, may_skip=True)), exact) for site, series, exact in islands]
    ratios = [ran["cost"] / exact["cost"] for ran, exact in runs if exact["cost"]]
    assert np.mean(np.abs(np.subtract(ratios, 1))) < 0.005
    assert_agree(
        *(
            {key: sum(pair[side][key] for pair in runs) for key in ("cost", "unserved_mwh", "starts")}
            for side in (0, 1)
        )
    )
    assert len(decided) < 0.3 * len(islands) * 8 * 60


def test_a_long_cycle_neither_sheds_the_village_nor_swaps_its_gensets_to_and_fro():
    site, series = load_inputs(load_site("village"), None, None, print)
    default, hourly, by_ten = (
        summarise(backtest(site, series.rows(0, 72), step_s, may_skip=True)) for step_s in (None, 3600, 600)
    )
    assert default["unserved_mwh"] == hourly["unserved_mwh"] == by_ten["unserved_mwh"] == 0
    assert (hourly["cost"], by_ten["cost"]) == approx((default["cost"],) * 2, rel=0.02)
    assert max(hourly["starts"], by_ten["starts"]) <= 2 * default["starts"]


def test_a_trace_has_the_rows_of_the_series_unless_a_step_is_given(tmp_path):
    def traced(*step):
        summary = run_json("simulate", "terceira", "--trace", tmp_path / "trace.csv", *step)
        return summary, list(csv.DictReader((tmp_path / "trace.csv").read_text().splitlines()))

    (summary, hours), (by_minute, minutes) = traced(), traced("--step", 60)
    assert (len(hours), len(minutes)) == (24, 1440) and summary["cost"] == approx(by_minute["cost"])
    for hour, row in enumerate(hours):
        within = minutes[60 * hour : 60 * hour + 60]
        assert (row.pop("time"), row.pop("soc")) == (within[0]["time"], within[-1]["soc"])
        for name, text in row.items():
            assert float(text) == approx(np.mean([float(minute[name]) for minute in within]), abs=0.002)
