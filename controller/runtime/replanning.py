"""Keeps the plan fresh: on the strategy's own timing, and whenever the plant changes under it."""

from controller.control.decision import Concern
from controller.control.memory import Memory
from controller.control.plan import Plan
from controller.control.snapshot import Snapshot
from controller.control.step import remember
from controller.planning.past import Past
from controller.planning.request import PlanRequest
from controller.planning.rolling import timing_of
from controller.runtime.planner_process import PlannerError, PlannerProcess
from controller.series.feeds import Feeds
from controller.site.model import Site

RETRY_S = 60.0


class Replanning:
    def __init__(self, site: Site, feeds: Feeds) -> None:
        self._site, self._feeds = site, feeds
        self.process = PlannerProcess(site.planning.deadline_s)
        self.past = Past(site.control.cycle_s)
        self.plan: Plan | None = None
        self.planned_at_s: float | None = None
        self.concern: Concern | None = None
        self._strategy = site.control.strategy
        self._planned_for: object = None
        self._retry_at_s: float | None = None
        self._generation = 0

    def follow(self, snapshot: Snapshot) -> None:
        """Call it with each snapshot, before the step. One strategy's plan is no advice to another."""
        self.past.add(snapshot)
        if (strategy := snapshot.orders.strategy or self._site.control.strategy) != self._strategy:
            self._strategy = strategy
            self.discard()

    def discard(self) -> None:
        self.plan = self._planned_for = self._retry_at_s = self.concern = None
        self._generation += 1

    async def replan_if_due(self, snapshot: Snapshot, memory: Memory) -> None:
        timing, utc_s = timing_of(self._site, self._strategy), snapshot.utc_s
        if timing is None or snapshot.load_kw is None:
            return
        prices = self._feeds.prices(utc_s) if self.plan is None else None
        occasion = (utc_s // timing.replan_s, self._circumstances(snapshot, memory), prices and prices.end_s)
        if self._retry_at_s is not None:
            if snapshot.monotonic_s < self._retry_at_s:
                return
        elif occasion == self._planned_for:
            return
        generation, feeds = self._generation, self._feeds
        known = remember(self._site, memory, snapshot)
        self.past.hear(utc_s, forecast := feeds.forecast(utc_s))
        request = PlanRequest(
            self._site, snapshot, known, self.past.series(), forecast, feeds.prices(utc_s), self.plan
        )
        try:
            plan = await self.process.plan(request)
        except PlannerError as error:
            self.concern = Concern(
                "plan.failed", "", f"{error}; running on the last plan, then on safe rules"
            )
            self._retry_at_s = snapshot.monotonic_s + RETRY_S
            return
        if generation == self._generation:
            self.concern = self._retry_at_s = None
            self._planned_for = (*occasion[:2], None) if plan else occasion
            if plan is not None:
                self.plan, self.planned_at_s = plan, snapshot.monotonic_s

    def _circumstances(self, snapshot: Snapshot, memory: Memory) -> object:
        """What a plan takes for granted, besides the forecast."""
        usable = [genset is not None and genset.ready for genset in snapshot.gensets]
        locked = [
            index for index, track in enumerate(memory.tracks) if track and track.locked_until_s is not None
        ]
        return snapshot.missing, snapshot.orders, usable, locked
