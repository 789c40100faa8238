"""A benchmark's results, and the table that they print as."""

import os
from pathlib import Path
from typing import NamedTuple


class Row(NamedTuple):
    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def field_file(name):
    """A real file that the project may not carry, or None without BESSCTL_FIELD_DATA."""
    folder = os.environ.get("BESSCTL_FIELD_DATA")
    return Path(folder) / name if folder else None


def print_rows(rows):
    """Markdown, a row as soon as it is measured."""
    print("| what | measured | target | met |\n|---|---|---|---|", flush=True)
    for row in rows:
        met = {True: "yes", False: "**no**", None: ""}[row.met]
        print(f"| {row.what} | {row.measured} | {row.target} | {met} |", flush=True)
