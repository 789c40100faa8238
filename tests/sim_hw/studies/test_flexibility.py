import numpy as np
import pytest

from controller.errors import InputError
from controller.planning.problem import from_the_start
from controller.planning.schedule import island_schedule
from controller.site.reader import load_site
from sim_hw.studies.flexibility import available_kw, irre, irre_by_horizon
from tests.sim_hw.studies.support import HERE, run, run_json
from tests.support import series_of


def schedule_of(site, genset_kw, battery_kw, soc):
    """The first of the four gensets carries the load, and the others are off."""
    power_kw = np.zeros((len(genset_kw), 4))
    power_kw[:, 0] = genset_kw
    problem = from_the_start(site, series_of(60, load_kw=np.add(genset_kw, battery_kw)))
    return island_schedule(
        problem, power_kw > 0, power_kw, np.array(battery_kw), np.array(soc), np.zeros(len(soc))
    )


def test_the_worked_example():
    assert irre(np.array([10.0, 20, 30, 40]), np.array([5.0, 25, 45])) == 1.5
    assert irre(np.array([10.0]), np.array([10.0])) == 0


@pytest.mark.parametrize(
    ("power_kw", "minutes", "up_kw", "down_kw"),
    [
        (2000, 1, 600, 600),
        (3800, 1, 200, 600),
        (2000, 2, 1200, 800),  # it would land below its minimum
        (2000, 4, 2000, 2000),  # it can stop
        (2000, 11, 2000, 2000),  # the others have started, but not reached their minimum
        (2000, 13, 2000 + 3 * 1800, 2000),
        (2000, 60, 2000 + 3 * 4000, 2000),
    ],
)
def test_what_gensets_offer(power_kw, minutes, up_kw, down_kw):
    schedule = schedule_of(load_site("four-diesel", {"battery": None}), [power_kw], [0], [0])
    assert np.ravel(available_kw(schedule, 60 * minutes)).tolist() == [up_kw, down_kw]


@pytest.mark.parametrize(
    ("battery_kw", "soc", "up_kw", "down_kw"),
    [
        (1000, 0.5, 3000, 5000),
        (-1000, 0.2, 5000, 3000),
        (0, 0.19, 0, 4000),
        (0, 0.9, 4000, 2000),
        (0, 1, 4000, 0),
    ],
)
def test_what_the_battery_adds(battery_kw, soc, up_kw, down_kw):
    schedule = schedule_of(load_site("four-diesel"), [2000], [battery_kw], [soc])
    assert np.ravel(available_kw(schedule, 60)) - 600 == pytest.approx([up_kw, down_kw])


def test_ramps_are_taken_over_each_horizon_and_direction():
    site = load_site("four-diesel", {"battery": None})
    one, two = irre_by_horizon(schedule_of(site, [2000, 2500, 3900, 3800], [0] * 4, [0] * 4), [60, 120])
    # Upward the unit offers 600, 600, 100 and 200 kW in a minute, against ramps of 500 and 1,400.
    assert (one["up"], one["ramps_up"], one["down"], one["ramps_down"]) == (1.5, 2, 0, 1)
    assert (two["up"], two["ramps_up"], two["ramps_down"]) == (2, 2, 0)


def test_the_command_crosses_sizes_with_shares():
    cases = run_json(
        "flexibility", "four-diesel", "--sizes", 2000, "--shares", "0,80", "--horizons", "10,60", *HERE
    )["cases"]
    assert [(case["renewable_share"], case["power_kw"]) for case in cases] == [
        (0, 0),
        (0, 2000),
        (0.8, 0),
        (0.8, 2000),
    ]
    load_mwh = 365 * run_json("simulate", "four-diesel")["load_mwh"]
    calm, _, bare, helped = cases
    assert bare["per_year"]["renewable_available_mwh"] == pytest.approx(0.8 * load_mwh)
    assert helped["per_year"]["co2_t"] < bare["per_year"]["co2_t"] < calm["per_year"]["co2_t"]
    assert [row["horizon_s"] for row in bare["irre"]] == [600, 3600]


def test_a_planner_can_make_the_schedule():
    (case,) = run_json(
        "flexibility", "five-diesel", "--planner", "priority-reserve", "--sizes", 0, "--shares", 0, *HERE
    )["cases"]
    assert case["per_year"]["renewable_available_mwh"] == 0 < case["per_year"]["fuel_l"]


def test_bad_numbers_are_refused():
    with pytest.raises(InputError, match="15 min does not suit"):
        run("flexibility", "four-diesel", "--horizons", "10,15")
    for text in ("nan", "1,,2", "-5"):
        assert run("flexibility", "four-diesel", "--sizes", text).exit_code == 2


def test_a_plan_that_fails_the_checker_is_not_judged(monkeypatch):
    monkeypatch.setattr("sim_hw.studies.flexibility.violations", lambda schedule: ["period 1: nonsense"])
    with pytest.raises(InputError, match="failed its check: period 1"):
        run("flexibility", "five-diesel", "--planner", "weekly", *HERE)
