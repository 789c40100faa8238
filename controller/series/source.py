"""A file being read: what the user said about it, and how to tell them what is wrong with it."""

import json
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from controller.errors import InputError
from controller.site.reader import parse_settings
from controller.site.series import Reading

MAX_FILE_BYTES = 2_000_000_000
MAX_ROWS = 20_000_000
MAX_FILES = 50_000

_OF_PRICES = ("price_zone", "columns.price_per_mwh", "units.price_per_mwh")
_FLAGS = {
    "columns": "column",
    "units": "unit",
    "max_gap_s": "max-gap",
    "price_zone": "zone",
    "step_s": "step",
}


@dataclass(frozen=True)
class Source:
    """`table` is the site-file table that `settings` came from, or None if they came from flags."""

    path: Path
    settings: Reading = field(default_factory=Reading)
    site_zone: ZoneInfo | None = None
    table: str | None = None
    max_bytes: int = MAX_FILE_BYTES
    max_rows: int = MAX_ROWS
    warnings: list[str] = field(default_factory=list)
    understood: dict[str, str] = field(default_factory=dict)
    hub_height_m: float | None = None
    is_price_file: bool = False

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(self._placed(cause, line))

    def warn(self, cause: str, line: int | None = None) -> None:
        if (warning := self._placed(cause, line)) not in self.warnings[-20:]:
            self.warnings.append(warning)

    def option(self, key: str, value: str) -> str:
        """How this user would set a key of `Reading`, such as "date_order" or "units.load_kw"."""
        head, _, name = key.partition(".")
        if self.table is None:
            return f"{flag_for(head)} {shlex.quote(f'{name}={value}' if name else value)}"
        # A key that is shared with the series would change how that is read, too.
        table = f"{self.table}.price_file" if self.is_price_file and key not in _OF_PRICES else self.table
        text = value if head.endswith("_s") else json.dumps(value, ensure_ascii=False)
        if self.table == "feeds":
            key = f"{head}.{json.dumps(name, ensure_ascii=False)}" if re.search(r"\W", name, re.A) else key
            return f"{table}.{key} = {text} in the site file"
        # Bare, unless it would be taken for something else, as a sheet named 2024 for a number.
        text = value if parse_settings([f"text={value}"])["text"] == value else text
        return f"--set {shlex.quote(f'{table}.{key}={text}')}"

    def with_settings(self, **settings: object) -> "Source":
        return replace(self, settings=self.settings.model_copy(update=settings))

    def files(self) -> list["Source"]:
        """Those in this folder."""
        try:
            paths = sorted(path for path in self.path.iterdir() if is_data_file(path.name) and path.is_file())
        except OSError as error:
            raise self.error(f"{error.strerror}; check the path") from None
        if not 0 < len(paths) <= MAX_FILES:
            raise self.error(f"{len(paths):,} files in this folder; it needs from 1 to {MAX_FILES:,}")
        self.understood["files"] = f"{len(paths):,}"
        return [replace(self, path=path) for path in paths]

    @contextmanager
    def in_parts(self) -> Iterator["Source"]:
        """For reading many files, turbines or forecasts: each kind of warning is given once, with a count."""
        part = replace(self, warnings=[])
        yield part
        kinds: dict[str, list[str]] = {}
        for warning in part.warnings:
            kinds.setdefault(re.sub(r"[\d,.]+|s\b", "", warning.partition(": ")[2]), []).append(warning)
        for first, *more in kinds.values():
            if (
                warning := f"{first} (and {len(more):,} more like it)" if more else first
            ) not in self.warnings:
                self.warnings.append(warning)

    def _placed(self, cause: str, line: int | None) -> str:
        return f"{self.path}: {cause}" if not line else f"{self.path}, line {line}: {cause}"


def flag_for(key: str) -> str:
    return f"--{_FLAGS.get(key, key.replace('_', '-'))}"


def moment(utc_s: float) -> str:
    when = datetime.fromtimestamp(utc_s, UTC)
    return when.strftime("%Y-%m-%d %H:%M:%S UTC" if when.second else "%Y-%m-%d %H:%M UTC")


def span(start_s: float, end_s: float) -> str:
    return f"{moment(start_s)} to {moment(end_s)}"


def quoted(text: str) -> str:
    """A piece of the file, short and safe to print."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def first_few(items: list[str], most: int = 12) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def is_data_file(name: str) -> bool:
    """In a folder: not hidden, not a download or a save in progress, and not a note."""
    name = name.lower()
    passing = (
        ".tmp",
        ".part",
        ".partial",
        ".filepart",
        ".crdownload",
        ".swp",
        ".bak",
        "~",
        ".md",
        ".ini",
        ".db",
    )
    return not name.startswith((".", "~$", "readme")) and not name.endswith(passing)
