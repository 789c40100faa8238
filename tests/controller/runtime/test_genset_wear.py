from controller.control.snapshot import Engine, Genset, Snapshot
from controller.runtime.genset_wear import GensetWear
from controller.site.reader import load_site


def warnings_after(powers_kw, step_s):
    """G1, rated 500 kW, gives each power in turn. None is stopped."""
    wear = GensetWear(load_site("small-island"))
    for number, kw in enumerate(powers_kw):
        genset = Genset(Engine.STOPPED, 0) if kw is None else Genset(Engine.ONLINE, kw)
        wear.note(Snapshot(0, number * step_s, 0, gensets=(genset, None, None, None)))
    return [(concern.code, concern.subject) for concern in wear.concerns]


def test_the_thirteenth_start_in_a_day_is_a_warning():
    assert warnings_after([None, 300] * 12, 600) == []
    assert warnings_after([None, 300] * 13, 600) == [("genset.many_starts", "G1")]
    assert warnings_after([None, 300] * 30, 4000) == []


def test_light_load_adds_up_across_rests_until_the_unit_has_worked_hard():
    light = [100] * 5 + [None] * 5 + [200] * 5 + [100] * 5
    assert warnings_after(light, 3600) == [("genset.light_load", "G1")]
    assert warnings_after([*light, 400], 3600) == []
    assert warnings_after([149.9] * 48, 3600) == []
