"""Trust in inverters that form the grid: 150 kW each, so 30 kW for each tenth of a hertz."""

import pytest

from tests.controller.control.trust.rig import Judge

ALL = "B1 B2 B3"


def forming(power_kw, frequency_hz, **fields):
    judge = Judge(battery__grid_forming=True)
    judge.show(ALL, is_forming=True, power_kw=power_kw, **fields).at_hz(frequency_hz)
    judge.show("meter", power_kw=900 + 3 * power_kw)
    for name in ALL.split():
        judge.tell(name, 0.0, 0.0, None, False)
    judge.run(8)
    return judge


@pytest.mark.parametrize(
    ("power_kw", "frequency_hz", "is_believed"),
    [(24, 49.92, True), (60, 49.8, True), (30, 49.8, True), (60, 50.0, False), (-60, 49.8, False)],
)
def test_its_power_may_leave_its_set_point_as_the_frequency_explains(power_kw, frequency_hz, is_believed):
    assert (forming(power_kw, frequency_hz).snapshot.modules[0] is not None) == is_believed


def test_it_counts_as_forming_only_while_it_says_so():
    judge = forming(0, 50.0)
    judge.show("B2", is_forming=False).run()
    assert [module.has_stopped_forming for module in judge.snapshot.modules] == [False, True, False]


def test_the_meter_shows_reactive_power_that_the_gensets_still_carry():
    judge = forming(0, 50.0, reactive_kvar=20.0)
    assert judge.snapshot.reactive_kvar == 60
    judge.show("meter", reactive_kvar=-400.0).run()
    assert judge.snapshot.reactive_kvar == 400


@pytest.mark.parametrize(
    ("power_kw", "frequency_hz", "is_dead"), [(0, 50.0, False), (0, 0.0, True), (90, 0.0, False)]
)
def test_the_bus_is_dead_only_if_every_witness_says_so(power_kw, frequency_hz, is_dead):
    judge = forming(0, 50.0).show("G1 G2", state="stopped", power_kw=0.0, has_fault=True)
    judge.show("wind", power_kw=0.0).show(ALL, power_kw=power_kw).at_hz(frequency_hz).run()
    assert judge.snapshot.is_dead == is_dead
