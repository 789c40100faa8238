import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from controller.errors import InputError
from sim_hw.studies.reports.timeline import thinned
from tests.sim_hw.studies.support import CATALOGUE, HERE, run, run_json
from tests.support import series_of, system_program

NAME = "Ilha <b>&amp; $plotly</b> </script>"
MARKUP = ("--set", f"name={NAME}", "--set", "currency=<i>€</i>")
COMMANDS = {
    "size": (
        ("size", "terceira", "--catalogue", CATALOGUE, "--draws", 5, "--set", "currency=€", *HERE),
        "The best buy is",
    ),
    "island": (
        (
            "simulate",
            "four-diesel",
            "--set",
            'gensets.diesel.units=["G1","G2","<b>G3</b>","4"]',
            "--set",
            "devices={}",
            *HERE,
        ),
        "Under multifunction, the battery saves",
    ),
    "grid": (("simulate", "wind-farm", "--strategy", "curtailment,economic", *HERE), "Of these strategies"),
    "minimum": (("minimum", "four-diesel", "--ramp", 20), "To stand in for the largest genset"),
    "penetration": (("penetration", "terceira", "--levels", "0,60", "--step", 3600, *HERE), "The battery"),
    "flexibility": (("flexibility", "four-diesel", "--sizes", 4000, "--step", 1800, *HERE), "ramps"),
    "synth": (("synth", "four-diesel", "--years", 0.01, "--output", "made.csv"), "Made 5,280 rows"),
}


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=system_program("chromium"))


@pytest.mark.parametrize("study", COMMANDS)
def test_a_report_draws_offline_and_names_stay_text(study, browser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (command, site, *arguments), headline = COMMANDS[study]
    assert run(command, site, *MARKUP, *arguments, "--report", "report.html").exit_code == 0
    page, faults, requests = browser.new_page(offline=True), [], []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    charts = page.locator(".chart").all()
    for chart in charts:
        chart.locator(".trace").first.wait_for(state="attached")
    assert len(charts) >= 2 and not faults
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [page.url]
    assert page.inner_text("h1").startswith(NAME)
    assert headline in page.inner_text("#answer p")
    assert page.locator("b, i").count() == 0
    if study == "island":
        labels = page.locator(".chart text").all_text_contents()
        assert {"<b>G3</b>", "4", "<i>€</i>"} <= set(labels)
    assert (tmp_path / "report.html").stat().st_size < 6e6
    page.close()


def test_a_long_series_is_thinned_and_keeps_its_energy():
    year = series_of(60, wind_kw=np.random.default_rng(0).uniform(0, 1, 525_600))
    assert len(thinned(year)) == 365
    assert thinned(year)["wind_kw"].mean() == pytest.approx(year["wind_kw"].mean())


def test_strategies_side_by_side_equal_each_alone(tmp_path):
    both = run_json("simulate", "wind-farm", "--strategy", "curtailment", "--strategy", "economic", *HERE)
    alone = {name: run_json("simulate", "wind-farm", "--strategy", name) for name in both["strategies"]}
    assert both["strategies"] == alone and len(alone) == 2
    assert both["without_battery"]["revenue"] == run_json("simulate", "wind-farm", "--no-battery")["revenue"]
    assert run_json("simulate", "wind-farm", "--report", tmp_path / "report.html") == alone["economic"]


def test_the_run_with_no_battery_is_the_sites_own_whichever_strategy_is_named_first():
    compared = run_json("simulate", "terceira", "--strategy", "multifunction,priority", *HERE)
    assert compared["without_battery"] == run_json("simulate", "terceira", "--no-battery")


def test_a_path_that_cannot_be_written_fails_first(tmp_path):
    with pytest.raises(InputError, match="cannot write"):
        run("simulate", "wind-farm", "--report", tmp_path / "missing" / "report.html")
    with pytest.raises(InputError, match="holds one run"):
        run("simulate", "wind-farm", "--strategy", "curtailment,economic", "--trace", tmp_path / "trace.csv")
