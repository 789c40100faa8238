"""Records what the plant did, step by step."""

from array import array

import numpy as np

from controller.control.snapshot import Engine
from controller.planning.problem import from_the_start
from controller.planning.schedule import Schedule
from controller.series.series import Series
from sim_hw.plant.plant import Plant
from sim_hw.plant.reserve import reserve_margin_kw

_FLOWS = 8


class Recorder:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._flows, self._genset_kw, self._online = array("d"), array("d"), array("b")

    def record(self) -> None:
        """Call it at the end of each step."""
        plant = self._plant
        battery_kw = plant.battery_kw
        self._flows.extend(
            (
                battery_kw,
                plant.soc,
                plant.wind.power_kw,
                plant.pv.power_kw,
                plant.export_kw,
                plant.dump.power_kw + plant.excess_kw,
                plant.unserved_kw,
                max(0.0, -reserve_margin_kw(plant)),
            )
        )
        self._genset_kw.extend([genset.power_kw for genset in plant.gensets])
        self._online.extend([genset.engine is Engine.ONLINE for genset in plant.gensets])

    def schedule(self, series: Series) -> Schedule:
        """`series` is what the plant ran on, a row for each step recorded."""
        flows = np.frombuffer(self._flows).reshape(-1, _FLOWS)
        shape = (len(flows), len(self._plant.gensets))
        return Schedule(
            from_the_start(
                self._plant.site, series.between(series.start_s, series.start_s + len(flows) * series.step_s)
            ),
            np.frombuffer(self._online, dtype=np.bool_).reshape(shape),
            np.frombuffer(self._genset_kw).reshape(shape),
            *flows.T,
        )
