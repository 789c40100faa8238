import json

import pytest

from controller.errors import InputError
from tests.sim_hw.studies.support import CATALOGUE, HERE, YEAR, catalogue_of, run, run_json
from tests.support import bessctl, bessctl_json

ANNUITY = (1 - 1.07**-10) / 0.07


def by_name(result):
    return {(o["power_kw"], o["energy_kwh"], o["strategy"]): o for o in result["options"]}


def test_the_published_day_gives_the_reference_savings():
    result = bessctl_json("size", "terceira", "--catalogue", CATALOGUE)
    options = by_name(result)
    assert len(options) == 90
    option = options[2500, 4750, "priority-reserve"]
    assert option["saving_per_year"] / 365 == pytest.approx(19_987 - 18_078, abs=1)
    assert option["curtailment_reduction"] == pytest.approx(1 - 40.662 / 79.398, abs=1e-4)
    assert option["npv"] == pytest.approx(option["saving_per_year"] * ANNUITY - 2_128_025)
    plan = run_json("plan", "terceira", "--planner", "priority", "--set", "battery.warranty.cycles=1e9")
    option = options[2500, 4750, "priority"]
    assert option["saving_per_year"] / 365 == pytest.approx(19_987 - plan["cost"], abs=1)
    assert option["cycles_per_year"] / 365 == pytest.approx(plan["cycles"])
    allowed = [option for option in options.values() if option["cycles_per_year"] <= 550]
    paying = [option for option in allowed if option["npv"] > 0]
    assert [option for option in options.values() if not option["dropped"]] == allowed
    assert max(option["npv"] for option in options.values()) > max(option["npv"] for option in allowed)
    assert result["recommended"]["highest_npv"] == max(paying, key=lambda option: option["npv"])
    greenest = max(paying, key=lambda option: option["curtailment_reduction"])
    assert result["recommended"]["most_curtailment_avoided"] == greenest


def test_a_battery_meets_the_same_draws_in_any_catalogue(tmp_path):
    arguments = ("size", "terceira", "--draws", 40, "--strategy", "priority", *HERE, "--catalogue")
    among_all = by_name(run_json(*arguments, CATALOGUE))[1250, 5250, "priority"]
    one = catalogue_of(tmp_path, (1250, 5250, 2122336))
    assert run_json(*arguments, one)["options"] == [among_all]
    assert run_json(*arguments, one, "--seed", 1)["options"] != [among_all]
    assert among_all["npv_p05"] < among_all["npv"] < among_all["npv_p95"]


def test_sensitivity_is_what_a_study_with_those_settings_finds(tmp_path):
    arguments = ("size", "terceira", "--draws", 10, "--strategy", "priority-reserve", *HERE)
    arguments += ("--catalogue", catalogue_of(tmp_path, (1250, 2380, 1065626)))
    result = run_json(*arguments)
    other = run_json(
        *arguments, "--set", "economics.reserve_use_alpha=1.85", "--set", "economics.discount_rate=0.09"
    )
    assert result["discount_rates"] == [0.05, 0.07, 0.09]
    assert [row["alpha"] for row in result["sensitivity"]] == [2.99, 2.25, 1.85]
    assert result["sensitivity"][2]["npv"][2] == pytest.approx(other["options"][0]["npv"])


def test_a_year_without_reserve_orders_reduces_to_typical_days(tmp_path):
    catalogue = catalogue_of(tmp_path, (1250, 2380, 1065626))
    arguments = ("--series", YEAR, "--strategy", "priority-reserve", "--draws", 2, "--typical-days", *HERE)
    result = run_json("size", "terceira", "--catalogue", catalogue, *arguments)
    # The gensets carry about 110 GWh a year, at 50 to 70 € a MWh.
    assert 5.5e6 < result["without_battery"]["priority-reserve"]["net_cost"] < 9e6
    assert 0 < result["options"][0]["curtailment_reduction"] < 1


@pytest.mark.parametrize(
    ("site", "strategy", "battery"),
    [
        ("wind-farm", "economic", (12500, 50000)),
        ("wind-farm", "curtailment", (12500, 50000)),
        ("four-diesel", "multifunction", (4000, 4000)),
    ],
)
def test_other_strategies_save_what_simulate_shows(tmp_path, site, strategy, battery):
    def gain(*arguments):
        summary = run_json("simulate", site, "--strategy", strategy, *arguments)
        return (summary["revenue"] or 0) - (summary["cost"] or 0) - summary["wear_cost"]

    catalogue = catalogue_of(tmp_path, (*battery, 1e6))
    (option,) = run_json("size", site, "--strategy", strategy, "--catalogue", catalogue, *HERE)["options"]
    assert option["saving_per_year"] == pytest.approx(365 * (gain() - gain("--no-battery")))


def test_a_saving_that_is_only_the_starting_charge_is_called_that(tmp_path):
    """Two gensets must run anyway and no wind blows, so the battery can give only what it began with."""
    day = tmp_path / "day.csv"
    day.write_text("time,load_kw,wind_kw,reserve_use\n2024-01-01T00:00Z,450,0,0\n2024-01-01T12:00Z,450,0,0\n")
    catalogue = catalogue_of(tmp_path, (450, 2000, 300_000))
    arguments = ("size", "small-island", "--series", day, "--strategy", "priority", "--catalogue", catalogue)
    result = run(*arguments, "--json", *HERE)
    (option,) = json.loads(result.stdout)["options"]
    # From 0.6 to 0.1 of 2,000 kWh a day, less losses, in place of 0.24 L a kWh at 1.10 € a litre.
    by_hand = 365 * 1000 * 0.9**0.5 * 0.24 * 1.1
    assert (option["saving_per_year"], option["saving_from_starting_charge"]) == pytest.approx([by_hand] * 2)
    for caveat in ("about 91,400 € of the yearly saving is no real gain", "only 24 hours", "Steps of 12 h"):
        assert caveat in result.stderr


def test_when_nothing_pays_it_says_so(tmp_path):
    catalogue = catalogue_of(tmp_path, (500, 2940, 9e7), (1000, 6090, 5e7))
    arguments = ("size", "terceira", "--catalogue", catalogue, *HERE)
    recommended = run_json(*arguments)["recommended"]
    assert recommended["highest_npv"] is recommended["most_curtailment_avoided"] is None
    assert recommended["nearest_to_paying"]["power_kw"] == 1000
    assert "No battery in this catalogue pays" in run(*arguments).stdout
    assert "can be recommended" in run(*arguments, "--set", "economics.max_cycles_per_year=1").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--strategy", "priority,multifunction"), "size them in two runs"),
        (("--strategy", "priority,priorty"), "not a strategy"),
        (("--set", "economics.discount_rate=7"), "discount_rate"),
        (("--encoding", "latin-99"), "--encoding: 'latin-99' is not an encoding"),
        (("--typical-days",), "no whole Saturday"),
        (("--report", CATALOGUE), "already uses that file"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(InputError, match=message):
        run("size", "terceira", "--catalogue", CATALOGUE, *arguments)


def test_the_terminal_lists_only_the_best_options(tmp_path):
    catalogue = catalogue_of(tmp_path, *[(2500, 4750 + n, 1_000_000) for n in range(14)])
    text = run("size", "terceira", "--catalogue", catalogue, "--strategy", "priority-reserve", *HERE).stdout
    assert "13 of 14" in text  # twelve by value, and the largest, which avoids the most curtailment


def test_a_missing_catalogue_exits_with_2(tmp_path):
    result = bessctl("size", "terceira", "--catalogue", tmp_path / "none.csv")
    assert (result.returncode, result.stdout) == (2, "")
    assert "none.csv" in result.stderr and "Traceback" not in result.stderr
