"""Which gensets are online in each period, kept within their minimum times, and what that costs."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from controller.control.gensets.dispatch import fleet_of
from controller.control.reserve import Conditions, reserve_needed_kw
from controller.planning.problem import Problem
from controller.planning.unit_limits import unit_limits
from controller.site.gensets import Curve

Units = frozenset[int]


class Duty(NamedTuple):
    """What one period asks of the gensets."""

    conditions: Conditions
    battery_kw: float
    battery_reserve_kw: float


class Dispatch(NamedTuple):
    """How a set of units meets a duty."""

    unserved_kw: float
    reserve_short_kw: float
    overflow_kw: float  # minimum output that neither the load nor the dump load takes
    cost_per_h: float
    power_kw: tuple[float, ...]  # for every unit of the site
    surplus_kw: float  # renewables curtailed and genset power dumped
    min_kw: float

    @property
    def lack(self) -> tuple[float, float]:
        return self.unserved_kw, self.reserve_short_kw


class Dispatcher:
    """Economic dispatch for one problem. It remembers, since the repairs ask the same thing often."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.limits = problem, unit_limits(problem)
        self.curves = [unit.curve for unit in problem.site.units]
        self._known: dict[tuple[Duty, Units], Dispatch] = {}

    def without_ramps(self, duty: Duty, units: Units) -> Dispatch:
        if (dispatch := self._known.get((duty, units))) is None:
            dispatch = self._known[duty, units] = self.within(
                duty, {i: self.curves[i] for i in sorted(units)}
            )
        return dispatch

    def within(self, duty: Duty, curves: dict[int, Curve]) -> Dispatch:
        site, conditions, fleet = self.problem.site, duty.conditions, fleet_of(tuple(curves.values()))
        asked_kw = conditions.net_kw - duty.battery_kw
        surplus_kw, spare_kw = max(0.0, fleet.min_kw - asked_kw), fleet.max_kw - max(asked_kw, fleet.min_kw)
        largest_kw = max([self.curves[index].max_kw for index in curves], default=0.0)
        wind_kw = max(0.0, conditions.wind_kw - surplus_kw)
        pv_kw = max(0.0, conditions.pv_kw - max(0.0, surplus_kw - conditions.wind_kw))
        needed_kw = reserve_needed_kw(site, conditions, largest_kw, wind_kw, duty.battery_kw, pv_kw)
        overflow_kw = (
            surplus_kw - conditions.wind_kw - conditions.pv_kw - (site.dump.rated_kw if site.dump else 0)
        )
        outputs, power_kw = fleet.outputs(asked_kw), [0.0] * len(self.curves)
        for index, kw in zip(curves, outputs, strict=True):
            power_kw[index] = kw
        return Dispatch(
            _unless_rounding(-spare_kw),
            _unless_rounding(needed_kw - max(0.0, spare_kw) - duty.battery_reserve_kw),
            _unless_rounding(overflow_kw),
            fleet.cost_of(outputs),
            tuple(power_kw),
            surplus_kw,
            fleet.min_kw,
        )


def _unless_rounding(power_kw: float) -> float:
    return power_kw if power_kw > 1e-6 else 0.0


class Roster:
    """Changes are made in place. `settle` then keeps them or takes them back."""

    def __init__(self, dispatcher: Dispatcher, duties: Sequence[Duty], online: list[Units]) -> None:
        """`online` may break minimum times, which this repairs, but nothing else."""
        self._dispatcher, self._duties, self.limits = dispatcher, duties, dispatcher.limits
        self._problem, self.rows = dispatcher.problem, len(duties)
        self._at_first = frozenset(i for i, state in enumerate(self._problem.units) if state.online)
        self._ramped = frozenset(i for i, limits in enumerate(self.limits) if limits.ramps_bind)
        # How many periods before its last a unit may have to begin coming down.
        self._descent = [
            int((c.max_kw - u.shut_down_kw) / u.ramp_kw) + 1
            for c, u in zip(dispatcher.curves, self.limits, strict=True)
        ]
        self._replaced: dict[int, Units] = {}
        timed = frozenset(i for i, limits in enumerate(self.limits) if max(limits.up, limits.down) > 1)
        self.online = [units - timed for units in online] if timed else list(online)
        for row, units in enumerate(online if timed else ()):
            for unit in units & timed:
                self.switch_on(unit, row)
        self._replaced = {}
        self.dispatches: list[Dispatch] = []
        for row in range(self.rows):
            self.dispatches.append(self._dispatch(row))

    def is_on(self, unit: int, row: int) -> bool:
        return unit in self._at_first if row < 0 else row < self.rows and unit in self.online[row]

    def switch_on(self, unit: int, row: int) -> None:
        """Also for as long as its minimum up time asks, and through rests that would be too short."""
        if self.is_on(unit, row):
            return
        limits, first, end = self.limits[unit], row, row + 1
        earlier = range(row - 1, max(-1, row - limits.down) - 1, -1)
        if (last_on := next((r for r in earlier if self.is_on(unit, r)), None)) is None:
            end = min(self.rows, row + limits.up)
        else:
            first = last_on + 1
        end = next((r for r in range(end, end + limits.down) if self.is_on(unit, r)), end)
        for changed in range(first, end):
            self._put(changed, self.online[changed] | {unit})

    def switch_off(self, unit: int, first: int, end: int) -> bool:
        """Stop it for these periods of one run, unless that breaks a minimum time or a must-run order."""
        limits, spec = self.limits[unit], self._problem.site.units[unit].spec
        if spec.must_run or first < limits.stays_on or not self._runs(unit, range(first, end)):
            return False
        before, after = self.is_on(unit, first - 1), self.is_on(unit, end)
        if (
            (before and not self._runs(unit, range(max(-1, first - limits.up), first)))
            or (after and not self._runs(unit, range(end, min(self.rows, end + limits.up))))
            or (before and after and end - first < limits.down)
        ):
            return False
        for row in range(first, end):
            self._put(row, self.online[row] - {unit})
        return True

    def _runs(self, unit: int, rows: Iterable[int]) -> bool:
        return all(self.is_on(unit, row) for row in rows)

    def _put(self, row: int, units: Units) -> None:
        self._replaced.setdefault(row, self.online[row])
        self.online[row] = units

    def settle(self) -> bool:
        """Keep the changes if they leave less short, or as little at a lower cost."""
        replaced, self._replaced = self._replaced, {}
        if not replaced:
            return False
        first, last = min(replaced), max(replaced)
        units = {unit for row, was in replaced.items() for unit in was ^ self.online[row]}
        old: dict[int, Dispatch] = {}
        ahead = max([self._descent[unit] for unit in units & self._ramped], default=0)
        for row in range(max(0, first - ahead), self.rows):
            old[row], self.dispatches[row] = self.dispatches[row], self._dispatch(row)
            if row > last and self.dispatches[row].power_kw == old[row].power_kw:
                break
        now = self._score(old, units, first, last)
        self._swap(replaced, old)
        better = now < self._score(old, units, first, last)
        if better:
            self._swap(replaced, old)
        return better

    def _swap(self, online: dict[int, Units], dispatches: dict[int, Dispatch]) -> None:
        for row, units in online.items():
            online[row], self.online[row] = self.online[row], units
        for row, dispatch in dispatches.items():
            dispatches[row], self.dispatches[row] = self.dispatches[row], dispatch

    def _score(self, rows: Iterable[int], units: set[int], first: int, last: int) -> tuple[float, ...]:
        missing = unserved_kw = short_kw = overflow_kw = cost = 0.0
        for row in rows:
            dispatch = self.dispatches[row]
            missing += max(0, max(1, self._problem.site.island.min_online) - len(self.online[row]))
            unserved_kw += dispatch.unserved_kw
            short_kw += dispatch.reserve_short_kw
            overflow_kw += dispatch.overflow_kw
            cost += dispatch.cost_per_h * self._problem.hours
        cost += sum([self._switching_cost(unit, first, last) for unit in units])
        return missing, round(unserved_kw, 4), round(short_kw, 4), round(overflow_kw, 4), round(cost, 6)

    def _switching_cost(self, index: int, first: int, last: int) -> float:
        """Of the starts and stops that a change in these periods can bear on."""
        unit, step_s = self._problem.site.units[index], self._problem.series.step_s
        cooling = 0 if unit.spec.cold_start_cost is None else unit.spec.min_down_s + unit.spec.cold_after_s
        reach = int(cooling / step_s) + 2
        cost, stopped_s = 0.0, -self._problem.units[index].unchanged_s
        begin = max(0, first - reach)
        was_on = self.is_on(index, begin - 1)
        for row in range(begin, min(self.rows, last + 1 + reach)):
            on = index in self.online[row]
            if on != was_on:
                cost += unit.start_cost(row * step_s - stopped_s) if on else unit.spec.stop_cost
                was_on, stopped_s = on, row * step_s
        return cost

    def _dispatch(self, row: int) -> Dispatch:
        units = self.online[row]
        if not units & self._ramped:
            return self._dispatcher.without_ramps(self._duties[row], units)
        return self._dispatcher.within(self._duties[row], {i: self._reach(i, row) for i in sorted(units)})

    def _reach(self, unit: int, row: int) -> Curve:
        """The range that its last output leaves it, and from which it can still come down for its stop."""
        curve, limits = self._dispatcher.curves[unit], self.limits[unit]
        if not limits.ramps_bind:
            return curve
        low_kw, high_kw = curve.min_kw, curve.max_kw
        last_kw = self.dispatches[row - 1].power_kw[unit] if row else limits.first_kw
        if not self.is_on(unit, row - 1):
            high_kw = limits.start_up_kw
        elif last_kw is not None:
            low_kw, high_kw = max(low_kw, last_kw - limits.ramp_kw), min(high_kw, last_kw + limits.ramp_kw)
        for later in range(row + 1, min(self.rows, row + 1 + self._descent[unit])):
            if unit not in self.online[later]:
                high_kw = min(high_kw, limits.shut_down_kw + (later - row - 1) * limits.ramp_kw)
                break
        return curve._replace(min_kw=min(low_kw, high_kw), max_kw=high_kw)
