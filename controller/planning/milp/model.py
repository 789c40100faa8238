"""A whole site as a programme: balance, reserve and final energy, and the way back to a schedule."""

import math
from dataclasses import replace

import numpy as np

from controller.control.gensets.dispatch import fleet_of
from controller.control.reserve import battery_reserve_kw, reserve_needed_kw
from controller.planning.milp.gensets import genset_groups
from controller.planning.milp.program import Columns, Program, Term
from controller.planning.milp.storage import Storage
from controller.planning.problem import Problem, conditions_of
from controller.planning.schedule import Schedule, grid_schedule, island_schedule
from controller.series.series import Floats
from controller.site.plant import Reserve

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
        if grid := site.grid:
            earns = series["price_per_mwh"] / 1000 * problem.hours
            export = program.variables(
                grid.export_limit_kw, -earns, -grid.import_limit_kw, size=self._size_kw
            )
            supply.append((-1.0, export))
        if self.storage:
            supply += self.storage.power
        program.require(supply, series.demand_kw, series.demand_kw)
        if site.reserve:
            self._add_reserve(site.reserve)
        if self.storage:
            self._add_final_energy(self.storage, final_worth_per_kwh)

    def _power(self, upper_kw: float | Floats) -> Columns:
        return self.program.variables(upper_kw, size=self._size_kw)

    def _add_reserve(self, rule: Reserve) -> None:
        program, site, series, groups = self.program, self.problem.site, self.problem.series, self._groups
        self.shortfalls.append(short := self._power(math.inf))
        held: list[Term] = [(1.0, short)]
        for group in groups:
            held += [(group.unit.curve.max_kw, group.online), (-1.0, group.power)]
        fewest = np.minimum(site.island.min_online, sum(group.may_run for group in groups))
        if groups:
            program.require([(1.0, group.online) for group in groups], lower=fewest)
        if self.storage and rule.battery_counts:
            held.append((1.0, self.storage.reserve(rule.hold_s)))
        if "reserve_kw" in series:
            program.require(held, lower=series["reserve_kw"])
            return
        stormy = series["wind_speed_ms"] > ((site.wind and rule.storm_speed_ms) or math.inf)
        storm_kw = stormy * rule.storm_share_of_rating * (site.wind.rated_kw if site.wind else 0.0)
        shares: list[Term] = [(~stormy * -rule.wind_share, self._wind)]
        if self.storage:
            shares.append((-rule.discharge_share, self.storage.discharge))
        program.require(held + shares, lower=rule.load_share * series.demand_kw + storm_kw)
        if not rule.largest_genset or not groups:
            return
        smallest_kw = min(group.unit.curve.max_kw for group in groups) * (fewest > 0)
        program.require(held, lower=smallest_kw)
        for group in groups:
            if (more_kw := group.unit.curve.max_kw - smallest_kw).any():
                running = group.online
                if len(group.members) > 1:
                    running = program.variables(1.0, integer=True)
                    program.require([(len(group.members), running), (-1.0, group.online)], lower=0.0)
                program.require([*held, (-more_kw, running)], lower=smallest_kw)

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
        cost, series = self.program.cost.copy(), self.problem.series
        dearest = max([abs(unit.curve.b) for unit in self.problem.site.units], default=0.0)
        little = TIE_BREAK * (dearest or float(np.abs(series["price_per_mwh"]).max()) / 1000 or 1.0)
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
        if site.grid:
            return grid_schedule(problem, battery_kw, soc)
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
        schedule = island_schedule(problem, online, genset_kw, battery_kw, soc, nothing)
        return replace(schedule, reserve_short_kw=_reserve_short_kw(schedule))


def _reserve_short_kw(schedule: Schedule) -> Floats:
    site = schedule.problem.site
    battery, rule = site.battery, site.reserve
    ratings_kw = schedule.online * np.array([unit.curve.max_kw for unit in site.units])
    short_kw: Floats = schedule.genset_kw.sum(axis=1) - ratings_kw.sum(axis=1)
    for row, conditions in enumerate(conditions_of(schedule.problem.series)):
        battery_kw, wind_kw = schedule.battery_kw[row], schedule.wind_kw[row]
        short_kw[row] += reserve_needed_kw(site, conditions, ratings_kw[row].max(), wind_kw, battery_kw)
        if battery and rule and rule.battery_counts:
            stored_kwh = (schedule.soc[row] - battery.soc_min) * battery.energy_kwh
            sustained_kw = battery.sustained_kw(stored_kwh, rule.hold_s / 3600)
            short_kw[row] -= battery_reserve_kw(battery.power_kw, sustained_kw, battery_kw)
    return np.maximum(0.0, short_kw.round(2))
