import numpy as np
import pytest

from sim_hw.studies.draws import Draws, reserve_use


@pytest.mark.parametrize(
    ("alpha", "negative", "hours_high"), [(2.99, 0.10, 4.7), (2.25, 0.21, 2.2), (1.85, 0.30, 1.4)]
)
def test_beta_shares(alpha, negative, hours_high):
    uses = reserve_use(Draws(1, alpha, 0), 0, 0, 2_000_000)
    assert (uses < 0).mean() == pytest.approx(negative, abs=0.006)
    assert (uses >= 0.9).mean() * 8760 == pytest.approx(hours_high, rel=0.15)
    assert uses.min() >= -0.25 and uses.max() <= 1


def test_a_draw_depends_on_its_seed_number_and_week_alone():
    draw = reserve_use(Draws(5, 2.25, 7), 3, 1, 168)
    assert np.array_equal(draw, reserve_use(Draws(400, 2.25, 7), 3, 1, 168))
    for seed, number, week in ((8, 3, 1), (7, 4, 1), (7, 3, 2)):
        assert not np.array_equal(draw, reserve_use(Draws(5, 2.25, seed), number, week, 168))
