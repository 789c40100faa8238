"""What people are called about: the controller's alarms, and the controller itself."""

from typing import NamedTuple

from controller.errors import InputError
from controller.runtime.events import Severity, alarm_kind
from controller.runtime.local_socket.client import NotRunningError, StalledError
from controller.runtime.status_document import AlarmStatus, Status
from controller.site.notify import Notify

# Longer than a restart by systemd, and short enough for the message to be out within a minute.
DOWN_AFTER_S = 20.0
DOWN, RESTARTED = "controller down", "controller restarted"
_NO_CONTROLLER = (
    "Go and watch the plant. Run `sudo systemctl restart bessctl`; if it does not stay up, run the plant by"
    " hand and read `journalctl -u bessctl`."
)


class Matter(NamedTuple):
    key: str  # the same each time that it comes back
    severity: str
    title: str
    text: str
    advice: str
    raised_s: float
    number: int | None = None  # by which it is acknowledged
    ended_s: float | None = None
    acknowledged_by: str | None = None
    is_shelved: bool = False

    @property
    def needs_someone(self) -> bool:
        return self.severity == Severity.ALARM and self.ended_s is None and self.acknowledged_by is None


class Sighting(NamedTuple):
    utc_s: float
    matters: list[Matter]
    status: Status | None  # None while the controller is not at work: its alarms are then unknown, not over


class Lookout:
    def __init__(self, settings: Notify) -> None:
        self._settings = settings
        self._lost: tuple[float, float] | None = None  # when contact was lost, on the wall and steady clocks
        self._down: Matter | None = None
        self._cycles: int | None = None
        self._was_absent = False
        self._restarts = 0  # not yet told
        self._restart: tuple[float, Matter] | None = None

    def see(self, answer: Status | InputError, utc_s: float, now_s: float) -> Sighting:
        """`answer` is what came of asking the controller for its status."""
        if isinstance(answer, InputError):
            self._was_absent |= isinstance(answer, NotRunningError)
            self._lost = self._lost or (utc_s, now_s)
            if isinstance(answer, NotRunningError):
                return self._without(
                    "The controller is not running", "the controller has stopped or died", utc_s, now_s
                )
            cause = "the controller is there, but silent" if isinstance(answer, StalledError) else str(answer)
            return self._without("The controller does not answer", cause, utc_s, now_s)
        late_s = (answer["ages"]["cycle_s"] or 0.0) - answer["cycles"]["period_s"]
        if late_s >= DOWN_AFTER_S:
            self._lost = self._lost or (utc_s - late_s, now_s - late_s)
            return self._without(
                "The controller has stalled", "the controller answers, but has stopped working", utc_s, now_s
            )
        cycles = answer["cycles"]["done"]
        if self._cycles is not None and self._down is None:
            self._restarts += self._was_absent or cycles < self._cycles
        self._lost, self._down, self._cycles, self._was_absent = None, None, cycles, False
        alarms = [_of_alarm(alarm) for alarm in answer["alarms"] if self._is_ripe(alarm, answer["time_s"])]
        return Sighting(utc_s, alarms + self._restarted(utc_s, now_s), answer)

    def _without(self, title: str, cause: str, utc_s: float, now_s: float) -> Sighting:
        assert self._lost is not None
        if now_s - self._lost[1] < DOWN_AFTER_S:
            return Sighting(utc_s, [], None)
        text = f"{cause}. The devices may be on their fallbacks, and no other alarm can be sent"
        self._down = Matter(DOWN, Severity.ALARM, title, text, _NO_CONTROLLER, self._lost[0])
        return Sighting(utc_s, [self._down], None)

    def _restarted(self, utc_s: float, now_s: float) -> list[Matter]:
        """A controller that keeps crashing is news once in each `repeat_s`."""
        if self._restarts and (self._restart is None or now_s - self._restart[0] >= self._settings.repeat_s):
            times = f" {self._restarts} times" if self._restarts > 1 else ""
            text = f"the controller stopped and was started again{times}"
            advice = "If nobody restarted it, it crashed or hung: read `journalctl -u bessctl`."
            matter = Matter(RESTARTED, Severity.ALARM, "The controller has restarted", text, advice, utc_s)
            self._restart, self._restarts = (now_s, matter._replace(ended_s=utc_s)), 0
        return [self._restart[1]] if self._restart else []

    def _is_ripe(self, alarm: AlarmStatus, time_s: float) -> bool:
        """Most warnings pass by themselves. If the clock has gone back, the age is unknown."""
        age_s = time_s - alarm["raised_s"]
        return alarm["severity"] == Severity.ALARM or not -60 < age_s < self._settings.warnings_after_s


def _of_alarm(alarm: AlarmStatus) -> Matter:
    return Matter(
        f"{alarm['code']} {alarm['subject']}",
        alarm["severity"],
        alarm_kind(alarm["code"]).title,
        alarm["text"],
        alarm["advice"],
        alarm["raised_s"],
        alarm["id"],
        alarm["cleared_s"],
        alarm["acknowledged_by"],
        alarm["state"] == "shelved",
    )
