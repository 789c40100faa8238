"""The database on the writing side: one transaction for each batch, within the byte cap."""

import json
import sqlite3
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from controller.runtime.events import Event
from controller.runtime.history import codec
from controller.runtime.history.schema import COARSE, FINE, MEANS, migrate
from controller.runtime.history.summaries import Summary
from controller.site.history import History

# Every commit rewrites a dozen pages, so small ones spare an SD card.
PAGE_BYTES = 1024
LONGEST_LOG_BYTES = 4_000_000
LOCK_WAIT_S = 0.5
PRUNED_AT_ONCE = 50
PRUNE_FROM_SHARE = 0.85
PRUNE_BY_AGE_EVERY_S = 60.0
SUMMARY_ROW_BYTES = 400


class Run(NamedTuple):
    release: str
    shadow: bool
    cycle_s: float
    site: bytes


class Block(NamedTuple):
    tape_s: float
    first_s: float
    last_s: float
    plan: bytes | None
    cycles: bytes
    gathering: float = 0.0  # tells apart the runs of blocks that will be packed again as one
    is_whole: bool = False  # it is that one, and takes their place


class Store:
    """Its methods raise what SQLite and the disk do. Tape times that come in count from the run's start."""

    def __init__(self, path: Path, limits: History, run: Run) -> None:
        self._path, self._limits, self._run = path, limits, run
        cap_bytes = int(limits.max_mb * 1e6)
        self._log_bytes = min(LONGEST_LOG_BYTES, cap_bytes // 16)
        # The rest is for the write-ahead log and its index, and for one batch on top of a full log.
        self._most_pages = (cap_bytes - 5 * self._log_bytes) // PAGE_BYTES
        self._run_id: int | None = None
        self._plan: tuple[bytes | None, int | None] = (None, None)
        self._gathering: tuple[float, int | None] | None = None  # the one under way, and its first block's id
        self._zero_s: float | None = None
        self._pruned_s = -PRUNE_BY_AGE_EVERY_S
        self._database: sqlite3.Connection | None = None
        self._inode: int | None = None

    def has_lost_its_file(self) -> bool:
        """Someone deleted or moved it, perhaps to make room."""
        return self._inode is not None and not (
            self._path.exists() and self._path.stat().st_ino == self._inode
        )

    def close(self) -> None:
        database, self._database = self._database, None
        if database is not None:
            database.close()

    def commit(
        self, tape_s: float, blocks: list[Block], summaries: Iterable[Summary], events: list[Event]
    ) -> None:
        """All or nothing."""
        database = self._database or self._open()
        if self._zero_s is None:
            last = [
                f"SELECT * FROM (SELECT tape_s FROM {t} ORDER BY id DESC LIMIT 1)" for t in (FINE, "events")
            ]
            self._zero_s = max([row[0] for row in database.execute(" UNION ".join(last))], default=0.0)
        zero_s, run_id, plan, row_ids = self._zero_s, self._run_id, self._plan, {}
        gathering = self._gathering
        self._bound_log(database)
        self._prune(database, zero_s + tape_s)
        with database:
            if run_id is None and blocks:
                run_id = database.execute(
                    "INSERT INTO runs (release, shadow, cycle_s, site, layout) VALUES (?, ?, ?, ?, ?)",
                    (*self._run, codec.packed(codec.present_layout())),
                ).lastrowid
            for block in blocks:
                if block.plan is not None and block.plan is not plan[0]:
                    added = database.execute("INSERT INTO plans (plan) VALUES (?)", (block.plan,))
                    plan = (block.plan, added.lastrowid)
                block_id = database.execute(
                    "INSERT INTO blocks (run, tape_s, first_s, last_s, plan, cycles)"
                    " VALUES (?, ?, ?, ?, ?, ?)",
                    (run_id, zero_s + block.tape_s, *block[1:3], block.plan and plan[1], block.cycles),
                ).lastrowid
                if gathering is None or gathering[0] != block.gathering:
                    gathering = block.gathering, block_id
                if block.is_whole:
                    database.execute("DELETE FROM blocks WHERE id >= ? AND id < ?", (gathering[1], block_id))
                    gathering = None
            for row in summaries:
                row_ids[row] = _put_summary(database, row, run_id, zero_s)
            database.executemany(
                "INSERT INTO events (tape_s, utc_s, severity, code, subject, text, folded)"
                " VALUES (?, ?, ?, ?, ?, ?, ?)",
                [
                    (
                        zero_s + tape_s,
                        e.utc_s,
                        *map(_storable, e[1:5]),
                        json.dumps(e.folded) if e.folded else None,
                    )
                    for e in events
                ],
            )
        self._run_id, self._plan, self._gathering = run_id, plan, gathering
        for row, row_id in row_ids.items():
            row.row_id = row_id

    def _open(self) -> sqlite3.Connection:
        database = sqlite3.connect(self._path, timeout=LOCK_WAIT_S)
        try:
            if database.execute("PRAGMA page_count").fetchone()[0] == 0:
                database.executescript(f"PRAGMA page_size = {PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL")
            # With a write-ahead log, NORMAL syncs only at checkpoints, and a power cut cannot corrupt it.
            database.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -512;"
                f"PRAGMA wal_autocheckpoint = {self._log_bytes // PAGE_BYTES // 4};"
                f"PRAGMA journal_size_limit = {self._log_bytes // 2}"
            )
            migrate(database)
        except BaseException:
            database.close()
            raise
        self._database, self._inode = database, self._path.stat().st_ino
        return database

    def _bound_log(self, database: sqlite3.Connection) -> None:
        """A reader that never finishes would make the write-ahead log grow without end."""
        is_long = self._path.with_name(f"{self._path.name}-wal").stat().st_size > self._log_bytes
        if is_long and database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]:
            raise sqlite3.OperationalError("another program has kept it open for reading for too long")

    def _prune(self, database: sqlite3.Connection, tape_s: float) -> None:
        """Oldest first, and in small transactions, so that it needs next to no room itself."""

        def pages(name: str) -> int:
            count: int = database.execute(f"PRAGMA {name}_count").fetchone()[0]
            return count

        def drop(tables: tuple[str, ...], before_s: float) -> bool:
            self._bound_log(database)
            with database:
                return _drop_oldest(database, tables, before_s)

        if tape_s - self._pruned_s >= PRUNE_BY_AGE_EVERY_S:
            self._pruned_s = tape_s
            while drop(("blocks", FINE), tape_s - self._limits.detail_days * 86400):
                pass
            while drop((COARSE, "events"), tape_s - self._limits.summary_years * 365.25 * 86400):
                pass
        while pages("page") - pages("freelist") > PRUNE_FROM_SHARE * self._most_pages:
            # Summaries and events outlive detail, until they take half of the room.
            rows = "SELECT ifnull((SELECT max(id) FROM {0}) - (SELECT min(id) FROM {0}), 0)"
            kept = sum(database.execute(rows.format(table)).fetchone()[0] for table in (COARSE, "events"))
            is_crowded = kept * SUMMARY_ROW_BYTES > self._most_pages * PAGE_BYTES / 2
            tiers = [("blocks", FINE), (COARSE, "events")][:: -1 if is_crowded else 1]
            if not any(drop(tables, _oldest_s(database, tables)) for tables in tiers):
                break
        while pages("page") > self._most_pages and pages("freelist"):  # the cap was lowered
            self._bound_log(database)
            database.executescript(f"PRAGMA incremental_vacuum({PRUNED_AT_ONCE})")
        database.execute(f"PRAGMA max_page_count = {self._most_pages}").fetchall()


def _oldest_s(database: sqlite3.Connection, tables: tuple[str, ...]) -> float:
    """The tape time up to which one batch reaches in every one of these tables."""
    reach = "SELECT max(tape_s) FROM (SELECT tape_s FROM {} ORDER BY id LIMIT {})"
    ends = [database.execute(reach.format(table, PRUNED_AT_ONCE // 5)).fetchone()[0] for table in tables]
    return float(min([end for end in ends if end is not None], default=0.0))


def _drop_oldest(database: sqlite3.Connection, tables: tuple[str, ...], before_s: float) -> bool:
    """The newest row always stays: it may still be growing, and ids must never be used twice."""
    dropped = sum(
        database.execute(
            f"DELETE FROM {table} WHERE id IN (SELECT id FROM {table} ORDER BY id LIMIT {PRUNED_AT_ONCE})"
            f" AND tape_s <= ? AND id < (SELECT max(id) FROM {table})",
            (before_s,),
        ).rowcount
        for table in tables
    )
    if dropped:
        database.execute(
            "DELETE FROM plans WHERE id < ifnull((SELECT plan FROM blocks WHERE plan NOTNULL ORDER BY id"
            " LIMIT 1), (SELECT max(id) FROM plans))"
        )
        database.execute(
            "DELETE FROM runs WHERE id < min((SELECT run FROM blocks ORDER BY id LIMIT 1),"
            f" (SELECT run FROM {COARSE} ORDER BY id LIMIT 1))"
        )
    return dropped > 0


def _put_summary(database: sqlite3.Connection, row: Summary, run_id: int | None, zero_s: float) -> int | None:
    totals = {name: round(value, 4) for name, value in row.totals.items() if value or name == "final_soc"}
    figures = (row.seconds, json.dumps(totals, separators=(",", ":")) if totals else None, *row.means())
    columns = ("seconds", "totals", *MEANS)
    if row.row_id is not None:
        changes = ", ".join(f"{name} = ?" for name in columns)
        database.execute(f"UPDATE {row.table} SET {changes} WHERE id = ?", (*figures, row.row_id))
        return row.row_id
    # A run that goes over an earlier one's time, as a second demo does, takes its place in plots and reports.
    database.execute(
        f"UPDATE {row.table} SET superseded = 1"
        " WHERE time_s >= ? AND time_s < ? AND run < ? AND first_s >= ?",
        (row.time_s, row.time_s + max(1, row.seconds - 1), run_id, row.first_s),
    )
    return database.execute(
        f"INSERT INTO {row.table} (run, tape_s, time_s, first_s, {', '.join(columns)})"
        f" VALUES (?, ?, ?, ?{', ?' * len(columns)})",
        (run_id, zero_s + row.tape_s, row.time_s, row.first_s, *figures),
    ).lastrowid


def _storable(text: str) -> str:
    """A file's name may hold bytes that are not text, and one such event would block all the others."""
    return text.encode(errors="backslashreplace").decode()
