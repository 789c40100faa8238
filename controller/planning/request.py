"""A request for a new plan, and its way to a problem and back."""

from typing import NamedTuple

import numpy as np

from controller.control.battery.bank import bank_of
from controller.control.demand import month_of
from controller.control.memory import CARRYING, COMING, Memory
from controller.control.plan import Plan
from controller.control.snapshot import Snapshot
from controller.planning.problem import Problem, UnitState
from controller.planning.schedule import Schedule
from controller.series.series import Series
from controller.site.gensets import LONG_AGO_S
from controller.site.model import Site


class PlanRequest(NamedTuple):
    """All that a planner may know."""

    site: Site
    snapshot: Snapshot
    memory: Memory
    past: Series | None
    forecast: Series | None  # a provider's
    prices: Series | None
    previous: Plan | None

    @property
    def strategy(self) -> str:
        return self.snapshot.orders.strategy or self.site.control.strategy


def measured_problem(request: PlanRequest, series: Series) -> Problem:
    """The problem from the plant as measured: only trusted modules, and the gensets' real timers."""
    site, snapshot = request.site, request.snapshot
    units = []
    tracks = request.memory.tracks or (None,) * len(site.units)
    for unit, track, genset in zip(site.units, tracks, snapshot.gensets, strict=True):
        if track is None or genset is None or not genset.ready or unit.name in snapshot.orders.out_of_service:
            units.append(UnitState(False, LONG_AGO_S, available=False))
        elif track.phase in COMING:
            units.append(UnitState(True, 0.0))
        else:
            unchanged_s = track.unchanged_s(snapshot.monotonic_s)
            units.append(UnitState(track.phase in CARRYING, unchanged_s, None, track.locked_until_s is None))
    soc = bank_of(site, snapshot.modules).soc
    demand, peak_kw = request.memory.connection.demand, 0.0
    if demand.month and demand.month == month_of(site, snapshot.utc_s):
        peak_kw = demand.peak_kw
    return Problem(_as_it_stands(site, snapshot), series, soc or 0.0, tuple(units), peak_kw)


def _as_it_stands(site: Site, snapshot: Snapshot) -> Site:
    """The site with the battery that is left and the export limit that is ordered."""
    tables: dict[str, object] = {}
    working = 0 if snapshot.orders.hold_battery else sum(module is not None for module in snapshot.modules)
    if site.battery and working < site.battery.modules:
        share = working / site.battery.modules
        sizes = {"power_kw": site.battery.power_kw * share, "energy_kwh": site.battery.energy_kwh * share}
        keys = site.battery.model_dump() | sizes | {"modules": working}
        tables["battery"] = type(site.battery).model_validate(keys) if working else None
    if site.grid and (ordered_kw := snapshot.orders.export_limit_kw) is not None:
        limit_kw = min(ordered_kw, site.grid.export_limit_kw)
        tables["grid"] = site.grid.model_copy(update={"export_limit_kw": limit_kw})
    return site.model_copy(update=tables) if tables else site


def plan_from(planner: str, schedule: Schedule, expires_s: float) -> Plan:
    series, kinds = schedule.problem.series, schedule.problem.site.kinds
    counts = np.array([schedule.online[:, list(units)].sum(axis=1) for units in kinds]).T
    return Plan(
        planner,
        series.start_s,
        series.step_s,
        min(expires_s, series.end_s),
        tuple(schedule.battery_kw.tolist()),
        tuple(schedule.soc.tolist()),
        tuple(map(tuple, counts.tolist())),
    )
