"""What the operating commands share: finding the data folder, reading times, and printing users' text."""

import csv
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

import click

from controller.cli import options
from controller.cli.output import print_table
from controller.errors import InputError
from controller.runtime.data_dir import default_data_dir
from controller.runtime.desk.client import fetch_status
from controller.site.model import Site
from controller.wording import plain

F = TypeVar("F", bound=Callable[..., Any])

_UNITS_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_DURATION_PART = r"(\d{1,9}(?:\.\d+)?) ?(min|[smhd]) ?"
TIME_HELP = "as 2024-03-01T02:14, as 02:14, or as 90m before the last record"

by_option = click.option("--by", metavar="NAME", help="Your name for the log, beside your account's.")


def site_or_folder(command: F) -> F:
    site = click.argument("site_name", metavar="[SITE]", required=False)
    return site(options.data_dir_option(options.set_option(command)))


class Place(NamedTuple):
    folder: Path
    site: Site | None  # if the user named one


def place_of(site_name: str | None, data_dir: Path | None, settings: tuple[str, ...]) -> Place:
    site = None if site_name is None else options.open_site(site_name, settings)
    if data_dir is not None:
        return Place(data_dir, site)
    if site is None:
        raise InputError("which site? Name its site file, or give the controller's --data-dir")
    return Place(default_data_dir(site.name), site)


def live_folder(place: Place) -> Path:
    """For what changes something: it must reach the site that the user has in mind."""
    name = fetch_status(place.folder)["site"]
    if place.site is not None and place.site.name != name:
        raise InputError(f"{place.folder}: the controller here runs {name!r}, not {place.site.name!r}")
    return place.folder


def number_or_all(text: str, option: str) -> int | None:
    if text != "all" and not re.fullmatch(r"[0-9]{1,18}", text):
        raise InputError(f"{option} {text}: give a number from the list, or `all`")
    return None if text == "all" else int(text)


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


def say(text: str = "") -> None:
    click.echo(plain(text))


def show_table(headers: list[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    cells = [[plain(cell) for cell in row] for row in rows]
    print_table([plain(header) for header in headers], cells, text_columns=text_columns)


def kw(value: float | None) -> str:
    return "–" if value is None else f"{round(value):,}"


def write_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    """Text stays on one line, and cannot pass for a formula. "-" is standard output."""
    try:
        with click.open_file(path, "w", encoding="utf-8") as file:
            # Quoted, so that a spreadsheet that splits at semicolons finds no formula inside a text.
            writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
            writer.writerows(
                [_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
            )
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}; choose another path") from None


def _as_text(cell: str) -> str:
    cell = plain(cell)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _duration_s(text: str) -> float | None:
    if not re.fullmatch(f"(?:{_DURATION_PART})+", text):
        return None
    return sum(float(count) * _UNITS_S[unit] for count, unit in re.findall(_DURATION_PART, text))
