import pytest

from tests.controller.control.trust.rig import Judge


def test_a_meter_that_stands_while_the_plant_moves_is_frozen():
    judge = Judge().show("wind", power_kw=290.0)
    assert judge.until_doubted("meter") == 12
    assert judge.doubts("meter") == [("everything", "device.frozen")]
    assert judge.show("meter", power_kw=940.0).until_believed("meter") == 6


def test_but_not_if_the_plant_comes_back_to_it():
    judge = Judge().show("wind", power_kw=400.0).run(3).show("wind", power_kw=250.0)
    assert judge.until_doubted("meter", 60) is None


def flickering(judge, power_kw, seconds):
    """The seconds until it is doubted."""
    return next(
        (
            n
            for n in range(1, seconds)
            if judge.show("meter", power_kw=power_kw + n % 2).run().doubts("meter")
        ),
        None,
    )


@pytest.mark.parametrize(
    ("metered_kw", "after_s"), [(1030, 4), (1010, None), (790, None), (770, 4), (-900, 4)]
)
def test_an_islands_meter_may_be_a_tenth_off_and_a_hundredth_of_the_plant(metered_kw, after_s):
    assert flickering(Judge(), metered_kw, 60) == after_s


def test_it_must_agree_for_half_a_minute_to_count_again():
    judge = Judge()
    flickering(judge, -900, 60)
    assert judge.doubts("meter") == [("everything", "meter.disagrees")]
    assert judge.show("meter", power_kw=900.0).until_believed("meter") == 35


def test_a_late_meter_is_held_against_the_sums_of_its_delay():
    assert flickering(Judge().show("wind", power_kw=700.0), 900, 60) == 14


def test_export_that_the_devices_do_not_explain_counts_at_once_and_fades_in_ten_seconds():
    judge = Judge("wind-farm").show("meter", power_kw=-5250.0).run()
    assert (judge.snapshot.load_kw, judge.doubts("meter")) == (-5000, [])
    assert judge.show("meter", power_kw=-250.0).run(10).snapshot.load_kw == pytest.approx(
        -5000 / 2.71828, abs=0.1
    )


def test_the_meters_rounding_is_no_export():
    assert Judge("wind-farm").show("meter", power_kw=-300.0, step_kw=100.0).run().snapshot.load_kw == 0
