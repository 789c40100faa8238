import pytest

from controller.errors import InputError
from tests.sim_hw.studies.support import HERE, run, run_json


@pytest.fixture
def steady_day(tmp_path):
    """4,500 kW of load, and wind at half of the park's 11.5 MW."""
    path = tmp_path / "day.csv"
    path.write_text(
        "time,load_kw,wind_kw\n" + "".join(f"2024-01-01T{h:02}:00Z,4500,5750\n" for h in range(24))
    )
    return path


def test_levels_scale_the_park_to_the_peak_load(steady_day):
    settings = ("--set", "economics={price_per_kwh=1250, years=15, discount_rate=0.08}")
    result = run_json(
        "penetration", "four-diesel", "--series", steady_day, "--levels", "100,0", *settings, *HERE
    )
    calm, windy = result["levels"]
    assert (calm["wind_rated_kw"], windy["wind_rated_kw"], result["investment"]) == (0, 4500, 5e6)
    assert windy["with_battery"]["renewable_available_mwh"] == pytest.approx(2.25 * 8760)
    # With no wind and no battery, 4,500 kW and the loss of a unit take three gensets.
    by_hand = 8760 * (0.7 * (3 * 120 + 0.21 * 4500) + 3 * 5)
    assert calm["without_battery"]["cost"] == pytest.approx(by_hand, rel=0.02)
    assert windy["saving_per_year"] > 0
    assert windy["npv"] == pytest.approx(windy["saving_per_year"] * (1 - 1.08**-15) / 0.08 - 5e6)


def test_without_a_price_it_gives_savings_and_says_what_is_missing(steady_day):
    arguments = (
        "penetration",
        "four-diesel",
        "--series",
        steady_day,
        "--levels",
        50,
        "--set",
        "economics={}",
        *HERE,
    )
    assert run_json(*arguments)["levels"][0]["npv"] is None
    assert "economics.price_per_kwh" in run(*arguments).stdout


def test_load_that_is_not_served_is_said_beside_the_answer(steady_day):
    """Four gensets of 500 kW leave 2,500 kW of the load in the dark."""
    text = run("penetration", "small-island", "--series", steady_day, "--levels", 0, *HERE).stdout
    assert "are not served, against 21,900 MWh with no battery" in text
    assert "none of them is a basis for a decision" in text and "The battery" not in text


def test_it_needs_wind_to_scale(tmp_path):
    (tmp_path / "calm.csv").write_text("time,load_kw\n2024-01-01T00:00Z,4500\n2024-01-01T01:00Z,4500\n")
    with pytest.raises(InputError, match="no wind to scale"):
        run("penetration", "four-diesel", "--series", tmp_path / "calm.csv")
