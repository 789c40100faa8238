"""The gensets' part of the programme."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from controller.planning.milp.program import Columns, Program, earlier
from controller.planning.problem import Problem
from controller.planning.unit_limits import UnitLimits, unit_limits
from controller.series.series import Floats

MOST_TANGENTS = 32
MOST_CHORDS = 8  # each takes an integer variable


def genset_groups(program: Program, problem: Problem, tolerance: float) -> list["Group"]:
    """Equal units are counted, not named, which spares the solver every way to swap them.

    Ramps tie a unit to its own last output, so units with ramps stand alone.
    """
    limits, groups = unit_limits(problem), []
    for kind in problem.site.kinds:
        usable = [index for index in kind if problem.units[index].available]
        for members in [[index] for index in usable] if limits[kind[0]].ramps_bind else [usable]:
            if members:
                groups.append(Group(program, problem, {i: limits[i] for i in members}, tolerance))
    return groups


class Group:
    """Units of one kind: how many are online, start and stop, and their total power."""

    def __init__(
        self, program: Program, problem: Problem, members: dict[int, UnitLimits], tolerance: float
    ) -> None:
        self._program, self._problem, self.members = program, problem, members
        first = next(iter(members))
        self.unit, self.limits = problem.site.units[first], members[first]
        spec, curve, count, rows = self.unit.spec, self.unit.curve, len(members), np.arange(program.periods)
        held_on = np.sum([rows < limits.stays_on for limits in members.values()], axis=0, dtype=float)
        self.may_run = np.sum([rows >= limits.stays_off for limits in members.values()], axis=0, dtype=float)
        self._cools = spec.cold_start_cost is not None and spec.cold_start_cost > spec.start_cost
        self.online = program.variables(
            self.may_run, curve.a * problem.hours, self.may_run if spec.must_run else held_on, integer=True
        )
        self.power = program.variables(count * curve.max_kw, curve.b * problem.hours, size=curve.max_kw)
        self._starts = program.variables(count, self.unit.start_cost(math.inf), integer=self._cools)
        self._stops = program.variables(count, spec.stop_cost)
        self._at_first = (rows == 0) * float(sum(problem.units[index].online for index in members))
        change = [(1.0, self.online), (-1.0, earlier(self.online, 1))]
        program.require([*change, (-1.0, self._starts), (1.0, self._stops)], self._at_first, self._at_first)
        recent_starts = [(-1.0, earlier(self._starts, lag)) for lag in range(self.limits.up)]
        program.require([(1.0, self.online), *recent_starts], lower=held_on)
        recent_stops = [(1.0, earlier(self._stops, lag)) for lag in range(self.limits.down)]
        program.require([(1.0, self.online), *recent_stops], upper=self.may_run)
        program.require([(1.0, self.power), (-curve.min_kw, self.online)], lower=0.0)
        program.require([(1.0, self.power), (-curve.max_kw, self.online)], upper=0.0)
        if curve.c:
            self._add_curvature(tolerance)
        if self._cools:
            self._add_hot_starts()
        if self.limits.ramps_bind:
            self._add_ramps()

    def _add_curvature(self, tolerance: float) -> None:
        """Straight pieces that lie below c P², so that the solver's bound holds for the true cost."""
        program, curve, count, hours = self._program, self.unit.curve, len(self.members), self._problem.hours
        error = tolerance * abs(curve.cost_per_h((curve.min_kw + curve.max_kw) / 2))
        pieces = (curve.max_kw - curve.min_kw) / 2 * math.sqrt(abs(curve.c) / max(error, 1e-12))
        most = MOST_TANGENTS if curve.c > 0 else MOST_CHORDS
        points_kw = np.linspace(curve.min_kw, curve.max_kw, min(most, int(pieces) + 1) + 1).tolist()
        if curve.c > 0:
            square = program.variables(math.inf, curve.c * hours, size=curve.max_kw**2)
            for kw in points_kw:
                program.require([(1.0, square), (-2 * kw, self.power), (kw**2, self.online)], lower=0.0)
            return
        counts, powers = [(-1.0, self.online)], [(-1.0, self.power)]
        for low_kw, high_kw in pairwise(points_kw):
            on_chord = program.variables(count, -curve.c * low_kw * high_kw * hours, integer=True)
            power = program.variables(math.inf, curve.c * (low_kw + high_kw) * hours, size=curve.max_kw)
            program.require([(1.0, power), (-low_kw, on_chord)], lower=0.0)
            program.require([(1.0, power), (-high_kw, on_chord)], upper=0.0)
            counts.append((1.0, on_chord))
            powers.append((1.0, power))
        program.require(counts, 0.0, 0.0)
        program.require(powers, 0.0, 0.0)

    def _add_hot_starts(self) -> None:
        """Every start is priced as cold, and earns the difference back if it pairs with a recent stop."""
        program, spec, step_s = self._program, self.unit.spec, self._problem.series.step_s
        saving = self.unit.start_cost(0.0) - self.unit.start_cost(math.inf)
        hot_s, rows = spec.min_down_s + spec.cold_after_s, np.arange(program.periods)
        lags = range(self.limits.down, min(program.periods, int(hot_s // step_s) + 1))
        after = {lag: program.variables((rows >= lag) * float(len(self.members)), saving) for lag in lags}
        hot: list[Columns] = list(after.values())
        program.require([(-1.0, self._stops), *((1.0, earlier(after[lag], -lag)) for lag in lags)], upper=0.0)
        for index, limits in self.members.items():
            if not (state := self._problem.units[index]).online:
                warm = (rows >= limits.stays_off) & (state.unchanged_s + rows * step_s <= hot_s)
                hot.append(program.variables(warm * 1.0, saving))
                program.limit_total(hot[-1], 1.0)
        program.require([(-1.0, self._starts), *((1.0, columns) for columns in hot)], upper=0.0)

    def _add_ramps(self) -> None:
        program, limits, max_kw = self._program, self.limits, self.unit.curve.max_kw
        headroom = [(1.0, self.power), (-max_kw, self.online)]
        program.require([*headroom, (max_kw - limits.start_up_kw, self._starts)], upper=0.0)
        program.require([*headroom, (max_kw - limits.shut_down_kw, earlier(self._stops, -1))], upper=0.0)
        free_kw = self._at_first * (max_kw if limits.first_kw is None else 0.0)
        first_kw = self._at_first * (limits.first_kw or 0.0)
        for sign, switch, switch_kw in (
            (1.0, self._starts, limits.start_up_kw),
            (-1.0, self._stops, limits.shut_down_kw),
        ):
            change = [(sign, self.power), (-sign, earlier(self.power, 1))]
            program.require(
                [*change, (limits.ramp_kw - switch_kw, switch)],
                upper=limits.ramp_kw + free_kw + sign * first_kw,
            )

    def name_units(self, values: Floats, online: NDArray[np.bool_]) -> None:
        """Mark in `online` which units make up the counts."""
        states, step_s = self._problem.units, self._problem.series.step_s
        running = {index for index in self.members if states[index].online}
        since_s = {index: -states[index].unchanged_s for index in self.members}
        free_from = {i: max(limits.stays_on, limits.stays_off) for i, limits in self.members.items()}
        for row, count in enumerate(values[self.online].round().astype(int).tolist()):
            # One unit may take over from another only to keep it hot.
            starts = round(values[self._starts[row]]) if self._cools else max(0, count - len(running))
            free = sorted((i for i in self.members if free_from[i] <= row), key=since_s.__getitem__)
            stopping = [index for index in free if index in running][: len(running) + starts - count]
            price = {i: self.unit.start_cost(row * step_s - since_s[i]) for i in free if i not in running}
            for index in stopping + sorted(price, key=price.__getitem__)[:starts]:
                running ^= {index}
                since_s[index] = row * step_s
                free_from[index] = row + (self.limits.up if index in running else self.limits.down)
            online[row, list(running)] = True
