import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.control.gensets.dispatch import fleet_of
from controller.site.gensets import Curve
from tests.controller.control.rig import example

curves = st.builds(
    lambda low, span, b, c: Curve(100.0 * low, 100.0 * (low + span), 10.0, b / 100, c / 1e5),
    st.integers(0, 5),
    st.integers(0, 8),
    st.integers(10, 30),
    st.integers(-4, 4),
)


def cheapest_on_a_grid(units, total_kw):
    """Tries every way to carry the total in steps of 20 kW."""
    outputs = np.meshgrid(*(np.arange(unit.min_kw, unit.max_kw + 1, 20) for unit in units))
    cost = sum(unit.a + unit.b * kw + unit.c * kw**2 for unit, kw in zip(units, outputs, strict=True))
    return cost[sum(outputs) == total_kw].min()


@given(st.lists(curves, min_size=1, max_size=3), st.booleans())
def test_no_other_sharing_is_cheaper_whether_curves_are_convex_straight_or_concave(units, twins):
    units = (units[0], *units[:2]) if twins else tuple(units)
    fleet = fleet_of(units)
    for total_kw in np.arange(fleet.min_kw, fleet.max_kw + 1, 60):
        outputs = fleet.outputs(total_kw)
        assert sum(outputs) == pytest.approx(total_kw, abs=1e-3)
        assert all(u.min_kw - 1e-6 <= kw <= u.max_kw + 1e-6 for u, kw in zip(units, outputs, strict=True))
        assert fleet.cost_of(outputs) <= cheapest_on_a_grid(units, total_kw) + 1e-4


def test_units_off_their_limits_run_at_equal_incremental_cost():
    units = example("terceira").units
    small_kw, large_kw = fleet_of((units[0].curve, units[4].curve)).outputs(14000)
    assert 40.99 + 2 * 1.476 * small_kw / 1000 == pytest.approx(36.49 + 2 * 0.830 * large_kw / 1000)


@pytest.mark.parametrize(("total_kw", "each_kw"), [(0, 1200), (5000, 2500), (9000, 4000)])
def test_equal_straight_units_share_equally_within_their_range(total_kw, each_kw):
    curve = example("four-diesel").units[0].curve
    assert fleet_of((curve, curve)).outputs(total_kw) == pytest.approx((each_kw, each_kw))
