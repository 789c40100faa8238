"""A grid site with its own load: what it pays, and how `dp` and `milp` keep that down."""

import csv
from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx

from controller.planning.bill import bill_of, peaks_kw
from controller.planning.checker import violations
from controller.planning.dp.planner import plan_dp
from controller.planning.milp.planner import plan_milp
from controller.planning.summary import net_cost, summarise
from controller.shipped import SHIPPED
from tests.controller.planning.small_sites import LOSSLESS, billed_grid, example, grid
from tests.sim_hw.studies.support import run, run_json

both = pytest.mark.parametrize("plan", [plan_dp, plan_milp])


def factory(columns, step_s=3600, export_limit_kw=1000, tables=None, **tariff):
    return grid(columns, export_limit_kw, 1500, step_s, {"peak_load_kw": 1500} | tariff, **(tables or {}))


def beginning(problem, *utc):
    start_s = datetime(*utc, tzinfo=UTC).timestamp()
    return replace(problem, series=replace(problem.series, start_s=start_s))


def test_imports_have_their_own_price_or_else_count_against_the_revenue():
    columns, export_kw = {"price_per_mwh": [50, 50]}, np.array([1000.0, -400.0])
    assert bill_of(factory(columns), export_kw) == approx((30, None, None))
    assert bill_of(factory(columns, import_price_per_mwh=200), export_kw) == approx((50, 80, None))


def test_the_peak_is_a_mean_over_a_quarter_of_the_clock():
    # Ten minutes at 900 kW, then ten at 300 kW, from 00:00 and from 00:10.
    problem, export_kw = factory({"load_kw": [0, 0]}, 600), np.array([-900.0, -300.0])
    assert peaks_kw(problem, export_kw) == approx([700])
    assert peaks_kw(beginning(problem, 2024, 1, 1, 0, 10), export_kw) == approx([500])
    assert peaks_kw(problem, np.array([-900.0, 5000.0])) == approx([600])


def test_each_local_month_pays_for_its_own_peak():
    problem = factory({"load_kw": [0] * 4}, tables={"timezone": "Europe/Madrid"}, demand_charge_per_kw=10)
    problem, export_kw = beginning(problem, 2024, 3, 31, 20), np.array([-100.0, -200.0, -700.0, -50.0])
    assert peaks_kw(problem, export_kw) == approx([200, 700])
    assert bill_of(replace(problem, month_peak_kw=500), export_kw).demand_cost == approx(12_000)


@both
def test_surplus_is_kept_for_the_dear_hour_rather_than_sold(plan):
    columns = {"wind_kw": [600, 0, 0], "load_kw": [100, 400, 400], "price_per_mwh": [40, 90, 40]}
    problem = factory(columns | {"import_price_per_mwh": [100, 100, 300]}, tables={"battery": LOSSLESS})
    assert plan(problem).export_kw == approx([0, -300, 0], abs=1)


@both
@pytest.mark.parametrize(("paid_kw", "peak_kw"), [(0, 400), (800, 800)])
def test_the_peak_is_held_down_unless_it_is_already_paid_for(plan, paid_kw, peak_kw):
    battery = LOSSLESS | {"wear_per_mwh": 10}
    columns = {"load_kw": [200, 200, 800, 400]}
    problem = factory(columns, tables={"battery": battery}, import_price_per_mwh=100, demand_charge_per_kw=18)
    schedule = plan(replace(problem, month_peak_kw=paid_kw))
    assert -schedule.export_kw.min() == approx(peak_kw, abs=1)
    assert (schedule.gap is None) == (plan is plan_dp)


@both
def test_a_peak_within_a_quarter_hour_counts_only_for_its_share(plan):
    columns = {"load_kw": [900, 0, 0, 300, 300, 300]}
    problem = factory(
        columns, 300, tables={"battery": LOSSLESS | {"round_trip": 0.81}}, demand_charge_per_kw=18
    )
    assert summarise(plan(problem))["demand_cost"] == approx(18 * 300)


@both
def test_at_a_negative_price_the_wind_still_serves_the_load(plan):
    columns = {"wind_kw": [900], "load_kw": [300], "price_per_mwh": [-20]}
    assert plan(factory(columns, import_price_per_mwh=100)).wind_kw == approx([300])


@both
def test_one_meter_cannot_buy_and_sell_at_once(plan):
    columns = {"wind_kw": [300], "load_kw": [300], "price_per_mwh": [200]}
    assert net_cost(summarise(plan(factory(columns, import_price_per_mwh=100)))) == 0


def test_dp_and_milp_agree_whatever_the_tariff():
    for seed in range(10):
        if not 0.15 <= (problem := billed_grid(seed)).soc <= 0.9:
            continue
        by_dp, by_milp = plan_dp(problem), plan_milp(problem)
        assert violations(by_dp) == violations(by_milp) == [] and by_milp.gap < 1e-3
        assert net_cost(summarise(by_dp)) == approx(net_cost(summarise(by_milp)), rel=0.005, abs=0.5), seed


def test_dp_finds_the_peak_of_each_month():
    problem = example("creamery")
    problem = beginning(replace(problem, series=problem.series.rows(0, 120)), 2025, 4, 28, 9)
    by_dp, by_milp = plan_dp(problem), plan_milp(problem)
    assert by_dp.gap is None and len(peaks_kw(problem, by_dp.export_kw)) == 2
    assert net_cost(summarise(by_dp)) == approx(net_cost(summarise(by_milp)), rel=0.01)


@pytest.mark.parametrize(
    "command", [("plan", "--planner", "milp"), ("simulate",), ("simulate", "--step", 300)]
)
def test_the_bill_equals_one_worked_out_from_the_trace(command, tmp_path):
    header, *lines = (SHIPPED / "series" / "creamery_month.csv").read_text().splitlines()
    (tmp_path / "days.csv").write_text("\n".join([header, *lines[:60]]))
    prices = {row["time"][:13]: row for row in csv.DictReader([header, *lines])}
    result = run_json(
        *command, "creamery", "--series", tmp_path / "days.csv", "--trace", tmp_path / "trace.csv"
    )
    rows = list(csv.DictReader((tmp_path / "trace.csv").read_text().splitlines()))
    minutes = 5 if "--step" in command else 60
    assert len(rows) == 60 * 60 // minutes
    revenue, import_cost, quarters_kw = 0.0, 0.0, defaultdict(float)
    for row in rows:
        price, export_kw = prices[row["time"][:13]], float(row["export_kw"])
        revenue += max(0, export_kw) * float(price["price_per_mwh"]) * minutes / 60_000
        import_cost += max(0, -export_kw) * float(price["import_price_per_mwh"]) * minutes / 60_000
        at = datetime.fromisoformat(row["time"]).astimezone(ZoneInfo("America/Anchorage"))
        quarters_kw[at.day, at.hour, at.minute // 15] += max(0, -export_kw) * min(1, minutes / 15)
    expected = {"revenue": revenue, "import_cost": import_cost, "demand_cost": 18 * max(quarters_kw.values())}
    assert {key: result[key] for key in expected} == approx(expected, abs=0.02)
    assert result["cost"] is None and result["import_cost"] > 0


@pytest.mark.parametrize("command", ["plan", "simulate"])
def test_a_run_that_imports_with_no_price_for_it_warns(command, tmp_path):
    path = tmp_path / "hours.csv"
    path.write_text(
        "time,load_kw,wind_kw,pv_kw,price_per_mwh\n2025-04-01T09:00Z,600,0,0,40\n2025-04-01T10:00Z,600,0,0,40\n"
    )
    arguments = (command, "creamery", "--series", path, "--no-battery")
    assert "imports 1.200 MWh and has no import price" in run(*arguments).stderr
    assert run_json(*arguments)["revenue"] == approx(-48)
    assert "import price" not in run(*arguments, "--set", "grid.import_price_per_mwh=150").stderr
