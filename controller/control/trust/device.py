"""The checks that every device must pass, and its way back after it has failed one."""

from typing import NamedTuple

from controller.control.commands import Command
from controller.control.timers import has_lasted, since
from controller.control.trust.samples import Fault, Loss, Sample, Verdict
from controller.site.model import Site
from drivers.readings import Reading

PLAUSIBLE_SHARE = 1.3
# A device that failed must be well for this long before it counts again.
PROBATION_S = 5.0
NOT_IN_FORCE_S = 4.0
LONGEST_WAIT_S = 10.0
DISOBEDIENT = frozenset({"device.not_in_force", "device.not_following"})
# With any of these it is not written to.
BARRING = frozenset({"device.silent", "device.changed", "device.no_watchdog"})


class DeviceTrust(NamedTuple):
    good: Reading | None = None  # the last reading that made sense
    good_at_s: float = 0.0
    identity: tuple[str | None, ...] = ()
    heartbeat: float | None = None
    beat_at_s: float = 0.0
    unheeded_since_s: float | None = None
    doubt: Fault | None = None
    doubted_since_s: float | None = None
    well_since_s: float | None = None
    was_trusted: bool = False


class Case(NamedTuple):
    """One device in one cycle."""

    site: Site
    name: str
    sample: Sample
    now_s: float
    last_s: float  # of the cycle before
    told: Command | None  # in that cycle

    @property
    def rated_kw(self) -> float:
        return self.site.ratings_kw[self.name]

    @property
    def elapsed_s(self) -> float:
        return self.now_s - self.last_s

    @property
    def fresh(self) -> Reading | None:
        sample, control = self.sample, self.site.control
        # A reply that missed the last cycle's wait is the newest that a slow cycle can have.
        is_newest = sample.error is None and sample.at_s > self.last_s and control.cycle_s <= LONGEST_WAIT_S
        return sample.reading if is_newest or self.now_s - sample.at_s <= control.stale_after_s else None


class Heard(NamedTuple):
    trust: DeviceTrust
    reading: Reading | None  # to go by: this one, or the last good one
    fault: Fault | None = None  # why there is none
    set_aside: Fault | None = None


def out_of_range(
    case: Case, power_kw: float | None, low: float, high: float = PLAUSIBLE_SHARE
) -> Fault | None:
    """`low` and `high` are shares of the rating."""
    if power_kw is None:
        return "device.implausible", "gives no value for its power"
    if not low * case.rated_kw <= power_kw <= high * case.rated_kw:
        return "device.implausible", f"reads {power_kw:,.0f} kW against a rating of {case.rated_kw:,.0f} kW"
    return None


def hear(case: Case, trust: DeviceTrust, nonsense: Fault | None) -> Heard:
    """`nonsense` is what the device's role finds wrong with the fresh reading, taken alone."""
    reading, sample, stale_after_s = case.fresh, case.sample, case.site.control.stale_after_s
    if reading is None:
        return Heard(trust, None, ("device.silent", f"is silent: {sample.error or 'no answer yet'}"))
    health, identity = reading.health, trust.identity
    if health.identity != identity:
        # A booting device may leave some of its texts blank, which is no change.
        pairs = list(zip(identity or health.identity, health.identity, strict=True))
        if any(was and now and was != now for was, now in pairs):
            was, now = (" ".join(filter(None, parts)) for parts in (identity, health.identity))
            return Heard(trust, None, ("device.changed", f"was {was!r} and is now {now!r}"))
        identity = tuple([was or now for was, now in pairs])
    if not health.has_watchdog and case.site.devices[case.name].needs_watchdog:
        detail = "implements no watchdog, and the site file does not accept that"
        return Heard(trust, None, ("device.no_watchdog", detail))
    beat_at_s = (
        sample.at_s if health.heartbeat is None or health.heartbeat != trust.heartbeat else trust.beat_at_s
    )
    if health.is_blank and reading.role != "meter":
        nonsense = "device.implausible", "shows nothing but zeros"
    is_frozen = sample.at_s - beat_at_s > max(stale_after_s, 2.5)
    good, good_at_s = (trust.good, trust.good_at_s) if nonsense or is_frozen else (reading, sample.at_s)
    trust = DeviceTrust(good, good_at_s, identity, health.heartbeat, beat_at_s, *trust[5:])
    if is_frozen:
        return Heard(trust, None, ("device.frozen", "answers, but its heartbeat has stopped"))
    # One bad reading is ridden out on the last good one, for as long as that is fresh.
    if nonsense and (good is None or case.now_s - good_at_s > stale_after_s):
        return Heard(trust, None, nonsense)
    return Heard(trust, good, None, nonsense)


def conclude(case: Case, heard: Heard, misbehaviour: Fault | None = None) -> DeviceTrust:
    """Adds what our writes came to. The device counts unless the result has a `doubt`."""
    trust, now_s, fault = heard.trust, case.now_s, heard.fault or misbehaviour
    point = heard.reading and heard.reading.health.not_in_force
    # What a device holds says nothing while we are not writing to it.
    is_unheeded = (
        heard.reading is not None and case.told is not None and bool(point or case.sample.write_error)
    )
    unheeded_since_s = since(trust.unheeded_since_s, is_unheeded, now_s)
    # A write that does not hold explains why the device strays, so it is named without the usual wait.
    strays = misbehaviour is not None and misbehaviour[0] == "device.not_following"
    if (is_unheeded and point and strays) or (
        has_lasted(unheeded_since_s, NOT_IN_FORCE_S, now_s) and (strays or not misbehaviour)
    ):
        detail = case.sample.write_error or f"takes our writes, but {point} does not hold them"
        fault = "device.not_in_force", detail
    doubt = trust.doubt
    if not (fault or doubt) and trust.was_trusted and unheeded_since_s == trust.unheeded_since_s:
        return trust
    well_since_s = since(trust.well_since_s, fault is None and doubt is not None, now_s)
    # One cause shows as several faults. The first stands, unless the new one is of another order.
    if fault and (doubt is None or _rank(fault) != _rank(doubt) or fault[0] in BARRING):
        doubt = fault
    elif not fault and (not trust.was_trusted or has_lasted(well_since_s, PROBATION_S, now_s)):
        doubt = well_since_s = None
    return trust._replace(
        unheeded_since_s=unheeded_since_s,
        doubt=doubt,
        doubted_since_s=since(trust.doubted_since_s, doubt is not None, now_s),
        well_since_s=well_since_s,
        was_trusted=trust.was_trusted or doubt is None,
    )


def verdicts_of(
    case: Case, heard: Heard, trust: DeviceTrust, disobeying: Loss = Loss.EVERYTHING
) -> list[Verdict]:
    """`disobeying` is what this kind of device loses by not doing as it is told."""
    if trust.doubt:
        loss = disobeying if trust.doubt[0] in DISOBEDIENT else Loss.EVERYTHING
        return [Verdict(case.name, loss, *trust.doubt)]
    return [Verdict(case.name, Loss.READING, "", heard.set_aside[1])] if heard.set_aside else []


def is_fresh(case: Case, trust: DeviceTrust) -> bool:
    """Whether the last good reading can show what the last command did.

    A heartbeat may count whole seconds.
    """
    return (trust.good_at_s > case.last_s or not case.elapsed_s) and trust.good_at_s - trust.beat_at_s < 1.5


def is_barred(heard: Heard) -> bool:
    return heard.fault is not None and heard.fault[0] in BARRING


def is_closing(was_kw: float, now_kw: float, goal_kw: float, elapsed_s: float, within_s: float) -> bool:
    """Whether a power is on its way to a goal, at a pace that would get it there in that time."""
    gap_kw = goal_kw - was_kw
    return gap_kw != 0 and elapsed_s > 0 and (now_kw - was_kw) / gap_kw >= min(0.5, elapsed_s / within_s)


def _rank(fault: Fault) -> int:
    return 2 if fault[0] in BARRING else 0 if fault[0] in DISOBEDIENT else 1
