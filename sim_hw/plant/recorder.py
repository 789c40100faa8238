"""Records what the plant did, step by step."""

from array import array

import numpy as np

from controller.control.reserve import battery_reserve_kw, reserve_needed_kw
from controller.control.snapshot import Engine
from controller.planning.problem import from_the_start
from controller.planning.schedule import Schedule
from controller.series.series import Series
from sim_hw.plant.plant import Plant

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


def reserve_margin_kw(plant: Plant) -> float:
    """The reserve that is really there, less what the site's rule asks for."""
    site, rule = plant.site, plant.site.reserve
    if rule is None:
        return 0.0
    held_kw, largest_kw = -plant.unserved_kw, 0.0
    for genset in plant.online:
        rated_kw = genset.spec.max_kw
        held_kw += rated_kw - genset.power_kw
        if rated_kw > largest_kw:
            largest_kw = rated_kw
    battery_kw = plant.battery_kw
    if rule.battery_counts and plant.inverters:
        battery = plant.inverters[0].battery
        power_kw = stored_kwh = 0.0
        for inverter in plant.inverters:
            if inverter.answers_frequency and (limit_kw := inverter.limits_kw()[1]) > 0:
                power_kw += limit_kw
                stored_kwh += (inverter.soc - battery.soc_min) * battery.energy_kwh / battery.modules
        held_kw += battery_reserve_kw(
            power_kw, battery.sustained_kw(stored_kwh, rule.hold_s / 3600), battery_kw
        )
    return held_kw - reserve_needed_kw(site, plant.conditions, largest_kw, plant.wind.power_kw, battery_kw)
