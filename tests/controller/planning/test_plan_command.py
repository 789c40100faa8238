import pytest

from tests.controller.series.files import hourly
from tests.support import bessctl, bessctl_json


@pytest.fixture
def overload(tmp_path):
    """The five diesels give 10,801 kW at most."""
    path = tmp_path / "overload.csv"
    rows = [f"2024-03-01T0{hour}:00Z,{kw},0" for hour, kw in enumerate([5000, 11_000, 12_000, 5000])]
    path.write_text("\n".join(["time,load_kw,wind_kw", *rows]) + "\n")
    return path


def test_text_shows_each_period_and_the_gap():
    result = bessctl("plan", "ten-unit", "--planner", "milp", "--time-limit", 300, "--gap", 0.01)
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert "2020-01-15 00:00 G1 G2 700,000 700,000" in lines
    assert lines[-1].startswith("Proven gap to the optimum: 0.")


@pytest.mark.parametrize("planner", ["priority-list", "weekly", "milp"])
def test_a_plan_says_how_much_is_short_and_when(planner, overload):
    settings = ("--set", "battery.soc_start=0.14", "--set", "gensets.unit-1.must_run=true")
    battery = ("--no-battery",) if planner == "milp" else settings
    result = bessctl("plan", "five-diesel", "--series", overload, "--planner", planner, *battery)
    assert result.returncode == 0
    assert "from 2024-03-01 01:00 to 2024-03-01 03:00: load not served, by up to 1,199 kW" in result.stdout
    assert ("battery below soc_min, by up to 80 kWh" in result.stdout) == (planner != "milp")


def test_json_lists_the_shortfalls(overload):
    result = bessctl_json("plan", "five-diesel", "--series", overload, "--no-battery")
    span = {"start": "2024-03-01T01:00:00Z", "end": "2024-03-01T03:00:00Z", "unit": "kW"}
    assert result["shortfalls"] == [
        span | {"kind": "unserved", "worst": pytest.approx(1199)},
        span | {"kind": "reserve", "worst": pytest.approx(1200)},
    ]
    assert result["unserved_mwh"] == pytest.approx(1.398)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("milp", "--time-limit", "nan"), "seconds above 0"),
        (("milp", "--gap", "5"), "a share from 0 to below 1"),
        (("weekly", "--gap", "0.1"), "use --planner milp"),
    ],
)
def test_bad_search_limits_are_refused(arguments, message):
    result = bessctl("plan", "ten-unit", "--planner", *arguments)
    assert result.returncode == 2
    assert message in result.stderr and "Traceback" not in result.stderr


def test_a_grid_site_counts_the_load_that_it_may_not_import(overload):
    overload.write_text(hourly("load_kw,wind_kw,price_per_mwh", ["3000,1000,50", "1000,4000,50"]))
    result = bessctl_json("plan", "wind-farm", "--series", overload, "--no-battery")
    assert (result["unserved_mwh"], result["revenue"]) == pytest.approx((2, 150))
