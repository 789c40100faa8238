"""Figures, times and names, as people read them."""

from collections.abc import Sequence
from datetime import UTC, datetime
from zoneinfo import ZoneInfo


def duration(seconds: float) -> str:
    for name, size_s, from_s in (("days", 86400, 172800), ("h", 3600, 3600), ("min", 60, 60)):
        if seconds >= from_s:
            return f"{round(seconds / size_s, 1):g} {name}"
    return f"{seconds:g} s"


def about(seconds: float) -> str:
    """A wait, no more exactly than it is worth saying."""
    return duration(round(seconds / 60) * 60 if seconds > 120 else max(1, round(seconds)))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def power(kw: float | None) -> str:
    if kw is None:
        return "unknown"
    return f"{kw / 1000:,.1f} MW" if abs(kw) >= 999.5 else f"{round(kw)} kW"


def energy(kwh: float) -> str:
    return f"{power(kwh)}h"


def kilowatts(kw: float | None) -> str:
    """Where the figures of a cycle must add up."""
    return "unknown" if kw is None else f"{figure(kw)} kW"


def figure(value: float | None, decimals: int = 0) -> str:
    """For a table."""
    return "–" if value is None else f"{value:z,.{decimals}f}"


def percent(share: float | None) -> str:
    return "unknown" if share is None else f"{round(100 * share)} %"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def local_time(utc_s: float, zone: ZoneInfo) -> str:
    return datetime.fromtimestamp(utc_s, zone).strftime("%Y-%m-%d %H:%M:%S")


def iso_time(utc_s: float, zone: ZoneInfo | None = None, timespec: str = "auto") -> str:
    """For files and JSON. With no zone it ends in Z."""
    text = datetime.fromtimestamp(utc_s, zone or UTC).isoformat(timespec=timespec)
    return text if zone else text.replace("+00:00", "Z")


def plain(text: str) -> str:
    """On one line, and unable to steer a terminal: what does not print is shown as its escape."""
    return "".join([char if char.isprintable() else ascii(char)[1:-1] for char in text])
