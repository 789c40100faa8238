"""Events as lines of text."""

from datetime import datetime
from zoneinfo import ZoneInfo

from controller.runtime.events import Event


def log_line(event: Event, zone: ZoneInfo) -> str:
    time = datetime.fromtimestamp(event.utc_s, zone).strftime("%H:%M:%S")
    return f"{time} {event.severity:<5} {event.code:<20} {event.text}"
