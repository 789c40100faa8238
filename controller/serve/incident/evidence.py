"""Goes through the recorded cycles of a span once, and keeps what an enquiry needs in bounded room."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from controller.control.modes import Mode
from controller.runtime.cycle import Cycle
from controller.runtime.events import Event, Severity
from controller.runtime.history.playback import SLACK_S, Playback, Recording
from controller.runtime.history.reader import Curves, HistoryReader
from controller.runtime.measured import flows_of
from controller.runtime.narration.devices import command_kind, command_text, commands_in
from controller.runtime.narration.trust import belief_text, reading_text

# The file's size goes with the cycles kept times the devices.
MOST_DEVICE_CYCLES = 60_000
CYCLES_KEPT = range(600, 4000)
# Where cycles are thinned out, each stretch keeps the highest and the lowest of these, and of the frequency.
WATCHED_FLOWS = ("load_kw", "export_kw", "battery_kw")
KEPT_OF_A_STRETCH = 5
MOST_ROWS = 3000
MOST_MARKED = 500

_FIGURES = re.compile(r"-?\d[\d,.]*")


class Moment(NamedTuple):
    recording: Recording
    cycle: Cycle
    stretch: int  # rises after each gap, and each step back in time


class Change(NamedTuple):
    utc_s: float
    device: str
    text: str
    said: str  # by the device, in that cycle


@dataclass
class Evidence:
    start_s: float
    end_s: float
    events: list[Event]
    means: Curves  # for the time before the oldest cycle that is still kept
    moments: list[Moment] = field(default_factory=list)
    beliefs: list[Change] = field(default_factory=list)
    commands: list[Change] = field(default_factory=list)
    gaps: list[tuple[float, float]] = field(default_factory=list)
    cycles: int = 0
    safe_s: float = 0.0
    dead_s: float = 0.0
    is_repeated: bool = False  # some of its times were recorded twice
    left_out: int = 0  # rows beyond the most that a table holds


def gather(
    history: HistoryReader, start_s: float, end_s: float, progress: Callable[[int, int], None]
) -> Evidence:
    playback, events = Playback(history), list(history.events(start_s, end_s).values())
    oldest_s = min(end_s, max(start_s, playback.span()[0] or end_s))
    shown = _most_severe(events)
    found = Evidence(start_s, end_s, shown, _means(history, start_s, oldest_s, end_s))
    found.left_out = len(events) - len(shown)
    sieve, changes = _Sieve(found.moments, end_s - oldest_s), _Changes(found)
    due = sorted((event.utc_s for event in shown if event.severity is not Severity.INFO), reverse=True)
    last: Moment | None = None
    for recording, cycle in _cycles(playback, start_s, end_s, progress):
        utc_s, cycle_s = cycle.snapshot.utc_s, recording.site.control.cycle_s
        was_s = last.cycle.snapshot.utc_s if last else oldest_s
        if is_gap := utc_s - was_s > 2 * cycle_s + SLACK_S:
            found.gaps.append((was_s, utc_s))
        found.is_repeated |= utc_s < was_s
        last = Moment(recording, cycle, (last.stretch + (is_gap or utc_s < was_s)) if last else 0)
        is_marked = changes.note(recording, cycle)
        while due and due[-1] < utc_s + cycle_s:
            is_marked = due.pop() is not None
        sieve.add(last, is_marked)
        found.cycles += 1
        stood_s = cycle_s * (found.cycles == 1 or utc_s != was_s)  # a demo may decide twice in an instant
        found.safe_s += stood_s * (cycle.decision.memory.mode is Mode.SAFE)
        found.dead_s += stood_s * cycle.snapshot.is_dead
    sieve.flush()
    if last and end_s - last.cycle.snapshot.utc_s > 2 * last.recording.site.control.cycle_s + SLACK_S:
        found.gaps.append((last.cycle.snapshot.utc_s, end_s))
    return found


def _cycles(
    playback: Playback, start_s: float, end_s: float, progress: Callable[[int, int], None]
) -> Iterator[tuple[Recording, Cycle]]:
    total = playback.count(start_s, end_s)
    for done, (recording, cycles) in enumerate(playback.blocks(start_s, end_s)):
        progress(done, total)
        yield from ((recording, cycle) for cycle in cycles if start_s <= cycle.snapshot.utc_s < end_s)


def _means(history: HistoryReader, start_s: float, oldest_s: float, end_s: float) -> Curves:
    """Without the step in which the cycles begin."""
    step_s, times_s, columns = history.series(start_s, oldest_s)
    rows = len([time_s for time_s in times_s if time_s + step_s <= oldest_s or oldest_s == end_s])
    return Curves(step_s, times_s[:rows], {name: values[:rows] for name, values in columns.items()})


def _most_severe(events: list[Event]) -> list[Event]:
    places = sorted(range(len(events)), key=lambda place: events[place].severity is Severity.INFO)
    return [events[place] for place in sorted(places[:MOST_ROWS])]


class _Changes:
    """A change is one of kind: a doubt or a command whose figures alone have moved is the same."""

    def __init__(self, found: Evidence) -> None:
        self._found = found
        self._kinds: dict[tuple[str, str], str] = {}

    def note(self, recording: Recording, cycle: Cycle) -> bool:
        site, found, has_changed = recording.site, self._found, False
        commands = commands_in(site, cycle, recording.shadow)
        unsent = "not sent: " if recording.shadow or cycle.snapshot.is_shadow else ""
        doubted = {verdict.name for verdict in cycle.verdicts}.union(cycle.snapshot.missing)
        for name, device in site.devices.items():
            belief = _FIGURES.sub("", belief_text(cycle, name)) if name in doubted else ""
            if self._is_new("belief", name, belief):
                has_changed |= self._add(found.beliefs, recording, cycle, name, belief_text(cycle, name))
            role, command = device.role, commands.get(name)
            if self._is_new("command", name, unsent + command_kind(role, command) if command else ""):
                has_changed |= self._add(
                    found.commands, recording, cycle, name, unsent + command_text(role, command)
                )
        return has_changed

    def _is_new(self, topic: str, name: str, kind: str) -> bool:
        # A device that is believed from the first, or is not yet sent anything, needs no row.
        was, self._kinds[topic, name] = self._kinds.get((topic, name), ""), kind
        return was != kind

    def _add(self, rows: list[Change], recording: Recording, cycle: Cycle, name: str, text: str) -> bool:
        if len(rows) >= MOST_ROWS:
            self._found.left_out += 1
            return False
        rows.append(Change(cycle.snapshot.utc_s, name, text, reading_text(recording.site, cycle, name)))
        return True


class _Sieve:
    """Keeps every cycle of a short span. Of a long one it keeps the extremes, and where something changed."""

    def __init__(self, kept: list[Moment], span_s: float) -> None:
        self._kept, self._span_s = kept, span_s
        self._waiting: list[Moment] = []
        self._marked: set[int] = set()
        self._marks = 0

    def add(self, moment: Moment, is_marked: bool) -> None:
        site, waiting = moment.recording.site, self._waiting
        most = min(CYCLES_KEPT.stop, max(CYCLES_KEPT.start, MOST_DEVICE_CYCLES // max(1, len(site.devices))))
        cycles = self._span_s / site.control.cycle_s
        length = 1 if cycles <= most else KEPT_OF_A_STRETCH * cycles / most
        if is_marked and self._marks < MOST_MARKED:
            self._marks += 1
            self._marked |= {len(waiting) - 1, len(waiting)}
        if waiting and (len(waiting) >= length or waiting[-1].stretch != moment.stretch):
            is_kept = len(waiting) in self._marked
            self.flush()
            self._marked = {0} if is_kept else set()
        waiting.append(moment)

    def flush(self) -> None:
        waiting = self._waiting
        places = {0, len(waiting) - 1} | self._marked
        columns = zip(*map(_watched, waiting), strict=True) if len(waiting) > 2 else ()
        for column in columns:
            if known := [(value, place) for place, value in enumerate(column) if value is not None]:
                places |= {min(known)[1], max(known)[1]}
        self._kept += [moment for place, moment in enumerate(waiting) if place in places]
        waiting.clear()


def live_frequency_hz(moment: Moment) -> float | None:
    """A dead bus reads zero, which would flatten every swing in a plot."""
    frequency_hz = moment.cycle.snapshot.frequency_hz
    return frequency_hz if (frequency_hz or 0.0) > moment.recording.site.frequency_hz / 2 else None


def _watched(moment: Moment) -> list[float | None]:
    snapshot = moment.cycle.snapshot
    flows: dict[str, float | None] = dict(flows_of(moment.recording.site, snapshot))  # type: ignore[arg-type]
    return [live_frequency_hz(moment), *(flows[name] for name in WATCHED_FLOWS)]
