"""Small schedules, with their accounts worked out by hand."""

import numpy as np
import pytest

from controller.planning.problem import from_the_start
from controller.planning.schedule import Schedule, island_schedule
from controller.planning.summary import summarise
from tests.controller.control.rig import site_of
from tests.support import series_of


def island_summary(site, series, genset_kw, battery_kw=None, reserve_short_kw=None):
    zeros = np.zeros(len(series))
    genset_kw = np.array([[*row, *[0] * (len(site.units) - len(row))] for row in genset_kw], dtype=float)
    battery_kw, short_kw = (
        zeros if kw is None else np.array(kw, float) for kw in (battery_kw, reserve_short_kw)
    )
    problem = from_the_start(site, series)
    return summarise(island_schedule(problem, genset_kw > 0, genset_kw, battery_kw, zeros + 0.5, short_kw))


def test_an_island_accounts_for_fuel_oil_gasoil_and_lubricant():
    series = series_of(1800, load_kw=[5000, 7000], wind_kw=[4000, 0])
    summary = island_summary(
        site_of("four-diesel"), series, [(1200, 1200), (2000, 2000, 2000)], [-1000, 600], [0, 50]
    )
    fuel_oil_l = 2.5 * 120 + 4200 * 0.21
    assert summary["fuel_by_kind_l"] == pytest.approx({"fuel-oil": fuel_oil_l, "gasoil": 75})
    expected = {
        "hours": 1,
        "load_mwh": 6,
        "curtailed_mwh": 0.2,
        "charged_mwh": 0.5,
        "discharged_mwh": 0.3,
        "unserved_mwh": 0.2,
        "lubricant_l": 5,
        "co2_t": (fuel_oil_l * 3 + 75 * 2.68) / 1000,
        "cost": fuel_oil_l * 0.7 + 75 * 0.8 + 5 * 2.5,
        "starts": 1,
        "cycles": 0.125,
        "reserve_short_hours": 0.5,
        "revenue": None,
        "exported_mwh": None,
    }
    assert {key: summary[key] for key in expected} == pytest.approx(expected)


def test_starts_and_stops_are_both_paid_for():
    summary = island_summary(site_of("terceira"), series_of(load_kw=[9000]), [(3000, 0, 0, 0, 6000)])
    running = 32.35 + 40.99 * 3 + 1.476 * 9 + 107.27 + 36.49 * 6 + 0.830 * 36
    assert summary["cost"] == pytest.approx(running + 398.45 + 105.25)
    assert summary["fluctuation_cost"] is None


@pytest.mark.parametrize(("before_kw", "penalty"), [(3000, 0), (2700, 0.0375), (3600, 0.075), (1200, 0.075)])
def test_fluctuation_costs_up_to_seven_and_a_half_per_cent_and_stays_out_of_the_cost(before_kw, penalty):
    series = series_of(60, load_kw=[before_kw, 3000])
    summary = island_summary(site_of("four-diesel"), series, [(before_kw,), (3000,)])
    assert summary["fluctuation_cost"] == pytest.approx(penalty * (120 + 0.21 * 3000) / 60 * 0.7)
    assert summary["cost"] == pytest.approx(((240 + 0.21 * (before_kw + 3000)) * 0.7 + 10) / 60)


def test_a_wind_farm_earns_on_its_export_and_pays_wear_on_discharge():
    series = series_of(wind_kw=[60000, 10000], price_per_mwh=[-10, 100])
    battery_kw, soc, wind_kw = np.array([[-8000, 5000], [0.4, 0.3], [58000, 10000]], dtype=float)
    none, zeros = np.zeros((2, 0)), np.zeros(2)
    flows = (battery_kw, soc, wind_kw, zeros, wind_kw + battery_kw, zeros, zeros, zeros)
    summary = summarise(Schedule(from_the_start(site_of("wind-farm"), series), none > 0, none, *flows))
    expected = {"revenue": 1000, "wear_cost": 25, "curtailed_mwh": 2, "exported_mwh": 65, "cost": None}
    assert {key: summary[key] for key in expected} == pytest.approx(expected)
