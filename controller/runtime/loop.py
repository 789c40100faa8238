"""The control loop: sense, decide, act, and tell those who watch."""

import asyncio
import time
from collections.abc import Callable

from controller.control.commands import commands_of
from controller.control.decision import Concern, Decision
from controller.control.memory import Memory, lasting
from controller.control.modes import Mode
from controller.control.snapshot import Orders, Snapshot
from controller.control.step import step
from controller.control.trust.assess import Assessment, Trust, assess
from controller.control.trust.park import ParkTrust
from controller.control.trust.samples import Sample
from controller.runtime.channels import Channels
from controller.runtime.cycle import Cycle
from controller.runtime.genset_wear import GensetWear
from controller.runtime.replanning import Replanning
from controller.runtime.ticker import Ticker
from controller.runtime.time_sync import TimedFeeds
from controller.series.feeds import Feeds
from controller.series.import_prices import import_price_at
from controller.site.model import Site
from controller.site.wiring import Wire

POLL_SHARE_OF_CYCLE = 0.4
CLOCK_STEP_S = 2.0
# A box with no battery for its clock boots into 1970.
EARLIEST_TRUSTED_UTC_S = 946_684_800.0


class Controller:
    """Make it inside a running event loop. With `shadow` it decides as usual and writes nothing."""

    def __init__(
        self,
        site: Site,
        wires: list[Wire],
        feeds: Feeds,
        utc: Callable[[], float] = time.time,
        shadow: bool = False,
        clock_doubt: Callable[[], str | None] = lambda: None,
    ) -> None:
        self.site, self.feeds, self.utc, self.shadow = site, TimedFeeds(feeds), utc, shadow
        self.channels, self.ticker = Channels(wires), Ticker(site.control.cycle_s)
        self.replanning = Replanning(site, self.feeds)
        self.memory = Memory()
        self.snapshot: Snapshot | None = None
        self.orders: Callable[[], Orders] = Orders
        # Each of these is called in every cycle, and must return at once.
        self.observers: list[Callable[[Cycle], None]] = []
        # What holds outside the step, by whoever reports it.
        self.standing: dict[str, list[Concern]] = {}
        self._trust = Trust()
        # What the last snapshot was made from, and with what result.
        self._sensed: tuple[Trust, dict[str, Sample], Assessment] | None = None
        self._wear = GensetWear(site)
        self._passing: list[Concern] = []
        self._clock_offset_s: float | None = None
        self._clock_step_s = 0.0
        self._was_shadow = False
        self._ask_clock_doubt = clock_doubt
        self._clock_doubt: str | None = None

    async def run(self) -> None:
        """Until cancelled. An error outside the step ends it, so that the watchdogs and systemd take over."""
        while True:
            lost = self.ticker.lost
            await self.ticker.wait()
            if self.ticker.lost > lost:
                detail = f"the loop was held up and lost {self.ticker.lost - lost} cycles"
                self._passing.append(Concern("control.cycles_lost", "", detail))
            await self.sense()
            self.act()

    async def sense(self) -> Snapshot:
        control = self.site.control
        samples = await self.channels.poll(POLL_SHARE_OF_CYCLE * min(control.cycle_s, control.stale_after_s))
        now_s, utc_s = round(asyncio.get_running_loop().time(), 3), round(self.utc(), 3)
        self._watch_clock(utc_s - now_s)
        orders = self.orders()
        assessment = assess(self.site, self._trust, samples, utc_s, now_s, orders.out_of_service)
        self._sensed, self._trust = (self._trust, samples, assessment), assessment.trust
        self.snapshot = assessment.snapshot._replace(
            price_per_mwh=self.feeds.price_at(utc_s),
            import_price_per_mwh=import_price_at(self.site, self.feeds.prices(utc_s), utc_s),
            reserve_order_kw=self.feeds.reserve_order_at(utc_s),
            orders=orders,
            is_shadow=self.shadow or orders.by_hand,
        )
        if utc_s >= EARLIEST_TRUSTED_UTC_S:
            self.replanning.follow(self.snapshot)
        return self.snapshot

    def act(self) -> Cycle:
        """Decide on the last snapshot, and start the writes."""
        snapshot, plan, memory = self.snapshot, self.replanning.plan, self.memory
        assert snapshot is not None
        if self._was_shadow and not snapshot.is_shadow:
            # What it remembers having commanded was never sent, so it takes the plant as found.
            memory = lasting(memory)
        self._was_shadow = snapshot.is_shadow
        trust, samples, assessment = self._sensed or (None, None, Assessment(self._trust, snapshot))
        decision = step(self.site, plan, memory, snapshot)
        sent = {} if snapshot.is_shadow else commands_of(self.site, decision, assessment.barred)
        for name, command in sent.items():
            self.channels[name].send(*command)
        self.memory, self._trust = decision.memory, self._trust._replace(told=sent)
        self._wear.note(snapshot)
        concerns = self._concerns(assessment, decision)
        cycle = Cycle(
            plan,
            memory,
            snapshot,
            decision,
            sent,
            concerns,
            self._clock_step_s,
            trust,
            samples,
            assessment.verdicts,
        )
        self._passing, self._clock_step_s = [], 0.0
        for observer in self.observers:
            try:
                observer(cycle)
            except Exception as error:
                self._crashed(getattr(observer, "__qualname__", type(observer).__name__), error)
        return cycle

    @property
    def dark(self) -> list[str]:
        """The PV inverters that have gone to sleep for the night."""
        pairs = zip(self.site.device_names("pv"), self._trust.pv_inverters, strict=False)
        return [name for name, trust in pairs if trust.was_dark]

    @dark.setter
    def dark(self, names: list[str]) -> None:
        trusts = [ParkTrust(was_dark=name in names) for name in self.site.device_names("pv")]
        self._trust = self._trust._replace(pv_inverters=tuple(trusts))

    async def replan(self) -> None:
        """A slow job. It returns at once unless a new plan is due."""
        if self.snapshot is not None and self.snapshot.utc_s >= EARLIEST_TRUSTED_UTC_S:
            await self.replanning.replan_if_due(self.snapshot, self.memory)

    async def close(self) -> None:
        """Set-points stay as they are, so a quick restart moves no power; the watchdogs see to the rest."""
        await self.channels.close()
        self.replanning.process.close()

    def _watch_clock(self, offset_s: float) -> None:
        if self._clock_offset_s is not None and abs(offset_s - self._clock_offset_s) > CLOCK_STEP_S:
            self._clock_step_s = offset_s - self._clock_offset_s
            self.replanning.discard()
        self._clock_offset_s, self._clock_doubt = offset_s, self._ask_clock_doubt()
        if self.feeds.are_withheld != bool(self._clock_doubt):
            self.feeds.are_withheld = bool(self._clock_doubt)
            self.replanning.discard()

    def _crashed(self, name: str, error: Exception) -> None:
        self._passing.append(Concern("control.task_crashed", name, f"raised {error!r}"))

    def _concerns(self, assessment: Assessment, decision: Decision) -> tuple[Concern, ...]:
        concerns = [*decision.concerns, *self._passing]
        if decision.memory.mode is not Mode.STARTING:
            concerns += [*assessment.concerns, *self._wear.concerns, *self.channels.concerns]
        if decision.memory.mode is Mode.SAFE:
            concerns.append(Concern("control.safe_state", "", "the balance of power is unknown"))
        if assessment.snapshot.utc_s < EARLIEST_TRUSTED_UTC_S:
            concerns.append(
                Concern("clock.untrusted", "", "the clock has not been set; running without a plan")
            )
        elif self._clock_doubt:
            detail = f"{self._clock_doubt}; prices, forecasts and reserve orders are set aside"
            concerns.append(Concern("clock.untrusted", "", detail))
        if self.snapshot and self.snapshot.orders.by_hand:
            detail = "the plant is run by hand: the controller watches it, and sends nothing"
            concerns.append(Concern("control.by_hand", "", detail))
        if self.replanning.concern:
            concerns.append(self.replanning.concern)
        return (*concerns, *(concern for standing in self.standing.values() for concern in standing))
