"""Everything that the controller can say, and what an operator should do about it."""

from enum import StrEnum
from typing import NamedTuple


class Severity(StrEnum):
    INFO = "INFO"
    WARN = "WARN"
    ALARM = "ALARM"


class Event(NamedTuple):
    utc_s: float
    severity: Severity
    code: str
    subject: str  # a device's name, or empty
    text: str
    folded: tuple[tuple[str, str], ...] = ()  # the code and subject of each alarm that this one stands for


class AlarmKind(NamedTuple):
    severity: Severity
    delay_s: float  # how long the condition must hold
    clear_s: float = 10.0  # how long it must be gone


ALARMS = {
    "device.silent": AlarmKind(Severity.ALARM, 2),
    "device.implausible": AlarmKind(Severity.ALARM, 0),
    "device.frozen": AlarmKind(Severity.ALARM, 0),
    "device.unavailable": AlarmKind(Severity.ALARM, 0),
    "device.not_in_force": AlarmKind(Severity.ALARM, 0),
    "device.not_following": AlarmKind(Severity.ALARM, 0),
    "device.changed": AlarmKind(Severity.ALARM, 0),
    "device.no_watchdog": AlarmKind(Severity.ALARM, 0),
    "meter.disagrees": AlarmKind(Severity.ALARM, 0),
    "battery.soc_doubtful": AlarmKind(Severity.WARN, 5, 60),
    "battery.droop_unarmed": AlarmKind(Severity.WARN, 15),
    "genset.tripped": AlarmKind(Severity.ALARM, 0),
    "genset.start_failed": AlarmKind(Severity.ALARM, 0),
    "genset.stop_failed": AlarmKind(Severity.ALARM, 0),
    "genset.not_ready": AlarmKind(Severity.WARN, 5),
    "reserve.short": AlarmKind(Severity.WARN, 10, 30),
    "island.overloaded": AlarmKind(Severity.ALARM, 2),
    "control.safe_state": AlarmKind(Severity.ALARM, 0, 0),
    "control.function_crashed": AlarmKind(Severity.ALARM, 0, 60),
    "control.task_crashed": AlarmKind(Severity.ALARM, 0, 60),
    "control.cycles_lost": AlarmKind(Severity.WARN, 0, 60),
    "plan.failed": AlarmKind(Severity.WARN, 0, 0),
    "clock.untrusted": AlarmKind(Severity.WARN, 0, 0),
    "feed.rejected": AlarmKind(Severity.WARN, 0, 0),
    "feed.stale": AlarmKind(Severity.WARN, 0, 0),
    "state.unsaved": AlarmKind(Severity.WARN, 0, 0),
}
