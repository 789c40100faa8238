"""What one recipient has been told, what is still to tell, and when. It does no I/O and reads no clock."""

import math
from typing import Any, NamedTuple

from controller.notify.matters import DOWN, Matter, Sighting
from controller.runtime.events import Severity
from controller.site.notify import Notify

# After a message that calls someone out, news is gathered this many times as long.
LULL_IN_GATHERS = 4
FIRST_RETRY_S = 5.0
LONGEST_RETRY_S = 30.0
# A service that refuses one of several addresses has reached the others, and would do so at each try.
LONGEST_RETRY_AFTER_REFUSAL_S = 600.0


class Batch(NamedTuple):
    news: list[Matter]  # not told before; some may be over already
    reminders: list[Matter]
    over: list[Matter]


class Outbox:
    """It holds one entry for each matter, however long the uplink is down."""

    def __init__(self, settings: Notify, only_alarms: bool = False) -> None:
        self._settings, self.only_alarms = settings, only_alarms
        self._told: dict[str, Matter] = {}
        self._waiting: dict[str, Matter] = {}
        self._standing: list[Matter] = []
        self._waiting_since_s = math.inf
        self._called_s = -math.inf  # the last message that held news or reminders
        self._lull_until_s = self._retry_at_s = -math.inf
        self._failures = 0

    def update(self, sighting: Sighting, now_s: float) -> None:

        listed = {m.key: m for m in sighting.matters if m.severity == Severity.ALARM or not self.only_alarms}
        for key, matter in (self._told | self._waiting).items():
            if key in listed or sighting.status is None:
                continue
            if matter.ended_s is None:
                self._waiting[key] = matter._replace(ended_s=sighting.utc_s)
            elif key not in self._waiting:
                del self._told[key]
        for key, matter in listed.items():
            if matter.is_shelved:
                self._told.pop(key, None)
                self._waiting.pop(key, None)
            elif key in self._waiting or self._is_news(matter):
                self._waiting[key] = matter
        self._standing = [m for m in listed.values() if m.needs_someone and not m.is_shelved]
        self._waiting_since_s = min(self._waiting_since_s, now_s) if self._waiting else math.inf

    def due(self, now_s: float) -> Batch | None:
        reminders = [matter for matter in self._standing if matter.key not in self._waiting]
        gathered_s = max(self._waiting_since_s + self._settings.gather_s, self._lull_until_s)
        is_down = DOWN in self._waiting and self._waiting[DOWN].ended_s is None
        is_repeat = reminders and now_s >= self._called_s + self._settings.repeat_s
        if now_s < self._retry_at_s or not (is_down or is_repeat or now_s >= gathered_s):
            return None
        over = [m for m in self._waiting.values() if m.ended_s is not None and self._was_told(m)]
        return Batch([matter for matter in self._waiting.values() if matter not in over], reminders, over)

    def delivered(self, batch: Batch, now_s: float) -> None:
        """What changed while the message was on its way stays waiting."""
        for matter in batch.news + batch.over:
            self._told[matter.key] = matter
            if (newer := self._waiting.get(matter.key)) and _stage(newer) == _stage(matter):
                del self._waiting[matter.key]
        if batch.news or batch.reminders:
            self._called_s = now_s
        if any(matter.needs_someone and matter.key != DOWN for matter in batch.news):
            self._lull_until_s = now_s + LULL_IN_GATHERS * self._settings.gather_s
        self._waiting_since_s = now_s if self._waiting else math.inf
        self._failures, self._retry_at_s = 0, -math.inf

    def failed(self, was_refused: bool, now_s: float) -> None:
        longest_s = LONGEST_RETRY_AFTER_REFUSAL_S if was_refused else LONGEST_RETRY_S
        self._retry_at_s = now_s + min(longest_s, FIRST_RETRY_S * 2 ** min(self._failures, 10))
        self._failures += 1

    def document(self) -> dict[str, Any]:
        books = {"told": self._told, "waiting": self._waiting}
        return {name: [matter._asdict() for matter in book.values()] for name, book in books.items()}

    def restore(self, document: dict[str, Any], now_s: float) -> None:
        told, waiting = ([Matter(**each) for each in document[name]] for name in ("told", "waiting"))
        self._told, self._waiting = ({matter.key: matter for matter in book} for book in (told, waiting))
        self._called_s = now_s

    def _was_told(self, matter: Matter) -> bool:
        return matter.key in self._told and self._told[matter.key].raised_s == matter.raised_s

    def _is_news(self, matter: Matter) -> bool:
        if self._was_told(matter):
            return _stage(matter) != _stage(self._told[matter.key])
        return matter.acknowledged_by is None


def _stage(matter: Matter) -> tuple[float, bool]:
    return matter.raised_s, matter.ended_s is None
