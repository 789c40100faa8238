"""The checks that every device must pass to be trusted."""

import math
from typing import Generic, TypeVar

from controller.control.decision import Concern
from controller.runtime.channels import Reading, Sample
from controller.runtime.timers import Debounce
from controller.site.model import Site
from controller.site.wiring import Wire
from drivers.points import Value

R = TypeVar("R", bound=Reading)
Fault = tuple[str, str]  # an alarm's code and its detail

PLAUSIBLE_SHARE = 1.3
# A device that failed must be well for this long before it counts again.
PROBATION_S = 5.0
NOT_IN_FORCE_S = 4.0
DECISIVE = {"device.silent", "device.changed", "device.no_watchdog"}


class Monitor(Generic[R]):
    """After `judge`, `reading` is the device's reading if it can be trusted, and None if not."""

    lowest_share = -PLAUSIBLE_SHARE
    is_commanded = True

    def __init__(self, site: Site, wire: Wire) -> None:
        self.site, self.name, self.rated_kw = site, wire.name, wire.setup.rated_kw
        self._needs_watchdog = self.is_commanded and not wire.config.accept_no_watchdog
        self.reading: R | None = None
        self.concern: Concern | None = None
        self.may_write = False
        self._good: R | None = None
        self._good_at_s = -math.inf
        self._identity: tuple[Value, ...] | None = None
        self._heartbeat: tuple[float | None, float] = (None, -math.inf)
        self._doubted, self._disobeys = Debounce(0.0, PROBATION_S), Debounce(NOT_IN_FORCE_S)
        self._was_trusted = False

    def judge(self, sample: Sample, now_s: float) -> None:
        fault = self._fault(sample, now_s)
        # One cause shows as several faults. The first stands, unless the device has gone or changed since.
        if fault is not None and (self.concern is None or DECISIVE & {fault[0], self.concern.code}):
            self.concern = Concern(fault[0], self.name, fault[1])
        doubted = self._doubted.update(fault is not None, now_s) if self._was_trusted else fault is not None
        if not doubted:
            self.concern, self._was_trusted = None, True
        self.reading = None if doubted else self._good

    def unreadable(self, reading: R) -> Fault | None:
        """What is wrong with this one reading, if anything."""
        if reading.power_kw is None:
            return "device.implausible", "gives no value for its power"
        if not self.lowest_share * self.rated_kw <= reading.power_kw <= PLAUSIBLE_SHARE * self.rated_kw:
            detail = f"reads {reading.power_kw:,.0f} kW against a rating of {self.rated_kw:,.0f} kW"
            return "device.implausible", detail
        return None

    def misbehaviour(self, reading: R, now_s: float) -> Fault | None:
        """What is wrong with the device, given a fresh and plausible reading."""
        return None

    def forget(self) -> None:
        """The device has been out of sight, so what it was last told no longer says what it should do."""

    def _fault(self, sample: Sample, now_s: float) -> Fault | None:
        stale_after_s = self.site.control.stale_after_s
        reading: R | None = sample.reading  # type: ignore[assignment]
        if reading is None or now_s - sample.at_s > stale_after_s:
            self.forget()
            return "device.silent", f"is silent: {sample.error or 'no answer yet'}"
        if unfit := self._unfit(reading):
            self.may_write = False
            return unfit
        self.may_write = True
        heartbeat = reading.health.heartbeat
        if heartbeat is None or heartbeat != self._heartbeat[0]:
            self._heartbeat = heartbeat, sample.at_s
        if sample.at_s - self._heartbeat[1] > max(stale_after_s, 2.5):
            return "device.frozen", "answers, but its heartbeat has stopped"
        # One bad reading is ridden out on the last good one, for as long as that is fresh.
        if (unreadable := self.unreadable(reading)) is None:
            self._good, self._good_at_s = reading, sample.at_s
        if self._good is None or now_s - self._good_at_s > stale_after_s:
            return unreadable
        misbehaviour = self.misbehaviour(self._good, now_s)
        point = self._good.health.not_in_force
        # A write that does not hold explains why the device strays, so it is named without the usual wait.
        if self._disobeys.update(bool(point or sample.write_error), now_s) or (point and misbehaviour):
            return (
                "device.not_in_force",
                sample.write_error or f"takes our writes, but {point} does not hold them",
            )
        return misbehaviour

    def _unfit(self, reading: R) -> Fault | None:
        """Reasons not to write to the device at all."""
        identity = reading.health.identity
        # A booting device may leave some of its texts blank, which is no change.
        known = tuple([was or now for was, now in zip(self._identity or identity, identity, strict=True)])
        if any(now and now != was for was, now in zip(known, identity, strict=True)):
            was, now = (" ".join(str(part) for part in parts if part) for parts in (known, identity))
            return "device.changed", f"was {was!r} and is now {now!r}"
        self._identity = known
        if self._needs_watchdog and not reading.health.has_watchdog:
            return "device.no_watchdog", "implements no watchdog, and the site file does not accept that"
        return None
