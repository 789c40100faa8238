"""Times and lengths of time, as an operator types them."""

import re
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import click

from controller.errors import InputError

_UNITS_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_DURATION_PART = r"(\d{1,9}(?:\.\d+)?) ?(min|[smhd]) ?"
TIME_HELP = "as 2024-03-01T02:14, as 02:14, or as 90m before the last record"

since_option = click.option("--since", metavar="TIME", help=f"From this time, {TIME_HELP}.")
until_option = click.option("--until", metavar="TIME", help="Up to this time.")


def seconds_of(text: str, option: str) -> float:
    if (seconds := _duration_s(text)) is None:
        raise InputError(f"{option} {text}: write a length of time with its unit, as 45s, 30m, 2h or 1d")
    return seconds


def time_of(text: str, option: str, zone: ZoneInfo, latest_s: float, after_s: float | None = None) -> float:
    """A time of day means the last such up to `latest_s`, or else the first one after `after_s`."""
    text = text.strip()
    if text == "now":
        return latest_s
    if (ago_s := _duration_s(text.removeprefix("-").removesuffix("ago"))) is not None:
        return max(0.0, latest_s - ago_s)
    try:
        if re.match(r"\d?\d:", text):
            day = datetime.fromtimestamp(latest_s if after_s is None else after_s, zone).date()
            clock = time.fromisoformat(f"0{text}" if text[1] == ":" else text)
            days = (day + timedelta(days) for days in (-1, 0, 1))
            times_s = [datetime.combine(each, clock, clock.tzinfo or zone).timestamp() for each in days]
            if after_s is None:
                return max([at_s for at_s in times_s if at_s <= latest_s + 1], default=times_s[0])
            return min([at_s for at_s in times_s if at_s > after_s], default=times_s[-1])
        moment = datetime.fromisoformat(text)
        if not 1970 <= moment.year < 9999:
            raise ValueError
        return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
    except ValueError:
        raise InputError(f"{option} {text}: not a time; write it {TIME_HELP}") from None


def span_of(since: str | None, until: str | None, zone: ZoneInfo, latest_s: float) -> tuple[float, float]:
    start_s = None if since is None else time_of(since, "--since", zone, latest_s)
    end_s = (
        float("inf") if until in (None, "now") else time_of(str(until), "--until", zone, latest_s, start_s)
    )
    if start_s is not None and end_s <= start_s:
        raise InputError(f"--until {until} is not after --since {since}; swap them")
    return float("-inf") if start_s is None else start_s, end_s


def _duration_s(text: str) -> float | None:
    if not re.fullmatch(f"(?:{_DURATION_PART})+", text):
        return None
    return sum(float(count) * _UNITS_S[unit] for count, unit in re.findall(_DURATION_PART, text))
