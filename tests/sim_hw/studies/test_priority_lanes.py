import numpy as np
import pytest

from controller.planning.priority.planner import cheapest_path
from controller.planning.problem import from_the_start
from controller.series.inputs import load_inputs
from controller.site.reader import changed, load_site
from sim_hw.studies.catalogue import with_battery
from sim_hw.studies.move_graph import move_graph
from sim_hw.studies.priority_lanes import priority_totals
from sim_hw.studies.totals import totals_of
from tests.support import series_of

VARIATIONS = {
    "as shipped": {},
    "long minimum times": {"gensets.small.min_up_s": 7200, "gensets.large.min_down_s": 10800},
    "cold starts": {"gensets.large.cold_start_cost": 900, "gensets.large.cold_after_s": 3600},
    "battery is no reserve": {"reserve.battery_counts": False, "reserve.load_share": 0.1},
    "narrow charge, with wear": {"battery.soc_min": 0.2, "battery.soc_max": 0.9, "battery.wear_per_mwh": 9},
    "short hold": {"reserve.hold_s": 900, "battery.soc_start": 0.0},
    "too few gensets": {"gensets.large.units": ["G5"], "gensets.large.max_kw": 7000},
    "a boiler and a PV share": {
        "dump": {"rated_kw": 900, "heat_value_per_kwh": 0.02},
        "reserve.pv_share": 0.5,
    },
    "concave curve": {"gensets.large.cost_per_h_at_mw": {"a": 107, "b": 52, "c": -0.3}},
}


def sites_with(settings):
    site = load_site("terceira", {"battery.warranty": None, "devices": None, **settings})
    sizes = ((500, 950), (2500, 4750), (1750, 10500))
    return [changed(site, {"battery": None}), *(with_battery(site, *size, None) for size in sizes)]


def assert_equal_to_the_planner(sites, series, uses, relieve):
    draws = [series.with_columns(reserve_use=use) for use in uses]
    expected = [[totals_of(cheapest_path(from_the_start(s, draw), relieve)) for draw in draws] for s in sites]
    assert priority_totals(sites, series, uses, relieve) == pytest.approx(
        np.array(expected), rel=2e-6, abs=1e-6
    )


@pytest.mark.parametrize("relieve", [False, True])
@pytest.mark.parametrize(("seed", "name"), list(enumerate(VARIATIONS)))
def test_lanes_equal_the_planner_on_random_days(seed, name, relieve):
    random, sites = np.random.default_rng(seed), sites_with(VARIATIONS[name])
    series = series_of(
        load_kw=20000 + 11000 * np.sin(np.arange(36) / 4) + random.normal(0, 900, 36),
        wind_kw=np.clip(7000 + np.cumsum(random.normal(0, 2000, 36)), 0, 12600),
        pv_kw=random.uniform(0, 1500, 36),
        other_kw=random.uniform(0, 3000, 36),
        wind_speed_ms=random.uniform(5, 17, 36),
    )
    assert move_graph(from_the_start(sites[0], series)) is not None
    assert_equal_to_the_planner(sites, series, random.uniform(-0.25, 1, (2, 36)), relieve)


@pytest.mark.parametrize("relieve", [False, True])
@pytest.mark.parametrize("step_s", [1800, 3600, 7200])
def test_lanes_equal_the_planner_on_the_published_day(step_s, relieve):
    day = load_inputs(load_site("terceira"), None, None, pytest.fail)[1].resampled(step_s)
    assert_equal_to_the_planner(sites_with({}), day, day["reserve_use"][None], relieve)


@pytest.mark.parametrize(
    "settings",
    [{"gensets.small.ramp_kw_per_min": 20}, {"battery.converter": {"idle_share": 0.01, "slope": 1.02}}],
)
def test_what_lanes_cannot_hold_goes_to_the_planner(settings):
    series = series_of(load_kw=[16000, 24000, 15000, 26000], wind_kw=[12000, 3000, 12000, 5000])
    assert_equal_to_the_planner(sites_with(settings), series, np.array([[0.1, 0.6, -0.2, 0.9]]), True)
