"""Follows a run, notes what the judge needs, and ends it once nothing more can be learnt."""

import math
from enum import IntEnum
from typing import NamedTuple

from controller.control.modes import Mode
from controller.runtime.cycle import Cycle
from sim_hw.explore.case import SETTLED_S, Case, end_of
from sim_hw.explore.recovery import HELD_S, recovered_by_s
from sim_hw.plant.plant import Plant

# A run with no event lasts this long.
CALM_S = 70.0
# Longer than a genset bears an overload.
AFTER_BLOW_S = 20.0
AFTER_HARM_S = 20.0
QUIET_S = 8.0
QUIET_FREQUENCY_SHARE = 0.005
# After its last event, for a run whose recovery is not judged.
LONGEST_WAIT_S = 45.0


class Harm(IntEnum):
    NONE = 0
    SOME = 1  # load is shed, or a genset trips by its own protection
    BLACKOUT = 2


class Before(NamedTuple):
    """The plant, and what the controller showed of it, just before a run's first blow."""

    reserve_held: bool
    down_reserve_held: bool
    online: tuple[str, ...]
    load_kw: float
    wind_kw: float
    charging: tuple[str, ...]


class Watch:
    def __init__(self, case: Case, until_s: float | None = None) -> None:
        """With `until_s`, only a blackout ends the run sooner."""
        self.harm, self.harm_s, self.worst_s = Harm.NONE, math.inf, math.inf
        self.before: Before | None = None
        self._blow_s = min([blow.at_s for blow in case.blows], default=math.inf)
        self._tripped_by_us = {name: e.at_s for e in case.events if e.do == "trip" for name in e.device}
        self._lacking = set(case.lacking)
        self._struck: set[str] = set()
        self._quiet_since_s, self._is_fixed = 0.0, until_s is not None
        last_s = max(map(end_of, case.events), default=0.0)
        self._least_s = max([last_s + QUIET_S, *(b.at_s + b.over_s + AFTER_BLOW_S for b in case.blows)])
        self.duration_s = max(self._least_s, last_s + LONGEST_WAIT_S)
        if (by_s := recovered_by_s(case)) is not None:
            self.duration_s = by_s + HELD_S
        if not case.events:
            self._least_s = self.duration_s = CALM_S + (SETTLED_S if case.lead_in else 0.0)
        if until_s is not None:
            self._least_s = self.duration_s = until_s

    @property
    def scripted_trips(self) -> int:
        return len(self._struck)

    def __call__(self, seconds: float, plant: Plant, cycle: Cycle | None) -> bool:
        if self._blow_s - 1 < seconds < self._blow_s and cycle:
            self.before = _before(plant, cycle)
        if (harm := self._harm(seconds, plant)) > self.harm:
            self.harm, self.harm_s, self.worst_s = harm, min(self.harm_s, seconds), seconds
        if self.harm is Harm.BLACKOUT:
            return seconds >= self.worst_s + 2
        if self.harm:
            return not self._is_fixed and seconds >= self.harm_s + AFTER_HARM_S
        if not _is_quiet(plant, cycle, self._lacking):
            self._quiet_since_s = seconds
        return seconds >= max(self._least_s, self._quiet_since_s + QUIET_S)

    def _harm(self, seconds: float, plant: Plant) -> Harm:
        if plant.site.grid:
            return Harm.NONE
        if not plant.frequency_hz:
            return Harm.BLACKOUT
        own_trips = False
        for genset in plant.gensets:
            if genset.trips and self._tripped_by_us.get(genset.name, math.inf) < seconds:
                self._struck.add(genset.name)
            elif genset.trips:
                own_trips = True
        struck = [each for each in plant.feeders if self._tripped_by_us.get(each.name, math.inf) < seconds]
        cut_kw = (1 + 1e-9) * plant.conditions.load_kw * sum([feeder.share for feeder in struck])
        return Harm.SOME if own_trips or plant.unserved_kw > cut_kw else Harm.NONE


def _is_quiet(plant: Plant, cycle: Cycle | None, lacking: set[str]) -> bool:
    if cycle is None or not lacking.issuperset(cycle.snapshot.missing):
        return False
    if cycle.decision.memory.mode not in (Mode.NORMAL, Mode.DEGRADED if lacking else None):
        return False
    if plant.site.grid:
        return plant.export_kw <= 1.001 * plant.site.grid.export_limit_kw
    if abs(plant.frequency_hz / plant.site.frequency_hz - 1) > QUIET_FREQUENCY_SHARE:
        return False
    return all(0 <= genset.power_kw <= 1.02 * genset.spec.max_kw for genset in plant.gensets)


def _before(plant: Plant, cycle: Cycle) -> Before:
    up, down = cycle.decision.reserve, cycle.decision.down_reserve
    return Before(
        up is not None and up.margin_kw >= 0,
        down is not None and down.margin_kw >= 0,
        tuple(genset.name for genset in plant.online),
        plant.conditions.load_kw,
        plant.wind.power_kw,
        tuple(inverter.name for inverter in plant.inverters if inverter.power_kw < 0),
    )
