"""Says what each genset does, and why."""

from collections.abc import Iterator

from controller.control.battery.bank import bank_of
from controller.control.decision import Concern, ReserveState
from controller.control.gensets.sequencing import observe
from controller.control.memory import CARRYING, COMING, LEAVING, ON_BUS, Phase, Track
from controller.control.reasons import Reason
from controller.control.reserve import TOLERANCE_KW, Conditions, reserve_state
from controller.control.situation import fleet_of_units
from controller.control.snapshot import Engine
from controller.runtime.cycle import Cycle
from controller.runtime.measured import flows_of
from controller.runtime.narration.reasons import why
from controller.site.model import Site
from controller.wording import duration, listed, power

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
        text = f"{concern.subject} {concern.detail}".strip()
        if concern.code == "genset.tripped":
            if concern.subject in self._online_kw:
                text = f"{concern.subject} tripped at {power(self._online_kw[concern.subject])}"
            measured_kw = flows_of(self._site, cycle.snapshot)["battery_kw"] or 0.0
            if (battery_kw := max(measured_kw, cycle.decision.battery_kw)) >= 1:
                text += f"; battery covering {power(battery_kw)}"
        elif concern.code not in ("reserve.short", "island.overloaded", "island.dark", "genset.start_failed"):
            return text
        tracks = cycle.decision.memory.tracks
        coming = [
            f"{self._site.units[index].name} ({self._ready(cycle, index)})"
            for index, track in enumerate(tracks)
            if track and track.phase in COMING
        ]
        if coming:
            return f"{text}; starting {listed(coming)}"
        attempts = self._site.island.start_attempts
        will_retry = any(track and 0 < track.failed_starts < attempts for track in tracks)
        return f"{text}; {'a start will be tried again' if will_retry else 'no genset is starting'}"

    def _change(self, cycle: Cycle, index: int, before: Track, track: Track) -> tuple[str, str] | None:
        was, phase, now_s = before.phase, track.phase, cycle.snapshot.monotonic_s
        if phase in COMING and was not in COMING:
            if track.reason is Reason.AS_FOUND:
                return "genset.start", "was started by hand, or by its own controller"
            return "genset.start", f"starting: {self._why_start(cycle, track)}; {self._ready(cycle, index)}"
        if phase in ON_BUS and was not in ON_BUS:
            return "genset.online", f"is online{self._reserve_text(cycle, '; ')}"
        if phase in CARRYING and was in LEAVING:
            return "genset.online", f"stays online after all: {why(track.reason)}"
        if phase in LEAVING and was not in LEAVING:
            cause = "" if track.reason is Reason.NOT_NEEDED else f"{why(track.reason)}; "
            return "genset.stop", f"stopping: {cause}{self._reserve_text(cycle, 'without it, ')}"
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

    def _why_start(self, cycle: Cycle, track: Track) -> str:
        flows, reserve = flows_of(self._site, cycle.snapshot), self._reserve(cycle)
        if reserve is None or track.reason in (Reason.ORDER, Reason.MUST_RUN, Reason.SHARE_HOURS):
            return why(track.reason)
        figures = f"load {power(flows['load_kw'])}"
        if self._site.wind:
            figures += f", wind {power(flows['wind_available_kw'])}"
        if reserve.margin_kw < -TOLERANCE_KW:
            return (
                f"reserve is {power(-reserve.margin_kw)} short ({power(reserve.needed_kw)} needed; {figures})"
            )
        barred = [
            unit.name
            for unit, other in zip(self._site.units, cycle.decision.memory.tracks, strict=True)
            if other and other.phase in CARRYING and unit.name in cycle.snapshot.orders.out_of_service
        ]
        if barred:
            return f"to replace {listed(barred)}, ordered out of service ({figures})"
        return f"{why(track.reason)} ({figures}, {power(reserve.margin_kw)} of reserve to spare)"

    def _ready(self, cycle: Cycle, index: int) -> str:
        if index not in self._started_s:
            return "already running"
        left_s = self._started_s[index] + self._site.units[index].spec.start_s - cycle.snapshot.monotonic_s
        if left_s < 1:
            return "due now"
        return f"ready in {duration(round(left_s / 60) * 60 if left_s > 120 else round(left_s))}"

    def _reserve_text(self, cycle: Cycle, lead: str) -> str:
        reserve = self._reserve(cycle)
        if reserve is None:
            return f"{lead}the reserve is unknown"
        needed, lack_kw = power(reserve.needed_kw), reserve.needed_kw - reserve.gensets_kw
        if reserve.margin_kw < -TOLERANCE_KW:
            return f"{lead}reserve is {power(-reserve.margin_kw)} short ({needed} needed)"
        if lack_kw > TOLERANCE_KW:
            return f"{lead}the battery holds {power(lack_kw)} of the {needed} reserve"
        return f"{lead}the gensets hold {power(reserve.gensets_kw)} for the {needed} reserve"

    def _reserve(self, cycle: Cycle) -> ReserveState | None:
        """As it will be once the units that are leaving have left."""
        site, snapshot = self._site, cycle.snapshot
        flows, bank = flows_of(site, snapshot), bank_of(site, snapshot.modules)
        if snapshot.load_kw is None:
            return None
        tracks = cycle.decision.memory.tracks
        staying = [
            index
            for index, track in enumerate(tracks)
            if track and track.phase in CARRYING and snapshot.gensets[index]
        ]
        conditions = Conditions(
            snapshot.load_kw + snapshot.unseen_kw,
            flows["wind_available_kw"] or 0.0,
            flows["pv_available_kw"] or 0.0,
            snapshot.wind_speed_ms,
            snapshot.reserve_order_kw,
        )
        fleet, discharge_kw = fleet_of_units(site, staying), max(0.0, cycle.decision.battery_kw)
        return reserve_state(
            site, conditions, fleet, discharge_kw, bank.reserve_power_kw, bank.reserve_energy_kw
        )
