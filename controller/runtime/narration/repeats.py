"""Collapses events that keep coming."""

from collections import deque
from dataclasses import dataclass, field

from controller.runtime.events import Event, Key
from controller.wording import duration

FREE_LINES = 3
WINDOW_S = 900.0
QUIET_S = 300.0
LONGEST_HELD_S = 3600.0
# People are without power meanwhile, so none of these may be left out.
NEVER_HELD = frozenset({"feeder.closed", "island.black_start"})


@dataclass(slots=True)
class _Topic:
    times_s: deque[float] = field(default_factory=lambda: deque(maxlen=FREE_LINES))
    last: Event | None = None  # held back
    count: int = 0
    first_s: float = 0.0


class Repeats:
    """After three of one code and subject in a quarter of an hour, the last speaks for the rest."""

    def __init__(self) -> None:
        self._topics: dict[Key, _Topic] = {}

    def passes(self, event: Event, now_s: float) -> bool:
        if event.code in NEVER_HELD:
            return True
        topic = self._topics.setdefault((event.code, event.subject), _Topic())
        is_busy = len(topic.times_s) == FREE_LINES and now_s - topic.times_s[0] < WINDOW_S
        topic.times_s.append(now_s)
        if topic.last is None:
            if not is_busy:
                return True
            topic.count, topic.first_s = 0, now_s
        topic.last, topic.count = event, topic.count + 1
        return False

    def due(self, utc_s: float, now_s: float, everything: bool = False) -> list[Event]:
        events = []
        for topic in self._topics.values():
            if topic.last is None:
                continue
            ago_s, held_s = now_s - topic.times_s[-1], now_s - topic.first_s
            if everything or ago_s >= QUIET_S or held_s >= LONGEST_HELD_S:
                note = f"{duration(round(ago_s))} ago"
                if topic.count > 1:
                    note += f"; the last of {topic.count:,} like it in {duration(round(held_s))}"
                events.append(topic.last._replace(utc_s=utc_s, text=f"{topic.last.text} ({note})"))
                topic.last = None
        return events
