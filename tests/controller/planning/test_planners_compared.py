"""The planners against brute force and the checker, on random small sites."""

import math
import random

import pytest

from controller.planning.checker import violations
from controller.planning.milp.planner import plan_milp
from controller.planning.planners import planner_named
from controller.planning.shortfalls import shortfalls
from controller.planning.summary import summarise
from tests.controller.planning.brute_force import least_cost
from tests.controller.planning.small_sites import awkward_grid, awkward_island, genset, island, random_fleet

RULES_OF_THUMB = ("priority-list", "weekly", "priority", "priority-reserve")


def plain_island(seed):
    rng = random.Random(seed)
    columns = {
        "load_kw": [rng.uniform(400, 1500) for _ in range(5)],
        "wind_kw": [rng.uniform(0, 700) for _ in range(5)],
    }
    reserve = {"largest_genset": rng.random() < 0.3, "load_share": 0.1, "wind_share": rng.choice([0, 0.5])}
    return island(random_fleet(rng), columns, reserve=reserve, island={"min_online": rng.randint(1, 2)})


def ramped_island(seed):
    """Straight curves, round figures and one ramped unit, so that an optimum lies on a 100 kW grid."""
    rng = random.Random(seed)
    limits = {"ramp_kw_per_min": rng.choice([10, 20]), "start_up_kw": 300, "shut_down_kw": 200}
    limits = {key: value for key, value in limits.items() if rng.random() < 0.7}
    slow = genset(
        "slow",
        100,
        800,
        60,
        50,
        on=rng.random() < 0.5,
        start_cost=3,
        min_up_s=rng.choice([0, 1200]),
        **limits,
    )
    columns = {"load_kw": [100 * rng.randint(1, 9) for _ in range(5)]}
    return island([slow, genset("quick", 0, 600, 5, 200, on=True)], columns, step_s=600)


def assert_milp_equals(problem, least, others):
    schedule = plan_milp(problem, gap=1e-6)
    assert violations(schedule) == []
    assert bool(shortfalls(schedule)) == (least == math.inf)
    if least < math.inf:
        cost = summarise(schedule)["cost"]
        assert cost == pytest.approx(least, rel=1e-5)
        assert cost * (1 - schedule.gap) <= least + 1e-6
    for name in others:
        other = planner_named(name, "island")(problem)
        assert violations(other) == [], name
        assert shortfalls(other) or summarise(other)["cost"] >= least - 1e-6, name


def test_milp_equals_brute_force_and_no_planner_beats_it():
    costs = [least_cost(plain_island(seed)) for seed in range(50)]
    assert 25 <= sum(cost < math.inf for cost in costs) < 50
    for seed, least in enumerate(costs):
        assert_milp_equals(plain_island(seed), least, (*RULES_OF_THUMB, "dp"))


def test_milp_equals_brute_force_under_ramps():
    costs = [least_cost(ramped_island(seed), grid_kw=100) for seed in range(30)]
    assert sum(cost < math.inf for cost in costs) >= 15
    for seed, least in enumerate(costs):
        assert_milp_equals(ramped_island(seed), least, RULES_OF_THUMB)


@pytest.mark.parametrize("name", RULES_OF_THUMB)
def test_every_plan_passes_the_checker_whatever_the_site_and_its_state(name):
    for seed in range(250):
        assert violations(planner_named(name, "island")(awkward_island(seed))) == [], seed


@pytest.mark.parametrize("draw", [awkward_island, awkward_grid])
def test_milp_passes_the_checker_and_proves_its_gap_whatever_the_site(draw):
    for seed in [*range(30), 229, 253]:
        schedule = plan_milp(draw(seed))
        assert violations(schedule) == [], seed
        assert schedule.gap < 1e-3, seed
