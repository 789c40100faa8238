import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.site.economics import Economics
from controller.site.reader import load_site
from sim_hw.studies.value import break_even_investment, cash_flows, value_of


@pytest.mark.parametrize(
    ("investment", "saving", "npv"), [(1_065_626, 319_509.29, 1_178_474), (2_561_204, 388_945, 170_583)]
)
def test_published_net_present_values(investment, saving, npv):
    assert value_of(load_site("terceira").economics, investment, saving).npv == pytest.approx(npv, abs=1)


def test_upkeep_inflates_and_the_saving_follows_fuel_and_age():
    economics = Economics(
        years=2, upkeep_share=0.03, inflation=0.1, fuel_price_growth=0.2, capacity_decay=0.2
    )
    assert cash_flows(economics, 1000, 400) == pytest.approx([-1000, 400 * 0.95 - 30, 480 * 0.85 - 33])


def test_payback_falls_within_a_year_and_discounting_delays_it():
    value = value_of(Economics(discount_rate=0.25), 1000, 400)
    assert value.payback_years == pytest.approx(2.5)
    assert value.discounted_payback_years == pytest.approx(4 + (1000 - 944.64) / 131.072)


def test_a_battery_that_never_pays_has_no_payback():
    assert value_of(Economics(), 1000, 99)[1:] == (None, None)


@given(st.floats(1, 1e7), st.floats(0, 0.2), st.floats(0, 0.1), st.integers(1, 30))
def test_the_break_even_price_leaves_nothing(saving, rate, upkeep, years):
    economics = Economics(years=years, discount_rate=rate, upkeep_share=upkeep, inflation=0.02)
    investment = break_even_investment(economics, saving)
    assert value_of(economics, investment, saving).npv == pytest.approx(0, abs=1e-6 * saving)
