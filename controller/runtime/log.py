"""Events as lines of text or JSON, and their way to standard output."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from zoneinfo import ZoneInfo

from controller.runtime.events import Event, Severity, said
from controller.runtime.spool import Spool
from controller.wording import iso_time, local_time, plain

SYSLOG_PRIORITIES = {Severity.INFO: 6, Severity.WARN: 4, Severity.ALARM: 3}


def log_line(event: Event, zone: ZoneInfo, dated: bool = False) -> str:
    time = local_time(event.utc_s, zone)
    return f"{time if dated else time[-8:]} {event.severity:<5} {event.code:<18} {plain(event.text)}"


def log_record(event: Event, zone: ZoneInfo) -> dict[str, Any]:
    return {
        "time": iso_time(event.utc_s, zone, "milliseconds"),
        "severity": event.severity,
        "code": event.code,
        "subject": event.subject,
        "text": event.text,
        "folded": event.folded,
    }


@contextmanager
def standard_output(zone: ZoneInfo, as_json: bool) -> Iterator[Callable[[Event], None]]:
    """A log that never waits: a paused terminal or a stalled journal loses lines, not cycles."""
    spool, journal, dropped = Spool(sys.stdout.fileno()), _is_journal(), 0

    def put(event: Event) -> bool:
        line = json.dumps(log_record(event, zone)) if as_json else log_line(event, zone, dated=True)
        return spool.put(f"<{SYSLOG_PRIORITIES[event.severity]}>{line}\n" if journal else f"{line}\n")

    def log(event: Event) -> None:
        nonlocal dropped
        text = f"the output was blocked and lost {dropped:,} lines; `bessctl logs` has them"
        if dropped and put(said(event.utc_s, "log.dropped", "", text)):
            dropped = 0
        dropped += not put(event)

    try:
        yield log
    finally:
        spool.close()


def _is_journal() -> bool:
    """The variable is inherited, so it counts only if it names our own output."""
    with suppress(OSError):
        output = os.fstat(sys.stdout.fileno())
        return os.environ.get("JOURNAL_STREAM") == f"{output.st_dev}:{output.st_ino}"
    return False
