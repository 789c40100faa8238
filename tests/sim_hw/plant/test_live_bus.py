import pytest

from controller.control.reserve import Conditions
from controller.site.reader import load_site
from sim_hw.plant.live_bus import make_bus_live
from sim_hw.plant.plant import Plant


@pytest.mark.parametrize(
    ("named", "load_kw", "count"),
    [([], 0, 1), ([], 250, 1), ([], 400, 2), ([], 900, 3), ([], 9000, 4), (["G2"], 900, 1)],
)
def test_enough_gensets_are_put_online_unless_the_site_names_some(named, load_kw, count):
    plant = Plant(
        load_site("small-island", {"gensets.diesel.online_at_start": named, "island.min_online": 1})
    )
    plant.set_conditions(Conditions(load_kw))
    make_bus_live(plant)
    assert len(plant.online) == count
