import math

import pytest

from tests.controller.control.trust.rig import Judge


def limited(**settings):
    return (
        Judge("wind-farm", **settings)
        .show("wind", power_kw=60000.0, available_kw=60000.0)
        .tell("wind", 50000.0, 0)
    )


@pytest.mark.parametrize(("power_kw", "found_after_s"), [(60000, 18), (51300, 18), (51100, None)])
def test_a_park_above_its_limit_is_still_measured(power_kw, found_after_s):
    judge = limited().show("wind", power_kw=power_kw)
    assert judge.until_doubted("wind") == found_after_s
    assert (judge.snapshot.wind.power_kw, judge.snapshot.wind.obeys) == (power_kw, found_after_s is None)


@pytest.mark.parametrize(("response_s", "found_after_s"), [(15, 18), (60, 63)])
def test_it_has_its_response_time_to_begin(response_s, found_after_s):
    judge = limited(wind__response_s=response_s).tell("wind", 60000.0, 0).run(5).tell("wind", 50000.0, 0)
    assert judge.until_doubted("wind") == found_after_s
    assert judge.doubts("wind") == [("obedience", "device.not_following")]
    assert judge.show("wind", power_kw=100.0).until_believed("wind") == 65


def test_one_that_is_on_its_way_down_is_slow_and_not_disobedient():
    judge = limited().run().tell("wind", 0.0, 0)
    for second in range(1, 200):
        assert not judge.show("wind", power_kw=60000 * math.exp(-second / 30)).run().doubts("wind")


@pytest.mark.parametrize(("power_kw", "believed_after_s"), [(18000.0, 65), (19000.0, None)])
def test_one_that_rests_at_a_least_output_above_its_fallback_is_tried_again(power_kw, believed_after_s):
    judge = limited()
    judge.until_doubted("wind")
    judge.tell("wind", 0.0, 0).show("wind", power_kw=power_kw)
    assert judge.until(lambda judge: not judge.doubts("wind"), 200) == believed_after_s
