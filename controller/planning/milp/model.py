"""A whole site as a programme: balance, reserve and final energy, and the way back to a schedule."""

import math

import numpy as np
from numpy.typing import NDArray

from controller.control.gensets.dispatch import fleet_of
from controller.planning import flows
from controller.planning.fleets import dearest_per_kwh, least_genset_kw
from controller.planning.milp.connection import Connection
from controller.planning.milp.gensets import genset_groups
from controller.planning.milp.program import Columns, Program, Term
from controller.planning.milp.reserve import Parts, require_reserve
from controller.planning.milp.storage import Storage
from controller.planning.problem import Problem
from controller.planning.schedule import Schedule, grid_schedule, island_schedule
from controller.series.series import Floats

# What breaking a tie may cost, as a share of the dearest kWh.
TIE_BREAK = 1e-5


class Model:
    def __init__(
        self, problem: Problem, program: Program, tolerance: float, final_worth_per_kwh: float | None
    ) -> None:
        self.problem, self.program = problem, program
        site, series = problem.site, problem.series
        self._size_kw = max(1.0, float(np.abs(series.demand_kw).max()), float(series["wind_kw"].max()))
        self._groups = genset_groups(program, problem, tolerance)
        self.storage = Storage(program, problem, site.battery) if site.battery else None
        self._wind, self._pv = (self._power(np.maximum(0.0, series[name])) for name in ("wind_kw", "pv_kw"))
        unserved, excess = self._power(np.maximum(0.0, series.demand_kw)), self._power(math.inf)
        # The limits that may give way, the one to keep longest first.
        self.shortfalls: list[Columns] = [np.concatenate([unserved, excess])]
        supply: list[Term] = [(1.0, self._wind), (1.0, self._pv), (1.0, unserved), (-1.0, excess)]
        supply += [(1.0, group.power) for group in self._groups]
        if site.dump:
            supply.append((-1.0, self._power(site.dump.rated_kw)))
        self.connection = Connection(program, problem, site.grid, self._size_kw) if site.grid else None
        if self.connection:
            supply += self.connection.supply
        if self.storage:
            supply += self.storage.power
        program.require(supply, series.demand_kw, series.demand_kw)
        if site.reserve:
            self.shortfalls.append(short := self._power(math.inf))
            parts = Parts(self._groups, self.storage, self._wind, self._pv, short)
            require_reserve(program, problem, site.reserve, parts)
        if site.dump and site.dump.heat_value_per_kwh:
            self._add_heat(site.dump.heat_value_per_kwh)
        if self.storage:
            self._add_final_energy(self.storage, final_worth_per_kwh)

    def _power(self, upper_kw: float | Floats) -> Columns:
        return self.program.variables(upper_kw, size=self._size_kw)

    def _add_heat(self, value_per_kwh: float) -> None:
        """The credit of `flows.earned_heat_kw`. It comes out of what would be curtailed, so it is no load."""
        program, problem, site = self.program, self.problem, self.problem.site
        least_kw, cases = least_genset_kw(problem), flows.cases_of(site, problem.series, axes=1)
        most_kw = flows.earned_heat_kw(site, cases, least_kw, np.zeros(1))
        heat = program.variables(most_kw, -value_per_kwh * problem.hours, size=self._size_kw)
        if self.storage and site.battery:
            # Charging beyond the surplus takes gensets, and leaves no heat.
            heats, power_kw = program.variables((most_kw > 0) * 1.0, integer=True), site.battery.power_kw
            surplus_kw = np.maximum(0.0, least_kw - cases.net_kw)
            program.require([(1.0, heat), (-most_kw, heats)], upper=0.0)
            terms: list[Term] = [(1.0, heat), (1.0, self.storage.charge), (power_kw - surplus_kw, heats)]
            program.require(terms, upper=power_kw)

    def _add_final_energy(self, storage: Storage, worth_per_kwh: float | None) -> None:
        if worth_per_kwh is not None:
            self.program.cost[storage.energy[-1]] -= worth_per_kwh
            return
        target_kwh = min(storage.ceiling_kwh, max(storage.floor_kwh, storage.first_kwh))
        last = np.arange(self.program.periods) == self.program.periods - 1
        lacking = self.program.variables(last * target_kwh, size=storage.ceiling_kwh)
        self.program.require([(1.0, storage.energy), (1.0, lacking)], lower=last * target_kwh)
        self.shortfalls.append(lacking)

    def cost_with_ties_broken(self) -> Floats:
        """Among equal plans: no idle cycling, no spare genset power, and surplus stored rather than lost."""
        cost = self.program.cost.copy()
        dearest = max([abs(unit.curve.b) for unit in self.problem.site.units], default=0.0)
        little = TIE_BREAK * (dearest or dearest_per_kwh(self.problem))
        for group in self._groups:
            cost[group.power] += 2 * little * self.problem.hours
        if self.storage:
            cost[self.storage.discharge] += little * self.problem.hours
            cost[self.storage.energy[-1]] -= little
        return cost

    def schedule(self, values: Floats) -> Schedule:
        problem, site = self.problem, self.problem.site
        nothing = np.zeros(len(problem.series))
        battery_kw, soc = self.storage.replayed(values) if self.storage else (nothing, nothing)
        if self.connection:
            return grid_schedule(problem, battery_kw, soc, self.connection.allowed_import_kw(values))
        online = np.zeros((len(nothing), len(site.units)), dtype=np.bool_)
        genset_kw, free = np.zeros(online.shape), np.zeros(len(site.units), dtype=np.bool_)
        for group in self._groups:
            group.name_units(values, online)
            members, curve = list(group.members), group.unit.curve
            if group.limits.ramps_bind:
                power_kw = np.clip(values[group.power], curve.min_kw, curve.max_kw)
                genset_kw[:, members] = power_kw[:, None] * online[:, members]
            else:
                free[members] = True
        # The straight pieces have chosen the units; those that no ramp ties get their exact dispatch.
        left_kw = problem.series.demand_kw - battery_kw - genset_kw.sum(axis=1)
        left_kw -= self.program.upper[self._wind] + self.program.upper[self._pv]
        for row, total_kw in enumerate(left_kw.tolist()):
            units = np.flatnonzero(online[row] & free)
            genset_kw[row, units] = fleet_of(tuple(site.units[i].curve for i in units)).outputs(total_kw)
        short_kw = _reserve_short_kw(problem, online, genset_kw.sum(axis=1), battery_kw, soc)
        return island_schedule(problem, online, genset_kw, battery_kw, soc, short_kw)


def _reserve_short_kw(
    problem: Problem, online: NDArray[np.bool_], genset_kw: Floats, battery_kw: Floats, soc: Floats
) -> Floats:
    site, battery = problem.site, problem.site.battery
    cases = flows.cases_of(site, problem.series, axes=1)
    ratings_kw = online * np.array([unit.curve.max_kw for unit in site.units])
    # Ramps can hold the gensets above their minimum, so their output stands in for that.
    short_kw = flows.reserve_lack_kw(
        site, cases, genset_kw, ratings_kw.sum(axis=1), ratings_kw.max(axis=1), battery_kw
    )
    short_kw -= np.maximum(0.0, cases.net_kw - battery_kw - genset_kw)  # which is declared as unserved
    if battery:
        stored_kwh = (soc - battery.soc_min) * battery.energy_kwh
        short_kw -= np.minimum(flows.spare_kw(battery, battery_kw), flows.reserve_energy_kw(site, stored_kwh))
    return np.maximum(0.0, short_kw.round(2))
