"""Which gensets should run. The strategy makes a wish; the measured reserve has the last word."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from controller.control.diesel_off import permission
from controller.control.diesel_off.records import DieselOff, Why
from controller.control.memory import CARRYING, COMING, LEAVING, Phase, Track
from controller.control.reasons import Reason
from controller.control.reserve import TOLERANCE_KW
from controller.control.situation import Situation, fleet_of_units
from controller.control.snapshot import Engine

SETTLE_S = 10.0


class Wish(NamedTuple):
    online: tuple[int, ...] | None = None  # how many of each kind; None asks for as few as hold the reserve
    reason: Reason = Reason.FOLLOW_PLAN
    margin_kw: float = 0.0  # reserve to hold beyond the rule
    discharge_kw: float = 0.0  # battery power that the gensets may count on


def planned_gensets(now: Situation) -> Wish:
    """The plan's gensets for now, and those that must start now to be there in time."""
    plan, site, utc_s = now.plan, now.site, now.snapshot.utc_s
    if plan is None or not plan.online:
        return Wish()
    period, cycle_s = plan.period(utc_s), site.control.cycle_s
    online = []
    for kind, spec in enumerate(site.gensets.values()):
        ready = plan.period(utc_s + math.floor(spec.start_s / cycle_s + 0.5) * cycle_s)
        online.append(max([counts[kind] for counts in plan.online[period : ready + 1]]))
    return Wish(tuple(online))


def planned_gensets_and_discharge(now: Situation) -> Wish:
    """For a strategy that follows the plan's power too, so that its discharge lets a genset stop."""
    if now.plan is None:
        return Wish()
    discharge_kw = max(0.0, now.plan.battery_kw[now.plan.period(now.snapshot.utc_s)])
    return planned_gensets(now)._replace(discharge_kw=discharge_kw)


class Commitment:
    """Works out, for one cycle, the units wanted and the reason for each start and stop."""

    def __init__(self, now: Situation, wish: Wish) -> None:
        self._now, self._wish = now, wish
        self.reasons: dict[int, Reason] = {}
        self._online: set[int] = set()
        self._running: set[int] = set()
        self._idle: set[int] = set()
        self._resting: set[int] = set()
        self._opening: set[int] = (
            set()
        )  # on their way off the bus, and called back only to keep the lights on
        self._bound: set[int] = set()
        self._barred: set[int] = set()
        self._run_s: dict[int, float] = {}
        for index, track in enumerate(now.memory.tracks):
            if track is not None:
                self._classify(index, track)

    @cached_property
    def hindrance(self) -> DieselOff | None:
        """Where every genset may stop, what stands in the way of that now."""
        return permission.hindrance(self._now, is_entering=bool(self._online))

    def diesel_off(self, wanted: set[int]) -> DieselOff:
        """Why a genset is wanted, or that none is."""
        if not wanted or self.hindrance:
            return self.hindrance or DieselOff(Why.OFF)
        units = self._now.site.units
        for index in sorted(wanted & self._bound):
            is_kept = self.reasons.get(index) in (Reason.MUST_RUN, Reason.ORDER)
            return DieselOff(Why.MUST_RUN if is_kept else Why.MIN_UP, units[index].name)
        return DieselOff(Why.MIN_UP if self._is_settling() else Why.DOES_NOT_PAY)

    def wanted(self) -> set[int]:
        back = self._called_back()
        self._bound |= back
        self._running |= back
        wanted = self._bound | (
            self._as_few_as_possible() if self._wish.online is None else self._as_wished()
        )
        self._add_for_reserve(wanted)
        if (starting := wanted - self._running) and self._margin_kw(self._running) < 0:
            for index in starting:  # the plan may want it too, but this is the reason that matters
                if self.reasons.get(index) is Reason.FOLLOW_PLAN:
                    self.reasons[index] = Reason.RESERVE_SHORT
        if wanted == self._online:
            self._share_hours(wanted)
        return wanted | self._not_yet_replaced(wanted)

    def running(self) -> set[int]:
        """The units that are online or starting, and those that have not yet left the bus."""
        tracks = self._now.memory.tracks
        unloading = {i for i in self._idle if (track := tracks[i]) and track.phase is Phase.UNLOADING}
        staying = unloading | (set() if self._online else self._opening)
        self.reasons |= dict.fromkeys(staying, Reason.SAFE_STATE)
        return self._online | self._running | staying

    def all_that_help(self, load_kw: float | None) -> set[int]:
        """Those, and every other whose minimum the load has room for. With no load known, that is all."""
        now, wanted = self._now, self.running()
        units = now.site.units
        # A unit that is not ours to command may be on the bus all the same.
        counted = wanted | {
            i for i, track in enumerate(now.memory.tracks) if track and track.phase in CARRYING
        }
        warm = self._soonest(self._idle)
        for index in sorted(
            self._idle | self._resting, key=lambda i: (i not in warm, units[i].spec.start_s, i)
        ):
            least_kw = sum([units[other].spec.min_kw for other in (*counted, index)])
            if load_kw is None or len(counted) < max(1, now.site.island.min_online) or least_kw <= load_kw:
                wanted.add(index)
                counted.add(index)
                self.reasons[index] = Reason.SAFE_STATE
        return wanted

    def choices(self) -> tuple[tuple[int, ...], list[range]]:
        """For each kind: how many units run or are starting, and how many may be wished for."""
        kinds, free = self._now.site.kinds, self._running | self._idle
        return tuple([len(self._running.intersection(units)) for units in kinds]), [
            range(len(self._bound.intersection(units)), len(free.intersection(units)) + 1) for units in kinds
        ]

    def _classify(self, index: int, track: Track) -> None:
        snapshot, unit = self._now.snapshot, self._now.site.units[index]
        genset, spec, phase = snapshot.gensets[index], unit.spec, track.phase
        if genset is None or not genset.ready:
            return
        self._run_s[index] = genset.run_s
        unchanged_s = track.unchanged_s(snapshot.monotonic_s)
        if phase in CARRYING:
            self._online.add(index)
        if unit.name in snapshot.orders.out_of_service:
            self._barred.add(index)
            self.reasons[index] = Reason.ORDER
            if phase in LEAVING:
                self._opening.add(index)
            return
        if phase in CARRYING or phase in COMING:
            self._running.add(index)
            # A start is seen through, so that a flickering need does not wear out the starter.
            if phase in COMING or unchanged_s < spec.min_up_s:
                self._bound.add(index)
        elif track.locked_until_s is not None:
            return
        elif phase is Phase.OPENING:
            self._opening.add(index)
            return
        elif phase is Phase.UNLOADING or unchanged_s + self._least_start_s(index, phase) >= spec.min_down_s:
            self._idle.add(index)
        else:
            self._resting.add(index)
            return
        if spec.must_run or unit.name in snapshot.orders.keep_on:
            self._bound.add(index)
            self.reasons[index] = Reason.MUST_RUN if spec.must_run else Reason.ORDER

    def _least_start_s(self, index: int, phase: Phase) -> float:
        site = self._now.site
        cycles = site.units[index].spec.start_s // site.control.cycle_s
        return cycles * site.control.cycle_s if phase is Phase.STOPPED else 0.0

    def _margin_kw(self, units: Iterable[int]) -> float:
        now, fleet = self._now, fleet_of_units(self._now.site, units)
        if len(fleet.curves) < now.site.island.min_online:
            return -math.inf
        if not fleet.curves:
            return -math.inf if self.hindrance else math.inf
        margin_kw = now.reserve(fleet).margin_kw
        if self._wish.discharge_kw > 0:
            discharge_kw = min(self._wish.discharge_kw, now.bank.discharge_kw)
            margin_kw = max(margin_kw, now.reserve(fleet, discharge_kw).margin_kw)
        margin_kw -= now.snapshot.shed_kw
        return margin_kw + TOLERANCE_KW - now.site.island.start_margin_kw - self._wish.margin_kw

    def _cost_per_h(self, units: Iterable[int]) -> float:
        return fleet_of_units(self._now.site, units).cost_per_h(self._now.conditions.net_kw)

    def _as_wished(self) -> set[int]:
        assert self._wish.online is not None
        wanted: set[int] = set()
        for units, count in zip(self._now.site.kinds, self._wish.online, strict=True):
            choice = [index for index in units if index in self._running or index in self._idle]
            first = self._soonest(self._idle.intersection(units))
            choice.sort(
                key=lambda i: (i not in self._bound, i not in self._running, i not in first, self._run_s[i])
            )
            for index in choice[:count]:
                wanted.add(index)
                self.reasons.setdefault(index, self._wish.reason)
        return wanted

    def _as_few_as_possible(self) -> set[int]:
        """The running units, less one if it can be spared."""
        running, island = self._running, self._now.site.island
        if len(running) <= island.min_online or (len(running) == 1 and not permission.pays(self._now)):
            return running
        spare = [i for i in running - self._bound if self._margin_kw(running - {i}) >= island.stop_margin_kw]
        # A fleet below the load would only drain the battery until the unit had to start again.
        site, net_kw = self._now.site, self._now.conditions.net_kw
        spare = [
            i for i in spare if len(running) == 1 or fleet_of_units(site, running - {i}).max_kw >= net_kw
        ]
        if not spare:
            return running
        return running - {min(spare, key=lambda i: (self._cost_per_h(running - {i}), -self._run_s[i], -i))}

    def _add_for_reserve(self, wanted: set[int]) -> None:
        now = self._now
        while self._margin_kw(wanted) < 0:
            choice = (self._running - wanted) or self._soonest(self._idle - wanted)
            if not choice and self._cannot_carry(wanted):
                choice = self._resting - wanted  # a rest is cut short only to keep the lights on
            if not choice:
                return
            margins = {index: self._margin_kw(wanted | {index}) for index in choice}
            enough = [index for index in choice if margins[index] >= 0]
            if enough:
                added = min(
                    enough, key=lambda i: (round(self._cost_per_h(wanted | {i}), 6), self._run_s[i], i)
                )
            else:
                added = min(
                    choice, key=lambda i: (-margins[i], now.site.units[i].curve.min_kw, self._run_s[i], i)
                )
            wanted.add(added)
            self.reasons[added] = Reason.RESERVE_SHORT

    def _soonest(self, idle: set[int]) -> set[int]:
        """A unit that is still on the bus or still turning is back long before another could start."""
        return {i for i in idle if self._phase(i) in (Phase.UNLOADING, Phase.COOLING)} or idle

    def _phase(self, index: int) -> Phase | None:
        """A unit that sequences itself does its cooling after it has been told to stop."""
        now = self._now
        track, genset = now.memory.tracks[index], now.snapshot.gensets[index]
        if track is None or track.phase is not Phase.STOPPING:
            return track and track.phase
        is_turning = genset is not None and genset.engine is Engine.RUNNING
        return (
            Phase.COOLING
            if is_turning and now.site.units[index].spec.sequenced_by == "genset"
            else track.phase
        )

    def _called_back(self) -> set[int]:
        """A unit that is leaving comes back, before another starts, if those online need it."""
        back: set[int] = set()
        leaving = {index: self._phase(index) for index in sorted(self._idle | self._resting | self._opening)}
        for phase in (Phase.UNLOADING, Phase.OPENING, Phase.COOLING):
            for index, its_phase in leaving.items():
                if its_phase is not phase:
                    continue
                online = self._online | back
                is_free = phase is Phase.UNLOADING and index not in self._opening
                if self._margin_kw(online) < 0 if is_free else self._cannot_carry(online):
                    back.add(index)
                    self.reasons[index] = Reason.RESERVE_SHORT
        return back

    def _cannot_carry(self, units: set[int]) -> bool:
        now = self._now
        if now.site.may_stop_all and not units:
            return self.hindrance is not None
        needed_kw = now.conditions.net_kw + now.snapshot.unseen_kw + now.snapshot.shed_kw
        # With the reserve whole, load above their rating is the battery's by choice.
        is_over = needed_kw > fleet_of_units(now.site, units).max_kw and self._margin_kw(units) < 0
        return len(units) < now.site.island.min_online or is_over

    def _share_hours(self, wanted: set[int]) -> None:
        """Start the twin of a unit that has run far longer; that one then leaves as the spare."""
        site, run_s = self._now.site, self._run_s
        if not self._idle or max(run_s.values()) - min(run_s.values()) <= site.island.rotate_after_s:
            return
        for index in sorted(self._idle, key=run_s.__getitem__):
            for twin in site.kinds[site.units[index].kind]:
                tired = twin in wanted and run_s[twin] - run_s[index] > site.island.rotate_after_s
                if tired and twin not in self._bound:
                    wanted.add(index)
                    self.reasons[index] = Reason.SHARE_HOURS
                    return

    def _is_settling(self) -> bool:
        """Whether a unit has only just taken load, or just been called back from unloading."""
        now = self._now
        since_s = now.snapshot.monotonic_s + now.site.control.cycle_s / 2 - SETTLE_S
        return any(
            track.phase is Phase.LOADING or (track.since_s > since_s and track.reason is not Reason.AS_FOUND)
            for track in now.memory.tracks
            if track is not None and track.phase in CARRYING
        )

    def _not_yet_replaced(self, wanted: set[int]) -> set[int]:
        """Unwanted units stay until those that are online hold the reserve without them."""
        if self._online <= wanted or self._now.memory.frequency.side < 0 or self._is_settling():
            return self._online - wanted
        staying = set(self._online)
        for index in sorted(self._online - wanted, key=lambda i: (i not in self._barred, -self._run_s[i], i)):
            if self._margin_kw(staying - {index}) >= self._now.site.island.stop_margin_kw:
                staying.remove(index)
                spared = Reason.NOT_NEEDED if staying else Reason.DIESEL_OFF
                self.reasons[index] = Reason.ORDER if index in self._barred else spared
        return staying - wanted
