"""The estimate in closed loop with a park that lags, a limit of 50 MW and a battery that takes the rest."""

import math

import pytest

from controller.control.renewables.availability import Estimate, estimated
from drivers.readings import ParkReading
from tests.controller.control.rig import site_of
from tests.controller.control.trust.rig import WELL


def released(winds_kw, gain, lag_s=0.7, room_kw=12500, cycle_s=1.0, step_kw=0.0, limit_kw=50000.0):
    """For each cycle, the source and the limit that it leads to."""
    site, estimate, power_kw, rows = (
        site_of("wind-farm", cycle_s=cycle_s),
        Estimate(),
        min(winds_kw[0], limit_kw),
        [],
    )
    for number, wind_kw in enumerate(winds_kw):
        power_kw += (1 - math.exp(-cycle_s / lag_s)) * (min(wind_kw, limit_kw) - power_kw)
        reading = ParkReading(WELL, power_kw, gain and gain * wind_kw, None, limit_kw, step_kw)
        now_s = number * cycle_s
        estimate, source = estimated(site, site.wind, estimate, reading, None, max(0, now_s - cycle_s), now_s)
        limit_kw = min(50000 + room_kw, max(50000, source.available_kw + source.offer_kw))
        rows.append((source, limit_kw))
    return rows


@pytest.mark.parametrize("lag_s", [0.7, 5])
@pytest.mark.parametrize(("gain", "offer_kw"), [(1, 15), (1.1, 15), (0.9, 15), (None, 200)])
def test_it_settles_on_the_truth_with_a_small_standing_offer(gain, offer_kw, lag_s):
    for source, limit_kw in released([56000] * 140, gain, lag_s)[25 if lag_s < 1 else 120 :]:
        assert source.available_kw == pytest.approx(56000, abs=250)
        assert (source.offer_kw, limit_kw - source.available_kw) == pytest.approx((offer_kw, offer_kw))


def test_a_true_figure_is_used_at_once_and_is_never_overshot():
    rows = released([56000] * 20 + [58000] * 20, 1)
    assert [limit_kw for _, limit_kw in rows] == [56015] * 20 + [58015] * 20


def test_the_offer_grows_threefold_up_to_a_fortieth_of_the_limit():
    assert [source.offer_kw for source, _ in released([59000] * 5, None)] == [200, 600, 1250, 1250, 1250]


def test_a_long_cycle_makes_a_larger_offer():
    assert [limit_kw for _, limit_kw in released([60000] * 4, None, cycle_s=60)] == [
        53000,
        56000,
        59000,
        60000,
    ]


@pytest.mark.parametrize("gain", [1, 1.1, None])
def test_a_fall_is_believed_at_once_and_a_free_park_is_offered_nothing(gain):
    source, _ = released([56000] * 30 + [30000], gain)[-1]
    assert (source.available_kw, source.offer_kw) == (source.power_kw, 0)


@pytest.mark.parametrize("gain", [1.1, 0.9])
def test_what_was_learnt_of_its_figure_holds_when_the_wind_rises(gain):
    source, _ = released([40000] * 20 + [57000] * 3, gain, room_kw=0)[-1]
    assert source.available_kw == pytest.approx(57000, rel=0.01) or source.available_kw == source.power_kw
    assert released([40000] * 20 + [57000] * 20, gain, room_kw=0)[-1][0].available_kw == pytest.approx(57000)


def test_nothing_is_available_at_night():
    assert {source.available_kw for source, _ in released([0] * 20, None, room_kw=-50000, limit_kw=0.0)} == {
        0
    }


def test_a_coarse_register_gets_an_offer_that_it_can_show():
    assert released([56000] * 10, 1, step_kw=600)[-1][0].offer_kw == 900


@pytest.mark.parametrize(("lag_s", "cycle_s", "pace"), [(0.7, 1, 0.76), (5, 1, 0.18), (5, 60, 1)])
def test_its_pace_is_learnt(lag_s, cycle_s, pace):
    winds_kw = [60000] * 20
    falling = released(winds_kw, 1, lag_s, room_kw=-40000, cycle_s=cycle_s)[-1][0]
    rising = released(winds_kw, 1, lag_s, cycle_s=cycle_s, limit_kw=10000.0)[-1][0]
    assert (falling.pace, rising.pace) == pytest.approx((pace, pace), abs=0.05)
