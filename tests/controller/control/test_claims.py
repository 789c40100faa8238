"""The arithmetic of claims, and of what a plan says that stored energy is worth."""

import math
from types import SimpleNamespace

import pytest

from controller.control.battery.stored_energy_value import StoredEnergyValue
from controller.control.decision import Capacity, Claim
from controller.control.plan import Outlook
from controller.control.reasons import Reason
from controller.control.reserve import Conditions
from tests.controller.control.rig import in_turn, on_small_island, site_of


@pytest.mark.parametrize(
    ("claim", "left"),
    [
        ((0,), (10, 100, 200)),
        ((50,), (60, 0, 150)),
        ((0.5,), (10.5, 0, 199.5)),
        ((-30,), (-20, 70, 0)),
        ((-0.5,), (9.5, 99.5, 0)),
        ((500,), (210, 0, 0)),
        ((-500,), (-90, 0, 0)),
        ((0, 40, -5), (10, 40, 0)),
    ],
)
def test_a_claim_is_cut_to_what_is_free_and_cannot_be_taken_back(claim, left):
    assert Capacity(10, 100, 200).after(Claim(Reason.IDLE, *claim)) == left


def value_at(soc, error_kw=0.0, utc_s=0.0, unseen_kw=0.0):
    """Two tables, errors of -100 to 200 kW, two fleets and four levels.

    Each place in them shows in the cost.
    """
    costs = [
        10000 * table + 1000 * error + 100 * fleet + level
        for table in range(2)
        for error in range(3)
        for fleet in range(2)
        for level in (90, 50, 30, 20)
    ]
    outlook = Outlook(
        0, 600, (500, 700), (-100, 0, 200), ((2,), (3,)), 4, 10.0, tuple(costs), 0.5, (0,), 0, 0
    )
    now = SimpleNamespace(
        site=site_of("small-island", battery__soc_min=0.2, battery__soc_max=0.8),
        bank=SimpleNamespace(soc=soc),
        snapshot=SimpleNamespace(utc_s=utc_s, unseen_kw=unseen_kw),
        conditions=Conditions(500 + error_kw),
    )
    return StoredEnergyValue(now, outlook)


@pytest.mark.parametrize(
    ("where", "fleet", "gain_kwh", "cost"),
    [
        ((0.2,), 0, 0, 1090),
        ((0.5,), 1, 0, 1140),
        ((0.2,), 0, 25, 1025),
        ((0.8,), 0, 25, 1020),
        ((0.4,), 0, -25, 1090),
        ((0.2, 50), 0, 0, 1340),
        ((0.2, 0, 0, 50), 0, 0, 1340),
        ((0.2, -50), 0, 0, 590),
        ((0.2, -900), 0, 0, 90),
        ((0.2, 900), 0, 0, 2090),
        ((0.2, 200, 600), 0, 0, 11090),
        ((0.2, 200, 6000), 0, 0, 11090),
        ((0.2, 0, -900), 0, 0, 1090),
    ],
)
def test_the_cost_ahead_is_read_between_the_tables_entries(where, fleet, gain_kwh, cost):
    assert value_at(*where).cost_ahead(fleet, gain_kwh) == pytest.approx(0.5 * cost)


@pytest.mark.parametrize(
    ("soc", "gain_kwh", "per_level"), [(0.2, 0, 40), (0.4, 0, 30), (0.2, 15, 20), (0.8, 0, 10)]
)
def test_a_kwh_is_worth_the_slope_around_the_level(soc, gain_kwh, per_level):
    assert value_at(soc).per_kwh(0, gain_kwh) == pytest.approx(0.5 * per_level / 10)


def test_the_recent_peak_rises_at_once_and_fades_over_ten_minutes():
    calm, windy = on_small_island(450, 450), on_small_island(250, 250, wind_kw=400)
    decisions = in_turn(
        site_of("small-island", cycle_s=600), windy, windy, calm, windy._replace(load_kw=None)
    )
    assert [each.memory.peak_kw for each in decisions] == pytest.approx([900, 500 + 400 / math.e, 900, 900])
