"""What reports may recommend, and what they say of their own figures."""

import html
import re

import numpy as np
import pytest
from pytest import approx

from controller.errors import InputError
from controller.planning.summary import net_cost, summarise
from controller.site.reader import load_site
from sim_hw.studies import backtest as module
from sim_hw.studies.backtest import backtest
from sim_hw.studies.reports.runs import run_of
from sim_hw.studies.reports.simulation import NO_BATTERY, simulation_findings
from sim_hw.studies.spread import costs_by_part, spread_of
from tests.sim_hw.studies.support import HERE, catalogue_of, run, run_json
from tests.support import series_of


def hours_file(folder, start_day="2025-04-01", **columns):
    start = np.datetime64(f"{start_day}T09:00")
    rows = [
        ",".join(map(str, [f"{start + 60 * hour}Z", *row]))
        for hour, row in enumerate(zip(*columns.values(), strict=True))
    ]
    (folder / "hours.csv").write_text("\n".join([",".join(["time", *columns]), *rows]))
    return folder / "hours.csv"


def answer_of(path):
    return html.unescape(re.search(r'<div id="answer">(.*?)</div>', path.read_text())[1])


def test_nine_ranges_in_ten_hold_the_true_mean():
    random = np.random.default_rng(0)
    for count in (4, 7, 12):
        draws = random.normal(100, 30, (2000, count))
        held = [abs(parts.sum() - 100 * count) <= spread_of(parts) for parts in draws]
        assert np.mean(held) == approx(0.9, abs=0.03)
    assert spread_of([1.0, 2.0, 3.0]) is None


def test_the_parts_of_a_run_add_up_to_it():
    series = series_of(load_kw=np.tile([5000, 9000, 7000], 40), wind_kw=np.tile([0, 6000, 1000, 9000], 30))
    ran = backtest(load_site("four-diesel"), series, 3600)
    parts = costs_by_part(ran, 0.0)
    assert len(parts) == 5 and sum(parts) == approx(net_cost(summarise(ran)))


def test_the_cheapest_run_is_not_praised_if_it_sheds_load():
    site, series = load_site("four-diesel"), series_of(load_kw=[5000] * 2)
    sound = run_of(backtest(site, series, 3600))
    cheap = sound | {"summary": sound["summary"] | {"cost": 1.0, "unserved_mwh": 0.002}}
    answer = simulation_findings(
        site, series, {"optimal": cheap, "weekly": sound, NO_BATTERY: sound}, None, ""
    ).answer
    assert answer[0] == "Of the strategies that serve all load, weekly costs least."
    assert [each for each in answer if "optimal" in each] == [
        "Under optimal, 2 kWh of load are not served in 2 hours, so that run is no basis for a decision."
    ]


def test_an_overloaded_island_gets_a_warning_and_no_recommendation(tmp_path):
    site = ("small-island", "--series", hours_file(tmp_path, load_kw=[2600] * 3, wind_kw=[0] * 3), *HERE)
    assert "of load are not served" in run("simulate", *site, "--report", tmp_path / "report.html").stderr
    answer = answer_of(tmp_path / "report.html")
    assert "no basis for a decision" in answer and "saves" not in answer
    sized = run_json(
        "size", *site, "--strategy", "multifunction", "--catalogue", catalogue_of(tmp_path, (400, 400, 5000))
    )
    assert sized["options"][0]["dropped"] == "leaves load unserved"
    assert not any(sized["recommended"].values())


def test_a_report_owns_up_to_a_long_step_and_a_short_series(tmp_path):
    run("simulate", "four-diesel", "--step", 3600, "--report", tmp_path / "report.html", *HERE)
    answer = answer_of(tmp_path / "report.html")
    assert "Leave out --step before you decide" in answer and "With only 24 hours to go by" in answer


def test_size_scales_a_demand_charge_by_months_and_gives_the_range_of_the_saving(tmp_path):
    """Six days of a 30-day month. Each day, 264 of 300 kWh of surplus come back at the peak."""
    load_kw, price = np.tile([300] * 7 + [700] + [300] * 16, 6), np.repeat([100, 300, 150, 250, 200, 200], 24)
    wind_kw = np.tile([0] * 6 + [900] + [0] * 17, 6)
    path = hours_file(tmp_path, load_kw=load_kw, wind_kw=wind_kw, pv_kw=0 * price, import_price_per_mwh=price)
    limits = (
        "--set",
        "battery.soc_start=0.1",
        "--set",
        "grid.export_limit_kw=0",
        "--strategy",
        "curtailment",
    )
    catalogue = catalogue_of(tmp_path, (300, 2000, 100_000))
    result = run_json("size", "creamery", "--series", path, *limits, "--catalogue", catalogue, *HERE)
    [option] = result["options"]
    assert result["without_battery"]["curtailment"]["demand_cost"] == approx(18 * 700 * 365 / 30)
    assert option["saving_on_demand"] == approx(18 * 264 * 365 / 30)
    assert option["saving_on_imports"] == approx(0.264 * 200 * 365)
    wear = 0.264 * 20 * 365
    assert option["saving_per_year"] == approx(
        option["saving_on_demand"] + option["saving_on_imports"] - wear
    )
    assert 0 < option["saving_spread"] < option["saving_on_imports"]


def test_size_finds_that_the_inverters_decide_whether_every_genset_stops(tmp_path):
    path = hours_file(tmp_path, load_kw=[5000] * 3, wind_kw=[9000] * 3)
    catalogue = catalogue_of(tmp_path, (5000, 20_000, 1e6), (10_000, 6000, 1e6))
    result = run_json(
        "size", "diesel-off", "--series", path, "--strategy", "multifunction", "--catalogue", catalogue, *HERE
    )
    assert [option["diesel_off_hours"] > 0 for option in result["options"]] == [False, True]
    assert result["recommended"]["highest_npv"]["power_kw"] == 10_000


def test_the_planner_gets_each_forecast_from_when_it_was_issued(tmp_path, monkeypatch):
    series = hours_file(tmp_path, wind_kw=[20000] * 4, price_per_mwh=[50] * 4)
    (tmp_path / "forecasts.csv").write_text(
        "issued,time,wind_kw\n"
        + "".join(
            f"2025-04-01T{at}Z,2025-04-01T{hour}:00Z,{kw}\n"
            for at, kw in (("09:30", 1000), ("11:00", 2000))
            for hour in (11, 12, 13)
        )
    )
    seen, make_plan = [], module.make_plan
    monkeypatch.setattr(
        module, "make_plan", lambda request: seen.append(request.forecast) or make_plan(request)
    )
    arguments = ("simulate", "wind-farm", "--series", series, "--forecasts", tmp_path / "forecasts.csv")
    assert run(*arguments, "--strategy", "optimal").exit_code == 0
    assert [forecast and forecast["wind_kw"][-1] for forecast in seen] == [None, 1000, 2000, 2000]
    assert "--forecasts has no effect" in run(*arguments, "--strategy", "curtailment").stderr
    with pytest.raises(InputError, match="drop one"):
        run(*arguments, "--foresight")
