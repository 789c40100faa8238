"""Records a plant that runs with no end in view, a row a second."""

from array import array

import numpy as np

from controller.planning.schedule import Schedule
from controller.series.series import Series
from sim_hw.plant.plant import Plant
from sim_hw.plant.recorder import Recorder


class LiveRecorder:
    def __init__(self, plant: Plant) -> None:
        self._plant, self._recorder, self._inputs = plant, Recorder(plant), array("d")

    def record(self) -> None:
        plant = self._plant
        self._recorder.record()
        self._inputs.extend((plant.conditions.load_kw, plant.wind.available_kw, plant.pv.available_kw))

    def schedule(self, start_s: float) -> Schedule:
        columns = np.array(self._inputs).reshape(-1, 3).T
        return self._recorder.schedule(
            Series(start_s, 1.0, dict(zip(("load_kw", "wind_kw", "pv_kw"), columns, strict=True)))
        )
