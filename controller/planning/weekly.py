"""The `weekly` planner: the priority list without the battery, then again with the battery's schedule."""

from itertools import groupby

from controller.planning.priority_list.planner import PriorityList
from controller.planning.priority_list.roster import Dispatch
from controller.planning.problem import Problem
from controller.planning.schedule import Schedule
from controller.site.battery import Battery

MOST_PASSES = 8
ROUNDING_KW = 0.01
# Below this share of its rating a converter loses a fifth or more of what it passes.
LEAST_LEVEL_SHARE = 0.05


def plan_weekly(problem: Problem) -> Schedule:
    method, rows, battery = PriorityList(problem), len(problem.series), problem.site.battery
    idle = [0.0] * rows, [problem.soc] * rows
    first = method.commit(*idle)
    if battery is None:
        return method.schedule(first, *idle)
    storage = _Storage(problem, battery, method, first.dispatches)
    for _ in range(MOST_PASSES):
        battery_kw, soc = storage.schedule()
        roster = method.commit(battery_kw, soc)
        if not storage.hold_back(battery_kw, roster.dispatches):
            break
    # Spending the energy that stood as reserve can leave the island worse off than an idle battery would.
    if _lack(roster.dispatches) > _lack(first.dispatches):
        return method.schedule(first, *idle)
    return method.schedule(roster, battery_kw, soc)


def _lack(dispatches: list[Dispatch]) -> tuple[int, int]:
    return round(sum([d.unserved_kw for d in dispatches])), round(
        sum([d.reserve_short_kw for d in dispatches])
    )


class _Storage:
    """Charges from what the first pass wasted, and spends it at one level between charges."""

    def __init__(
        self, problem: Problem, battery: Battery, method: PriorityList, first: list[Dispatch]
    ) -> None:
        self._problem, self._battery, self._conditions, self._first = (
            problem,
            battery,
            method.conditions,
            first,
        )
        self._cap_kw = battery.power_kw
        load_kw = problem.series.demand_kw
        self._load_kw: list[float] = load_kw.tolist()
        # A flat load, such as a forecast made with no history, has no peak to wait for.
        self._flat = bool(load_kw.max() - load_kw.min() < ROUNDING_KW)
        mean_kw, least_kw = float(load_kw.mean()), min([dispatch.min_kw for dispatch in first])
        self._room_kw = [
            max(0.0, now.net_kw - least_kw) if self._flat or now.load_kw > mean_kw else 0.0
            for now in self._conditions
        ]
        self._stretches = [
            (charging, list(rows))
            for charging, rows in groupby(range(len(first)), lambda row: first[row].surplus_kw > ROUNDING_KW)
        ]

    def schedule(self) -> tuple[list[float], list[float]]:
        """The battery's power, and its state of charge at each period's end."""
        battery, hours, soc = self._battery, self._problem.hours, self._problem.soc
        powers_kw, socs = [], []
        for charging, rows in self._stretches:
            asked_kw = {} if charging else self._discharges_kw(rows, soc)
            for row in rows:
                power_kw = 0.0
                if charging:
                    power_kw = -self._charge_kw(self._first[row].surplus_kw, soc)
                elif row in asked_kw:
                    power_kw = min(asked_kw[row], battery.most_discharge_kw(soc, hours))
                if abs(power_kw) < ROUNDING_KW:
                    power_kw = 0.0
                else:
                    soc -= battery.drawn_kw(power_kw) * hours / battery.energy_kwh
                powers_kw.append(power_kw)
                socs.append(soc)
        return powers_kw, socs

    def _charge_kw(self, surplus_kw: float, soc: float) -> float:
        battery = self._battery
        idle_kw, slope = battery.converter_loss
        offered_kw = (min(surplus_kw, battery.power_kw) - idle_kw) / slope
        accepted_kw = battery.accepted_dc_kw(soc, offered_kw, self._problem.hours)
        return idle_kw + slope * accepted_kw if accepted_kw > ROUNDING_KW else 0.0

    def _discharges_kw(self, rows: list[int], soc: float) -> dict[int, float]:
        """One level that spends the stored energy. Load that the gensets cannot serve comes first."""
        battery, room_kw = self._battery, self._room_kw
        stored_kw = (soc - battery.soc_min) * battery.energy_kwh / self._problem.hours
        asked_kw = {row: kw for row in rows if (kw := self._first[row].unserved_kw)}
        stored_kw -= sum([battery.drawn_kw(min(kw, battery.power_kw)) for kw in asked_kw.values()])
        least_kw = LEAST_LEVEL_SHARE * battery.power_kw if battery.converter else ROUNDING_KW
        peaks = [row for row in rows if row not in asked_kw and min(room_kw[row], self._cap_kw) >= least_kw]
        if stored_kw < ROUNDING_KW:
            return asked_kw
        if self._flat:
            return asked_kw | {row: min(self._cap_kw, room_kw[row]) for row in peaks}
        # Rather than a trickle that the converter would eat, fewer periods: those of the highest load.
        peaks.sort(key=lambda row: -self._load_kw[row])
        del peaks[max(1, int(stored_kw / battery.drawn_kw(least_kw))) :]
        idle_kw, slope = battery.converter_loss
        total_kw = (stored_kw * battery.efficiency - idle_kw * len(peaks)) / slope
        level_kw = min(self._cap_kw, _level_kw(sorted([room_kw[row] for row in peaks]), total_kw))
        return asked_kw | {row: min(level_kw, room_kw[row]) for row in peaks}

    def hold_back(self, battery_kw: list[float], dispatches: list[Dispatch]) -> bool:
        """Discharge less where it made waste. Returns whether there was any.

        Dumped genset power lowers the cap of every period; curtailed wind only that of its own.
        """
        wasteful, dumped_kw = False, 0.0
        for row, (power_kw, dispatch) in enumerate(zip(battery_kw, dispatches, strict=True)):
            if power_kw > 0 and dispatch.surplus_kw > ROUNDING_KW:
                wasteful, now = True, self._conditions[row]
                dumped_kw = max(dumped_kw, min(power_kw, dispatch.surplus_kw - now.wind_kw - now.pv_kw))
                self._room_kw[row] = max(0.0, power_kw - dispatch.surplus_kw)
        if dumped_kw > ROUNDING_KW:
            self._cap_kw = min(self._cap_kw, max(battery_kw)) - dumped_kw
        return wasteful


def _level_kw(rooms_kw: list[float], total_kw: float) -> float:
    """The level at which periods with these rooms, smallest first, add up to the total."""
    for filled, room_kw in enumerate(rooms_kw):
        if (level_kw := total_kw / (len(rooms_kw) - filled)) <= room_kw:
            return max(0.0, level_kw)
        total_kw -= room_kw
    return max(rooms_kw, default=0.0)
