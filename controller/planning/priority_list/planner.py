"""The `priority-list` planner: commit gensets in order of average cost, then repair."""

from collections.abc import Iterator, Sequence

import numpy as np

from controller.planning import flows
from controller.planning.priority_list.roster import Dispatch, Dispatcher, Duty, Roster, Units
from controller.planning.problem import Problem, conditions_of
from controller.planning.schedule import Schedule, island_schedule


def plan_priority_list(problem: Problem) -> Schedule:
    """The battery stays idle, and counts as reserve if the site says so."""
    method, rows = PriorityList(problem), len(problem.series)
    battery_kw, soc = [0.0] * rows, [problem.soc] * rows
    return method.schedule(method.commit(battery_kw, soc), battery_kw, soc)


class PriorityList:
    """The method for one problem, to be run beside any schedule of the battery."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._dispatcher = problem, Dispatcher(problem)
        self.conditions = list(conditions_of(problem.series))
        units, limits = problem.site.units, self._dispatcher.limits

        def average_cost(index: int) -> float:
            middle_kw = (units[index].curve.min_kw + units[index].curve.max_kw) / 2
            return units[index].curve.cost_per_h(middle_kw) / middle_kw

        # Among equals, one that is running already comes first.
        self.order = sorted(range(len(units)), key=lambda i: (average_cost(i), not problem.units[i].online))
        # From this period on, the starting state no longer changes which units may or must run.
        waits = [wait for unit in limits for wait in (unit.stays_on, unit.stays_off)]
        self._settled = max([wait for wait in waits if wait < len(self.conditions)], default=0)
        self._known: dict[tuple[Duty, int], Units] = {}

    def commit(self, battery_kw: Sequence[float], soc: Sequence[float]) -> Roster:
        """Every stage in turn. The roster repairs minimum times and shut-down ramps as it changes."""
        duties = self._duties(battery_kw, soc)
        primary = [self._down_the_list(duty, row) for row, duty in enumerate(duties)]
        roster = Roster(self._dispatcher, duties, primary)
        self._repair_reserve(roster)
        if roster.online != primary:
            self._substitute(roster, primary, duties)
            self._shut_down_excess(roster, primary)
        return roster

    def schedule(self, roster: Roster, battery_kw: Sequence[float], soc: Sequence[float]) -> Schedule:
        flags = {units: [i in units for i in range(len(self.order))] for units in set(roster.online)}
        return island_schedule(
            self._problem,
            np.array([flags[units] for units in roster.online]),
            np.array([dispatch.power_kw for dispatch in roster.dispatches]),
            np.array(battery_kw),
            np.array(soc),
            np.array([dispatch.reserve_short_kw for dispatch in roster.dispatches]),
        )

    def _duties(self, battery_kw: Sequence[float], soc: Sequence[float]) -> list[Duty]:
        battery, rule = self._problem.site.battery, self._problem.site.reserve
        shares_kw = [0.0] * len(soc)
        if battery and rule and rule.battery_counts:
            stored_kwh = (np.array(soc) - battery.soc_min) * battery.energy_kwh
            lasting_kw = flows.reserve_energy_kw(self._problem.site, stored_kwh)
            shares_kw = np.minimum(flows.spare_kw(battery, np.array(battery_kw)), lasting_kw).tolist()
        return list(map(Duty, self.conditions, battery_kw, shares_kw))

    def _down_the_list(self, duty: Duty, row: int) -> Units:
        key = duty, min(row, self._settled)
        if (units := self._known.get(key)) is not None:
            return units
        site, limits = self._problem.site, self._dispatcher.limits
        free = [index for index in self.order if row >= limits[index].stays_off]
        bound = frozenset(i for i in free if row < limits[i].stays_on or site.units[i].spec.must_run)
        units = self._add_until_met(duty, bound, free)
        # A unit too large for the load is passed over, if those further down can do without it.
        best = self._dispatcher.without_ramps(duty, units)
        while best.overflow_kw and len(free) > max(1, site.island.min_online) and (chosen := units - bound):
            free.remove(max(chosen & set(free), key=lambda i: site.units[i].curve.min_kw))
            others = self._add_until_met(duty, bound, free)
            dispatch = self._dispatcher.without_ramps(duty, others)
            if (dispatch.lack, dispatch.overflow_kw) >= (best.lack, best.overflow_kw):
                break
            units, best = others, dispatch
        self._known[key] = units
        return units

    def _add_until_met(self, duty: Duty, units: Units, candidates: list[int]) -> Units:
        """If nothing meets the load and its reserve, the fewest that come nearest."""
        fewest = min(max(1, self._problem.site.island.min_online), len(units.union(candidates)))
        tried: list[tuple[tuple[float, float], Units]] = []
        for added in [(), *((index,) for index in candidates if index not in units)]:
            units = units.union(added)
            if len(units) >= fewest:
                lack = self._dispatcher.without_ramps(duty, units).lack
                if not any(lack):
                    return units
                tried.append((lack, units))
        return min(tried, key=lambda pair: pair[0])[1]

    def _repair_reserve(self, roster: Roster) -> None:
        """Where ramps leave too little, add the next unit, or run one for longer so that it can give more."""
        for row in range(roster.rows):
            while _is_short(roster.dispatches[row]) and any(
                _switched_on(roster, unit, at) for unit, at in self._remedies(roster, row)
            ):
                pass

    def _remedies(self, roster: Roster, row: int) -> Iterator[tuple[int, int]]:
        usable = [unit for unit in self.order if row >= roster.limits[unit].stays_off]
        yield from ((unit, row) for unit in usable if not roster.is_on(unit, row))
        for unit in usable:
            limits, curve = roster.limits[unit], self._dispatcher.curves[unit]
            if limits.ramps_bind and roster.is_on(unit, row):
                climb = int((curve.max_kw - curve.min_kw) / limits.ramp_kw) + 1
                later = range(row + 1, min(roster.rows, row + climb + 1))
                earlier = range(row - 1, max(limits.stays_off, row - climb) - 1, -1)
                for rows in (later, earlier):
                    yield from [(unit, at) for at in rows if not roster.is_on(unit, at)][:1]

    def _substitute(self, roster: Roster, primary: list[Units], duties: list[Duty]) -> None:
        """Give a run that only a minimum up time drew out to other units, where that is cheaper."""
        for unit in reversed(self.order):
            up = roster.limits[unit].up
            for first in range(roster.rows if up > 1 else 0):
                end = min(roster.rows, first + up)
                starts = roster.is_on(unit, first) and not roster.is_on(unit, first - 1)
                if (
                    not starts
                    or roster.is_on(unit, end)
                    or all(unit in units for units in primary[first:end])
                ):
                    continue
                others = [index for index in self.order if index != unit]
                for candidates in (others, [index for index in others if roster.limits[index].up < up]):
                    if not roster.switch_off(unit, first, end):
                        break
                    for row in range(first, end):
                        usable = [index for index in candidates if row >= roster.limits[index].stays_off]
                        for index in self._add_until_met(duties[row], roster.online[row], usable):
                            roster.switch_on(index, row)
                    if roster.settle():
                        break

    def _shut_down_excess(self, roster: Roster, primary: list[Units]) -> None:
        """Where the repairs have added units, stop the dearest that can be spared.

        Going forwards shortens runs from their start, going backwards from their end.
        """
        rows = [row for row in range(roster.rows) if roster.online[row] != primary[row]]
        for row in [*reversed(rows), *rows]:
            for unit in reversed(self.order):
                limits = roster.limits[unit]
                for length in sorted({1, limits.up, limits.down}) if roster.is_on(unit, row) else ():
                    if roster.switch_off(unit, row, min(roster.rows, row + length)) and roster.settle():
                        break


def _is_short(dispatch: Dispatch) -> bool:
    return dispatch.unserved_kw > 0 or dispatch.reserve_short_kw > 0


def _switched_on(roster: Roster, unit: int, row: int) -> bool:
    roster.switch_on(unit, row)
    return roster.settle()
