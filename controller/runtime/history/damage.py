"""Looks for damage to the history while it is being written.

A writer never notices by itself: it only appends, and reads what it needs from its own cache.
"""

import math
import sqlite3
import time
import zlib
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from controller.runtime.data_dir import identity

# A disk that decays leaves no other sign.
LOOK_EVERY_S = 86400.0
SHOWN_S = 60.0
STEPS_BETWEEN_ASKING = 10_000


class DamageError(Exception):
    pass


class DamageWatch:
    """Call `look` before each write and `note` after it."""

    def __init__(self, path: Path, must_stop: Callable[[], bool]) -> None:
        self._path, self._must_stop = path, must_stop
        self._files: list[tuple[int, int, int] | None] | None = None
        self._due_s, self._touched_s = time.monotonic() + LOOK_EVERY_S, -math.inf

    def note(self) -> None:
        self._files = self._as_they_are()

    def forget(self) -> None:
        self._files = None

    def look(self) -> None:
        """Raises DamageError, or SQLite's own error."""
        if self._files is None:
            return
        files, now_s = self._as_they_are(), time.monotonic()
        was_touched = files != self._files
        if not was_touched and now_s < self._due_s:
            return
        self._due_s = now_s + LOOK_EVERY_S
        try:
            # A connection of its own has no cache to be misled by.
            with closing(self._connect()) as database:
                if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                    raise DamageError(verdict.splitlines()[-1])
                if was_touched:
                    _check_cycles(database)
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_INTERRUPT:
                raise
        if files[0] != self._files[0]:
            self._touched_s = now_s

    @property
    def was_written_to(self) -> bool:
        """Lately, by another program, and with no loss: the write-ahead log still held what it spoilt."""
        return time.monotonic() - self._touched_s < SHOWN_S

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(f"{self._path.resolve().as_uri()}?mode=ro", uri=True)
        database.execute("PRAGMA cache_size = -512")
        database.set_progress_handler(self._must_stop, STEPS_BETWEEN_ASKING)
        return database

    def _as_they_are(self) -> list[tuple[int, int, int] | None]:
        return [identity(self._path), identity(Path(f"{self._path}-wal"))]


def _check_cycles(database: sqlite3.Connection) -> None:
    """SQLite checks its own structure, but not what it holds."""
    try:
        for (packed,) in database.execute("SELECT cycles FROM blocks"):
            zlib.decompress(packed)
    except (zlib.error, TypeError):
        raise DamageError("recorded cycles have been overwritten") from None
