import pytest

from tests.controller.control.trust.rig import Judge


def without(names, site="small-island"):
    judge = Judge(site)
    judge.silent |= set(names.split())
    return judge.run(4)


def load(judge):
    return judge.snapshot.load_kw, judge.snapshot.unseen_kw


@pytest.mark.parametrize(
    ("names", "load_and_unseen_kw"),
    [
        ("meter", (900, 0)),
        ("G1", (575, 325)),
        ("wind", (650, 250)),
        ("B1", (900, 0)),
        ("G1 G2", (None, 650)),
        ("G1 meter", (None, 0)),
        ("wind meter", (None, 0)),
        ("B1 B2 meter", (900, 300)),
    ],
)
def test_what_is_known_of_an_islands_load_without_some_devices(names, load_and_unseen_kw):
    assert load(without(names)) == load_and_unseen_kw


@pytest.mark.parametrize(
    ("names", "load_kw"), [("wind", -250), ("B1", 0), ("B1 meter", -2500), ("wind meter", None)]
)
def test_and_of_a_wind_farms(names, load_kw):
    assert load(without(names, "wind-farm")) == (load_kw, 0)


def test_with_no_meter_an_inverter_that_says_that_it_has_stopped_is_not_feared():
    judge = without("meter", "wind-farm").show("B1", unavailable="is faulted")
    assert (judge.run().snapshot.load_kw, judge.run(3).snapshot.load_kw) == (-2500, 0)


@pytest.mark.parametrize(
    ("power_kw", "metered_kw", "frequency_hz", "load_kw"),
    [
        (500, 900, 50, 900),
        (500, 1075, 50, 1075),
        (500, 900, 49.8, 1075),
        (500, 900, 50.2, 900),
        (100, 900, 50.2, 675),
    ],
)
def test_a_jump_needs_the_meter_the_frequency_or_a_second_cycle(power_kw, metered_kw, frequency_hz, load_kw):
    judge = Judge().show("G1", power_kw=power_kw).show("meter", power_kw=metered_kw).at_hz(frequency_hz).run()
    assert judge.snapshot.load_kw == load_kw
    assert judge.run().snapshot.load_kw == 575 + power_kw


@pytest.mark.parametrize(("metered_kw", "unseen_kw"), [(930, 0), (960, 60)])
def test_load_that_only_the_meter_shows_must_be_backed_up(metered_kw, unseen_kw):
    assert load(Judge().show("meter", power_kw=metered_kw).run()) == (900, unseen_kw)


@pytest.mark.parametrize(("metered_kw", "load_kw"), [(1000, 575), (1115, 615), (545, 545)])
def test_the_others_take_what_would_overload_an_unseen_genset_or_drive_it_backwards(metered_kw, load_kw):
    assert without("G1").run(10).show("meter", power_kw=metered_kw).run().snapshot.load_kw == load_kw


def test_frequency_is_the_inverters_median_or_else_the_meters():
    judge = (
        Judge()
        .show("B1", frequency_hz=49.99)
        .show("B2", frequency_hz=49.98)
        .show("meter", frequency_hz=50.02)
    )
    assert judge.run().snapshot.frequency_hz == 49.99
    judge.silent |= {"B1", "B2", "B3"}
    assert judge.run(4).snapshot.frequency_hz == 50.02
    assert judge.show("meter", is_blank=True).run().snapshot.frequency_hz is None
