"""Turns the concerns of each cycle into alarms that are raised and cleared."""

from collections.abc import Iterable

from controller.control.decision import Concern
from controller.runtime.events import ALARMS, Event, Severity
from controller.runtime.timers import Debounce


class Alarms:
    def __init__(self) -> None:
        self.active: dict[tuple[str, str], Concern] = {}
        self._pending: dict[tuple[str, str], Debounce] = {}

    def update(self, concerns: Iterable[Concern], utc_s: float, now_s: float) -> list[Event]:
        present = {(concern.code, concern.subject): concern for concern in concerns}
        events = []
        for key in list({**self._pending, **present}):
            code, subject = key
            kind = ALARMS[code]
            timer = self._pending.setdefault(key, Debounce(kind.delay_s, kind.clear_s))
            if timer.update(key in present, now_s):
                if key not in self.active:
                    self.active[key] = present[key]
                    events.append(
                        Event(utc_s, kind.severity, code, subject, f"{subject} {present[key].detail}".strip())
                    )
            elif key not in present:
                del self._pending[key]
                if self.active.pop(key, None):
                    events.append(
                        Event(
                            utc_s,
                            Severity.INFO,
                            "alarm.cleared",
                            subject,
                            f"{subject} {code} has cleared".strip(),
                        )
                    )
        return events
