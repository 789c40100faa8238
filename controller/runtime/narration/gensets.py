"""Says what each genset does, and why."""

from collections.abc import Iterator

from controller.control.decision import Concern
from controller.control.diesel_off.records import Why
from controller.control.gensets.sequencing import observe
from controller.control.memory import CARRYING, COMING, LEAVING, ON_BUS, Phase, Track
from controller.control.reasons import Reason
from controller.control.reserve import TOLERANCE_KW
from controller.control.snapshot import Engine
from controller.runtime.cycle import Cycle
from controller.runtime.measured import flows_of
from controller.runtime.narration.diesel_off import blocker_text
from controller.runtime.narration.reasons import why
from controller.runtime.narration.reserve import reserve_text, reserve_with, staying
from controller.runtime.narration.responses import CALLS_FOR_A_GENSET, safe_state_text, starts_text
from controller.site.model import Site
from controller.wording import about, counted, duration, listed, power

Line = tuple[str, str, str]  # an event's code, subject and text


class GensetStory:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._online_kw: dict[str, float] = {}  # each unit's power when last seen on the bus
        self._started_s: dict[int, float] = {}

    def note(self, cycle: Cycle) -> None:
        """Call it first in each cycle."""
        snapshot = cycle.snapshot
        for index, track in enumerate(cycle.decision.memory.tracks):
            if (genset := snapshot.gensets[index]) and genset.engine is Engine.ONLINE:
                self._online_kw[self._site.units[index].name] = genset.power_kw
            if track is None or track.phase not in COMING:
                self._started_s.pop(index, None)
            elif track.phase is Phase.STARTING:
                self._started_s[index] = track.since_s

    def lines(self, cycle: Cycle) -> Iterator[Line]:
        site, snapshot = self._site, cycle.snapshot
        if snapshot.is_shadow:
            return  # the tracks hold wishes that go nowhere
        for index, track in enumerate(cycle.decision.memory.tracks):
            unit, genset = site.units[index], snapshot.gensets[index]
            before = cycle.memory.tracks[index] if cycle.memory.tracks else None
            if before is None and genset is not None:
                before = observe(site, unit, None, genset, snapshot.monotonic_s)
            if before is None or track is None or before.phase is track.phase:
                continue
            if line := self._change(cycle, index, before, track):
                yield line[0], unit.name, f"{unit.name} {line[1]}"

    def worded(self, concern: Concern, cycle: Cycle) -> str:
        """An alarm's line, with what is being done about it."""
        site, text = self._site, f"{concern.subject} {concern.detail}".strip()
        if concern.code == "control.safe_state":
            return (
                f"{'the island is dark' if cycle.snapshot.is_dead else text}: {safe_state_text(site, cycle)}"
            )
        if concern.code in ("feeder.shed", "feeder.open") and concern.subject in site.feeders:
            track = cycle.decision.memory.feeders[site.feeders.index(concern.subject)]
            load = f"; it carried {power(track.load_kw)}" if track and track.load_kw is not None else ""
            return f"feeder {text}{load}"
        if concern.code == "battery.droop_unarmed" and cycle.snapshot.is_shadow:
            return f"{text}; that is to be expected, as the controller cannot arm it while it only watches"
        if concern.code not in CALLS_FOR_A_GENSET:
            return text
        if concern.code == "genset.tripped":
            if concern.subject in self._online_kw:
                text = f"{concern.subject} tripped at {power(self._online_kw[concern.subject])}"
            told_kw = 0.0 if cycle.snapshot.is_shadow else cycle.decision.battery_kw
            if (battery_kw := max(flows_of(site, cycle.snapshot)["battery_kw"] or 0.0, told_kw)) >= 1:
                text += f"; battery covering {power(battery_kw)}"
        return f"{text}; {starts_text(site, cycle, lambda index: f' ({self._ready(cycle, index)})')}"

    def _change(self, cycle: Cycle, index: int, before: Track, track: Track) -> tuple[str, str] | None:
        was, phase, now_s = before.phase, track.phase, cycle.snapshot.monotonic_s
        if phase in COMING and was not in COMING:
            if track.reason is Reason.AS_FOUND:
                return "genset.start", "was started by hand, or by its own controller"
            cause = why_start(self._site, cycle, track)
            return "genset.start", f"starting: {cause}; {self._ready(cycle, index)}"
        if phase in ON_BUS and was not in ON_BUS:
            unasked = ", started by hand or by its own controller" * (was in (Phase.STOPPED, Phase.STOPPING))
            return "genset.online", f"is online{unasked}; {reserve_text(self._site, cycle)}"
        if phase in CARRYING and was in LEAVING:
            return "genset.online", f"stays online after all: {why(track.reason)}"
        if phase in LEAVING and was not in LEAVING:
            return "genset.stop", f"stopping: {why_stop(self._site, cycle, track)}"
        if track.locked_until_s is not None and before.locked_until_s is None:
            # Short of the last attempt, the alarm says enough.
            is_final = not 0 < track.failed_starts < self._site.island.start_attempts
            left = duration(round(track.locked_until_s - now_s))
            return (
                ("genset.locked_out", f"will not be started for {left}, unless reset: {why(track.reason)}")
                if is_final
                else None
            )
        if was in COMING and phase not in COMING:
            return "genset.stop", f"stopping before it came online: {why(track.reason)}"
        if phase is Phase.STOPPED and track.locked_until_s is None:
            return "genset.stopped", "has stopped"
        return None

    def _ready(self, cycle: Cycle, index: int) -> str:
        if index not in self._started_s:
            return "already running"
        left_s = self._started_s[index] + self._site.units[index].spec.start_s - cycle.snapshot.monotonic_s
        if left_s < 1:
            return "due now"
        return f"ready in {about(left_s)}"


def why_start(site: Site, cycle: Cycle, track: Track) -> str:
    flows, reserve = flows_of(site, cycle.snapshot), reserve_with(site, cycle, staying(cycle))
    if reserve is None or track.reason in (
        Reason.ORDER,
        Reason.MUST_RUN,
        Reason.SHARE_HOURS,
        Reason.BLACK_START,
    ):
        return why(track.reason)
    figures = f"load {power(flows['load_kw'])}"
    if site.wind:
        figures += f", wind {power(flows['wind_available_kw'])}"
    if site.pv:
        figures += f", PV {power(flows['pv_available_kw'])}"
    if cycle.decision.diesel_off and not staying(cycle):
        is_blocked = cycle.decision.diesel_off.why not in (Why.OFF, Why.MIN_UP, Why.DOES_NOT_PAY)
        return f"{blocker_text(cycle) if is_blocked else 'running on the battery no longer pays'}; {figures}"
    if not staying(cycle):
        return f"no genset is on the bus ({figures})"
    if reserve.margin_kw < -TOLERANCE_KW:
        return f"reserve is {power(-reserve.margin_kw)} short ({power(reserve.needed_kw)} needed; {figures})"
    names = [site.units[index].name for index in sorted(staying(cycle))]
    if barred := [name for name in names if name in cycle.snapshot.orders.out_of_service]:
        return f"to replace {listed(barred)}, ordered out of service ({figures})"
    if len(names) < site.island.min_online:
        return f"the site keeps {counted(site.island.min_online, 'genset')} online ({figures})"
    if track.reason is Reason.RESERVE_SHORT and cycle.snapshot.shed_kw:
        return f"to make room for {power(cycle.snapshot.shed_kw)} of load that was shed ({figures})"
    if track.reason is Reason.RESERVE_SHORT and reserve.gensets_kw - max(0.0, cycle.decision.battery_kw) < 1:
        return f"the gensets online cannot carry the load without the battery ({figures})"
    return f"{why(track.reason)} ({figures}, {power(reserve.margin_kw)} of reserve to spare)"


def why_stop(site: Site, cycle: Cycle, track: Track) -> str:
    if cycle.decision.diesel_off and not staying(cycle):
        return f"no genset is needed, as {why(Reason.DIESEL_OFF)}"
    cause = "" if track.reason is Reason.NOT_NEEDED else f"{why(track.reason)}; "
    return f"{cause}without it, {reserve_text(site, cycle)}"
