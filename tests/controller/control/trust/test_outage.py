import pytest

from controller.control.snapshot import Engine, Genset, Snapshot
from controller.control.trust.outage import Outage, concerns_of, review
from controller.site.reader import load_site

ONLINE, OFF = (Genset(Engine.ONLINE, 200),) * 4, (Genset(Engine.STOPPED, 0),) * 4


def reviewed(*rows):
    """Rows of time, load, frequency and gensets, after a calm start at 1,000 kW."""
    site, outage, snapshots = load_site("small-island"), Outage(), []
    for at_s, load_kw, hz, gensets in ((0, 1000, 50, ONLINE), *rows):
        seen = Snapshot(0, at_s, load_kw, gensets=gensets, frequency_hz=hz)
        outage, snapshot = review(site, outage, seen, tripped=False)
        snapshots.append(snapshot)
    return snapshots[1:]


@pytest.mark.parametrize(
    ("rows", "shed_kw"),
    [
        ([(1, 700, 50)], [0]),
        ([(1, 990, 49), (2, 750, 50), (60, 900, 50), (120, 1000, 50), (121, 750, 50)], [0, 250, 100, 0, 0]),
        ([(1, 990, 49), (20, 990, 50), (21, 750, 50)], [0, 0, 0]),
        ([(1, 750, 49), (1700, 750, 50), (1900, 750, 50)], [250, 250, 0]),
    ],
    ids=["no disturbance", "comes back in stages", "falls long after", "never comes back"],
)
def test_only_load_lost_in_a_disturbance_counts_as_shed(rows, shed_kw):
    assert [snapshot.shed_kw for snapshot in reviewed(*[(*row, ONLINE) for row in rows])] == shed_kw


def test_a_blackout_hides_the_demand_but_unloaded_gensets_on_a_live_bus_do_not():
    live, dark, back = reviewed((1, 1000, 50, OFF), (2, 0, 0, OFF), (40, 500, 50, ONLINE))
    assert (live.load_kw, dark.load_kw, back.load_kw, back.shed_kw) == (1000, None, 500, 500)


def test_a_blackout_is_an_alarm_of_the_whole_site():
    assert [each[:2] for each in concerns_of(Outage(dark_since_s=1.0))] == [("island.dark", "")]
