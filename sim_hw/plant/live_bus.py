"""An island as an operator would have started it."""

from controller.control.snapshot import Engine
from sim_hw.plant.plant import Plant


def make_bus_live(plant: Plant) -> None:
    """If no genset is online, put on enough for the load with no wind, and a spare if the load has room."""
    if plant.online:
        return
    load_kw = plant.conditions.load_kw
    for genset in sorted(plant.gensets, key=lambda genset: not genset.spec.must_run):
        ratings_kw = [online.spec.max_kw for online in plant.online]
        least_kw = sum(online.spec.min_kw for online in plant.online)
        needed = len(ratings_kw) < max(1, plant.site.island.min_online) or sum(ratings_kw) < load_kw
        lacks_spare = sum(ratings_kw) - max(ratings_kw, default=0.0) < load_kw
        if needed or genset.spec.must_run or (lacks_spare and least_kw + genset.spec.min_kw <= load_kw):
            genset.engine, genset.run, genset.close = Engine.ONLINE, True, True
