"""What every part of the plant does in each period, whether planned or recorded."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controller.planning import flows
from controller.planning.bill import with_peaks
from controller.planning.problem import Problem
from controller.series.series import Floats


@dataclass(frozen=True)
class Schedule:
    """Powers are means over the period. Genset arrays are [period, unit], in the order of `site.units`."""

    problem: Problem
    online: NDArray[np.bool_]
    genset_kw: Floats
    battery_kw: Floats
    soc: Floats  # at the period's end
    wind_kw: Floats  # as used, after curtailment
    pv_kw: Floats
    export_kw: Floats
    dump_kw: Floats  # heat, and what an island cannot use even with all renewables curtailed
    unserved_kw: Floats
    reserve_short_kw: Floats
    called_kw: Floats | None = None  # reserve called on, which adds to the load
    gap: float | None = None  # proven distance from the optimum, as a share of the cost
    # Where the periods are means over shorter steps, those steps. The accounts are kept by them.
    detail: "Schedule | None" = None

    @property
    def load_kw(self) -> Floats:
        load_kw = self.problem.series["load_kw"]
        return load_kw if self.called_kw is None else load_kw + self.called_kw

    @property
    def heat_kw(self) -> Floats:
        """The part of `dump_kw` that has a value."""
        dump = self.problem.site.dump
        return np.minimum(self.dump_kw, dump.rated_kw if dump and dump.heat_value_per_kwh else 0.0)


def island_schedule(
    problem: Problem,
    online: NDArray[np.bool_],
    genset_kw: Floats,
    battery_kw: Floats,
    soc: Floats,
    reserve_short_kw: Floats,
    called_kw: Floats | None = None,
    gap: float | None = None,
) -> Schedule:
    """Close an island's balance: an excess curtails wind, then PV, then is dumped; a lack is unserved.

    Where heat has a value, the flexible loads take the excess first. Where every genset may stop, the
    reserve of the periods with none online is worked out here.
    """
    site, series, dump = problem.site, problem.series, problem.site.dump
    demand_kw = series.demand_kw if called_kw is None else series.demand_kw + called_kw
    left_kw = demand_kw - genset_kw.sum(axis=1) - battery_kw
    heat_kw = np.zeros(len(series))
    if dump and dump.heat_value_per_kwh:
        heat_kw = np.clip((series["wind_kw"] + series["pv_kw"] - left_kw).round(6), 0, dump.rated_kw)
        left_kw = left_kw + heat_kw
    pv_kw = np.minimum(np.maximum(0.0, left_kw), series["pv_kw"])
    wind_kw = np.minimum(np.maximum(0.0, left_kw - pv_kw), series["wind_kw"])
    lack_kw = (left_kw - pv_kw - wind_kw).round(6)
    if site.may_stop_all and site.battery:
        stored_kwh = (soc - site.battery.soc_min) * site.battery.energy_kwh
        forming_kw = flows.forming_short_kw(
            site, flows.cases_of(site, series, axes=1), battery_kw, stored_kwh
        )
        reserve_short_kw = np.where(online.any(axis=1), reserve_short_kw, forming_kw.round(2))
    return Schedule(
        problem,
        online,
        genset_kw,
        battery_kw,
        soc,
        wind_kw,
        pv_kw,
        export_kw=np.zeros(len(series)),
        dump_kw=heat_kw + np.maximum(0.0, -lack_kw),
        unserved_kw=np.maximum(0.0, lack_kw),
        reserve_short_kw=reserve_short_kw,
        called_kw=called_kw,
        gap=gap,
    )


def grid_schedule(
    problem: Problem, battery_kw: Floats, soc: Floats, peak_kw: Floats | None = None
) -> Schedule:
    """Close a grid site's balance: export all that fits, or at a negative price as little as pays.

    What the connection's limits leave over is declared as dumped or unserved. `peak_kw` is the most
    that each period may import without raising the demand charge.
    """
    series, grid = problem.series, problem.site.grid
    assert grid is not None
    wind_kw, pv_kw = np.maximum(0.0, series["wind_kw"]), np.maximum(0.0, series["pv_kw"])
    firm_kw = battery_kw - series.demand_kw
    cases = flows.cases_of(problem.site, with_peaks(problem), axes=1)
    if peak_kw is not None:
        cases = cases._replace(peak_kw=peak_kw)
    offered_kw = flows.export_kw(problem.site, cases._replace(wind_kw=wind_kw, pv_kw=pv_kw), battery_kw)
    export_kw = np.clip(offered_kw, -grid.import_limit_kw, grid.export_limit_kw)
    pv_kw = np.clip(export_kw - firm_kw, 0, pv_kw)
    wind_kw = np.clip(export_kw - firm_kw - pv_kw, 0, wind_kw)
    lack_kw = np.round(export_kw - firm_kw - pv_kw - wind_kw, 6)
    return Schedule(
        problem,
        np.zeros((len(series), 0), dtype=np.bool_),
        np.zeros((len(series), 0)),
        battery_kw,
        soc,
        wind_kw,
        pv_kw,
        export_kw,
        dump_kw=np.maximum(0.0, -lack_kw),
        unserved_kw=np.maximum(0.0, lack_kw),
        reserve_short_kw=np.zeros(len(series)),
    )
