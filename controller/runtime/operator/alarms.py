"""The life of an alarm: raised, acknowledged, shelved for a time, cleared."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

from controller.control.decision import Concern
from controller.control.timers import has_lasted, since
from controller.errors import InputError
from controller.runtime.events import Event, Key, Severity, alarm_kind, said
from controller.runtime.operator.causes import EXPECTED_IN_REPAIR, Causes
from controller.runtime.operator.clock import Clock
from controller.runtime.status_document import AlarmStatus
from controller.wording import counted, duration

# An alarm that returns this soon takes longer to clear each time, so that it stands and does not chatter.
RETURN_S = 900.0
LEAST_SLOW_CLEAR_S = 30.0
# After a restart, the checks need this long to find a fault again.
RESTART_GRACE_S = 30.0
# What a root explained gets this long to follow it.
AFTERMATH_S = 30.0
LONGEST_SHELF_S = 7 * 86400.0
STATES = ("raised", "acknowledged", "cleared", "shelved")


@dataclass(slots=True)
class Alarm:
    id: int
    code: str
    subject: str
    text: str
    raised_s: float
    folded: tuple[Key, ...] = ()
    cleared_s: float | None = None
    acknowledged_by: str | None = None
    shelved_until_s: float | None = None  # monotonic

    @property
    def name(self) -> str:
        return f"{self.subject} {self.code}".strip()

    @property
    def state(self) -> str:
        if self.shelved_until_s is not None:
            return "shelved"
        return "cleared" if self.cleared_s is not None else STATES[self.acknowledged_by is not None]


@dataclass(slots=True)
class _Condition:
    delay_s: float
    clear_s: float
    seen_s: float
    cleared_s: float = -math.inf
    since_s: float | None = None


class Alarms:
    def __init__(self, clock: Clock, causes: Causes, log: Callable[[Event], None]) -> None:
        self._clock, self._causes, self._log = clock, causes, log
        self._listed: dict[Key, Alarm] = {}
        self._conditions: dict[Key, _Condition] = {}
        self._next_id = 1
        self.revision = 0  # rises with whatever a restart should remember

    def update(
        self, concerns: Iterable[Concern], worded: Callable[[Concern], str], in_repair: Collection[str] = ()
    ) -> None:
        """Once a cycle. `worded` gives the line for an alarm that is being raised.

        Of the devices `in_repair`, it is no news that they are switched off.
        """
        now_s = self._clock.now_s()
        present = {(concern.code, concern.subject): concern for concern in concerns}
        present |= {
            (concern.code, concern.subject): concern for concern in self._causes.deduced(present, in_repair)
        }
        for key in [(code, name) for name in in_repair for code in EXPECTED_IN_REPAIR]:
            present.pop(key, None)
        for key in present:
            if key not in self._conditions:
                self._watch(key, now_s)
            self._conditions[key].seen_s = now_s
        for key, condition in list(self._conditions.items()):
            alarm = self._listed.get(key)
            condition.since_s = since(condition.since_s, key in present, now_s)
            has_held = has_lasted(condition.since_s, condition.delay_s, now_s)
            if alarm is not None and alarm.cleared_s is None:
                if key not in present and now_s - condition.seen_s >= condition.clear_s:
                    self._clear(alarm, condition, now_s)
            elif has_held and self._root(key, now_s) is None:
                folded = tuple([other for other in present if self._root(other, now_s) == key])
                self._raise(key, worded(present[key]), folded, now_s)
            elif now_s - max(condition.seen_s, condition.cleared_s) > RETURN_S:
                del self._conditions[key]
        for alarm in list(self._listed.values()):
            if alarm.shelved_until_s is not None and now_s >= alarm.shelved_until_s:
                self._unshelve(alarm, "its time is up")

    def acknowledge(self, alarm_id: int | None, by: str) -> str:
        """None acknowledges all."""
        chosen = list(self._listed.values()) if alarm_id is None else [self._numbered(alarm_id)]
        fresh = [alarm for alarm in chosen if alarm.acknowledged_by is None]
        for alarm in fresh:
            alarm.acknowledged_by = by
            self._changed(alarm, "alarm.acknowledged", f"acknowledged by {by}")
        return f"acknowledged {counted(len(fresh), 'alarm')}"

    def shelve(self, alarm_id: int, for_s: float, by: str) -> str:
        alarm = self._numbered(alarm_id)
        if not 0 <= for_s <= LONGEST_SHELF_S:
            raise InputError(f"an alarm can be shelved for {duration(LONGEST_SHELF_S)} at most")
        if for_s == 0:
            if alarm.shelved_until_s is not None:
                self._unshelve(alarm, f"taken off by {by}")
            return f"{alarm.name} is off the shelf"
        alarm.shelved_until_s = self._clock.now_s() + for_s
        self._changed(alarm, "alarm.shelved", f"shelved for {duration(for_s)} by {by}")
        return f"{alarm.name} is shelved for {duration(for_s)}"

    def status(self) -> list[AlarmStatus]:
        """The most urgent first."""
        found = [
            AlarmStatus(
                id=alarm.id,
                code=alarm.code,
                subject=alarm.subject,
                severity=alarm_kind(alarm.code).severity,
                state=alarm.state,
                text=alarm.text,
                advice=alarm_kind(alarm.code).advice,
                raised_s=alarm.raised_s,
                cleared_s=alarm.cleared_s,
                acknowledged_by=alarm.acknowledged_by,
                shelved_until_s=alarm.shelved_until_s and self._clock.utc_of(alarm.shelved_until_s),
                folded=[list(key) for key in alarm.folded],
            )
            for alarm in self._listed.values()
        ]
        return sorted(found, key=lambda a: (STATES.index(a["state"]), a["severity"] != "ALARM", -a["id"]))

    def document(self) -> dict[str, Any]:
        alarms = [
            asdict(alarm)
            | {"shelved_until_s": alarm.shelved_until_s and self._clock.saved(alarm.shelved_until_s)}
            for alarm in self._listed.values()
        ]
        return {"next_id": self._next_id, "alarms": alarms}

    def restore(self, document: dict[str, Any]) -> None:
        self._next_id = int(document["next_id"])
        for saved in document["alarms"]:
            alarm, shelf = Alarm(**saved), saved["shelved_until_s"]
            alarm = replace(
                alarm,
                folded=tuple([(code, subject) for code, subject in alarm.folded]),
                shelved_until_s=shelf and self._clock.restored(shelf),
            )
            self._listed[alarm.code, alarm.subject] = alarm
            if alarm.cleared_s is None:
                self._watch((alarm.code, alarm.subject), self._clock.now_s() + RESTART_GRACE_S)
                self._changed(alarm, "alarm.restored", f"is still {alarm.state}, from before the restart")

    def _watch(self, key: Key, seen_s: float) -> None:
        kind = alarm_kind(key[0])
        self._conditions[key] = _Condition(kind.delay_s, kind.clear_s, seen_s)

    def _root(self, key: Key, now_s: float) -> Key | None:
        """A root explains only while it holds, or has just ended after being raised."""
        for root in self._causes.roots(key):
            condition, alarm = self._conditions.get(root), self._listed.get(root)
            lingers_s = AFTERMATH_S if alarm is not None and alarm.cleared_s is None else 0.0
            if condition is not None and 0 <= now_s - condition.seen_s <= lingers_s:
                return root
        return None

    def _raise(self, key: Key, text: str, folded: tuple[Key, ...], now_s: float) -> None:
        condition, before = self._conditions[key], self._listed.get(key)
        if now_s - condition.cleared_s < RETURN_S:
            condition.clear_s = min(RETURN_S, max(LEAST_SLOW_CLEAR_S, 4 * condition.clear_s))
        alarm = Alarm(before.id if before else self._next_id, *key, text, self._clock.utc_s(), folded)
        alarm.shelved_until_s = before.shelved_until_s if before else None
        self._listed[key] = alarm
        self._next_id += before is None
        self.revision += 1
        if alarm.shelved_until_s is None:
            self._announce(alarm)

    def _announce(self, alarm: Alarm) -> None:
        severity = alarm_kind(alarm.code).severity
        self._log(Event(self._clock.utc_s(), severity, alarm.code, alarm.subject, alarm.text, alarm.folded))

    def _clear(self, alarm: Alarm, condition: _Condition, now_s: float) -> None:
        alarm.cleared_s, condition.cleared_s = self._clock.utc_s(), now_s
        if alarm.shelved_until_s is not None:
            self.revision += 1
            return
        lasted_s = round(alarm.cleared_s - alarm.raised_s)
        self._changed(
            alarm, "alarm.cleared", f"cleared after {duration(lasted_s)}" if lasted_s > 0 else "cleared"
        )

    def _unshelve(self, alarm: Alarm, cause: str) -> None:
        alarm.shelved_until_s = None
        if stands := alarm.cleared_s is None:
            alarm.acknowledged_by = None
        self._changed(
            alarm, "alarm.unshelved", f"is off the shelf: {cause}{'' if stands else '; it has cleared'}"
        )
        if stands:
            self._announce(alarm)

    def _changed(self, alarm: Alarm, code: str, what: str) -> None:
        """A cleared ALARM stays listed until someone has seen it; a warning just goes."""
        self.revision += 1
        is_seen = alarm.acknowledged_by is not None or alarm_kind(alarm.code).severity is not Severity.ALARM
        if alarm.state == "cleared" and is_seen:
            del self._listed[alarm.code, alarm.subject]
        event = said(self._clock.utc_s(), code, alarm.subject, f"{alarm.name} {what}")
        self._log(event._replace(folded=alarm.folded))

    def _numbered(self, alarm_id: int) -> Alarm:
        for alarm in self._listed.values():
            if alarm.id == alarm_id:
                return alarm
        raise InputError(f"there is no alarm {alarm_id}; `bessctl alarms` lists them")
