"""A file being read: what the user said about it, and how to tell them what is wrong with it."""

import json
import shlex
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from controller.errors import InputError
from controller.site.reader import parse_settings
from controller.site.series import Reading

MAX_FILE_BYTES = 2_000_000_000
MAX_ROWS = 20_000_000

_FLAGS = {"columns": "column", "units": "unit", "max_gap_s": "max-gap", "price_zone": "zone"}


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

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(self._placed(cause, line))

    def warn(self, cause: str, line: int | None = None) -> None:
        self.warnings.append(self._placed(cause, line))

    def option(self, key: str, value: str) -> str:
        """How this user would set a key of `Reading`, such as "date_order" or "units.load_kw"."""
        if self.table == "feeds":
            return f"feeds.{key} = {value!r} in the site file"
        if self.table:
            if key != "max_gap_s" and parse_settings([f"text={value}"])["text"] != value:
                value = json.dumps(value, ensure_ascii=False)  # or a sheet named 2024 would be a number
            return f"--set {shlex.quote(f'{self.table}.{key}={value}')}"
        key, _, name = key.partition(".")
        return f"{flag_for(key)} {shlex.quote(f'{name}={value}' if name else value)}"

    def _placed(self, cause: str, line: int | None) -> str:
        return f"{self.path}: {cause}" if line is None else f"{self.path}, line {line}: {cause}"


def flag_for(key: str) -> str:
    return f"--{_FLAGS.get(key, key.replace('_', '-'))}"


def moment(utc_s: float) -> str:
    when = datetime.fromtimestamp(utc_s, UTC)
    return when.strftime("%Y-%m-%d %H:%M:%S UTC" if when.second else "%Y-%m-%d %H:%M UTC")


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
