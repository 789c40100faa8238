"""Reads a data folder's history, beside a running controller or without one. It never writes."""

import json
import math
import os
import sqlite3
import stat
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from controller.errors import InputError
from controller.runtime.events import Event, Severity
from controller.runtime.history.schema import (
    COARSE,
    FILE_NAME,
    FINE,
    MEANS,
    STEPS_S,
    NewerFormatError,
    version_of,
)

LONGEST_FINE_SPAN_S = 2 * 86400


class Curves(NamedTuple):
    """Means over steps. A step with no record is left out; an unknown value is None."""

    step_s: float
    times_s: list[float]
    columns: dict[str, list[float | None]]  # by the names in `MEANS`


class HistoryReader:
    """Times are UTC seconds. A span includes its start and not its end."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self.database = database

    def latest_s(self) -> float | None:
        """The time of what was recorded last, which is not today's after a demo."""
        row = self.database.execute(
            "SELECT last_s FROM (SELECT last_s FROM blocks ORDER BY id DESC LIMIT 1) UNION ALL"
            " SELECT utc_s FROM (SELECT utc_s FROM events ORDER BY id DESC LIMIT 1)"
        ).fetchone()
        return None if row is None else float(row[0])

    def series(self, start_s: float, end_s: float, points: int = 600) -> Curves:
        """About `points` steps at most, for a plot."""
        first = "SELECT min(time_s) FROM {} WHERE time_s >= ? AND time_s < ?"
        fine_s, coarse_s = (
            self.database.execute(first.format(table), (start_s, end_s)).fetchone()[0]
            for table in (FINE, COARSE)
        )
        whole = fine_s is not None and (coarse_s is None or fine_s < coarse_s + STEPS_S[COARSE])
        table = FINE if whole and end_s - start_s <= LONGEST_FINE_SPAN_S else COARSE
        step_s = STEPS_S[table] * max(1, math.ceil((end_s - start_s) / max(1, points) / STEPS_S[table]))
        means = ", ".join(f"sum({name} * seconds) / sum(seconds * ({name} NOTNULL))" for name in MEANS)
        rows = self.database.execute(
            f"SELECT CAST(time_s / :step AS INTEGER) * :step AS at_s, max(seconds), {means} FROM {table}"
            " WHERE time_s >= :start AND time_s < :end AND NOT superseded GROUP BY at_s ORDER BY at_s",
            {"step": step_s, "start": start_s, "end": end_s},
        ).fetchall()
        # A cycle may be longer than a row's step.
        step_s = max([step_s, *(round(row[1]) for row in rows[:1])])
        columns = {name: [row[place] for row in rows] for place, name in enumerate(MEANS, 2)}
        return Curves(step_s, [row[0] for row in rows], columns)

    def events(
        self,
        start_s: float = -math.inf,
        end_s: float = math.inf,
        subject: str | None = None,
        severity: Severity = Severity.INFO,
        code: str | None = None,
        after_id: int = 0,
        limit: int | None = None,
    ) -> dict[int, Event]:
        """The last `limit` that match, by id, in the order of recording.

        `severity` is the least. `code` is a whole code, or the part before its dot.
        """
        severities = list(Severity)[list(Severity).index(severity) :]
        rows = self.database.execute(
            "SELECT id, utc_s, severity, code, subject, text, folded FROM events"
            " WHERE id > :after AND utc_s >= :start AND utc_s < :end AND instr(:severities, severity)"
            " AND (:subject ISNULL OR subject = :subject OR instr(folded, :quoted))"
            " AND (:code ISNULL OR code = :code OR instr(code, :code || '.') = 1)"
            " ORDER BY id DESC LIMIT :limit",
            {
                "after": after_id,
                "start": start_s,
                "end": end_s,
                "severities": " ".join(severities),
                "subject": subject,
                "quoted": f", {json.dumps(subject)}]",
                "code": code,
                "limit": -1 if limit is None else limit,
            },
        ).fetchall()
        return {row[0]: _event(*row[1:]) for row in reversed(rows)}


@contextmanager
def open_history(folder: Path) -> Iterator[HistoryReader]:
    """Raises InputError if there is none, or if it cannot be read. Use it in one thread, and briefly."""
    path = folder / FILE_NAME
    try:
        # Never opened here: closing any descriptor of a file drops the locks that SQLite holds on it.
        if not stat.S_ISREG(path.stat().st_mode) or not os.access(path, os.R_OK):
            raise InputError(
                f"{path}: not a file that you may read; join the group that owns it, or use sudo"
            )
    except FileNotFoundError:
        raise InputError(f"{folder}: no history here; give the --data-dir of `run` or `demo`") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the folder and your right to read it") from None
    try:
        with closing(_connect(path.resolve())) as database:
            if version_of(database) == 0:
                raise InputError(f"{path}: nothing is recorded yet; try again in a few seconds")
            yield HistoryReader(database)
    except NewerFormatError as error:
        raise InputError(f"{path}: {error}; upgrade") from None
    except (sqlite3.Error, zlib.error) as error:
        raise InputError(
            f"{path}: cannot read it: {error}; check the disk, and move a damaged file aside"
        ) from None


def _connect(path: Path) -> sqlite3.Connection:
    """With nothing in its log the file is whole, and can be read without room or files of our own."""
    with suppress(FileNotFoundError):
        log_bytes = Path(f"{path}-wal").stat().st_size
        database = sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)
        try:
            version_of(database)
            return database
        except Exception:
            database.close()
            if log_bytes:
                raise
    return sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)


def _event(utc_s: float, severity: str, code: str, subject: str, text: str, folded: Any) -> Event:
    pairs = tuple((pair[0], pair[1]) for pair in json.loads(folded or "[]"))
    return Event(utc_s, Severity(severity), code, subject, text, pairs)
