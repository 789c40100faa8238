"""Takes cycles and events from the loop, which never waits for it, and stores them from a thread."""

import contextlib
import itertools
import shutil
import sqlite3
import threading
from collections import deque
from importlib.metadata import version
from pathlib import Path

from controller.control.decision import Concern
from controller.control.plan import Plan
from controller.control.snapshot import Snapshot
from controller.runtime.cycle import Cycle
from controller.runtime.events import Event
from controller.runtime.history import codec
from controller.runtime.history.damage import DamageError, DamageWatch
from controller.runtime.history.schema import FILE_NAME, NewerFormatError
from controller.runtime.history.store import Block, Run, Store
from controller.runtime.history.summaries import Summaries
from controller.site.model import Site

BATCH = 100
# Cycles are stored at every commit, and so many are then packed again as one block, in little over half the
# room.
GATHERED = 60
MOST_WAITING = 1500
# While the database cannot be written, this much is held for it. Detail is the first to go.
MOST_HELD_BYTES = 2_000_000
MOST_HELD_ROWS = 1000
LOW_DISK_BYTES = 50_000_000
FULL_DISK_BYTES = 1_000_000
CLOSE_S = 3.0


class Recorder:
    def __init__(self, site: Site, shadow: bool, folder: Path) -> None:
        self._site, self._shadow, self._path = site, shadow, folder / FILE_NAME
        self._waiting: deque[Cycle | Snapshot | Event] = deque()
        self._wake, self._is_closing = threading.Event(), False
        self._concerns: list[Concern] = []
        # The rest belongs to the thread.
        self._summaries = Summaries(site)
        self._blocks: deque[Block] = deque()
        self._gathered: list[Cycle] = []
        self._events: deque[Event] = deque(maxlen=MOST_HELD_ROWS)
        self._plan: tuple[Plan | None, bytes | None] = (None, None)
        self._store: Store | None = None
        self._damage = DamageWatch(self._path, lambda: self._is_closing)
        self._set_aside: tuple[Path, Concern] | None = None
        self._thread = threading.Thread(target=self._work, name="history", daemon=True)
        self._thread.start()

    def add(self, item: Cycle | Snapshot | Event) -> None:
        """A snapshot is a second reading of the last cycle, for the summaries."""
        waiting = len(self._waiting)
        if waiting < MOST_WAITING or (isinstance(item, Event) and waiting < MOST_WAITING + MOST_HELD_ROWS):
            self._waiting.append(item)
        if waiting >= BATCH:
            self._wake.set()

    def concerns(self) -> list[Concern]:
        if len(self._waiting) >= MOST_WAITING:
            return [Concern("history.failed", "", "the disk does not keep up; cycles go unrecorded")]
        return self._concerns

    def close(self) -> None:
        """Stores what is waiting, unless the disk hangs."""
        self._is_closing = True
        self._wake.set()
        self._thread.join(CLOSE_S)

    def _work(self) -> None:
        is_last = False
        while not is_last:
            if len(self._waiting) < BATCH and not self._is_closing:
                self._wake.wait(self._site.history.commit_s)
                self._wake.clear()
            is_last = self._is_closing and len(self._waiting) <= BATCH
            try:
                self._take()
                if is_last:
                    self._summaries.finish()
                self._commit()
                failure = None
            except Exception as error:
                failure = error
            self._concerns = self._judge(failure)
            if failure:
                self._shed()
        self._close_store()

    def _take(self) -> None:
        items = [self._waiting.popleft() for _ in range(min(BATCH, len(self._waiting)))]
        stretches: list[list[Cycle]] = []
        for item in items:
            if isinstance(item, Event):
                self._events.append(item)
            elif isinstance(item, Snapshot):
                self._summaries.settle(item)
            else:
                self._summaries.add(item)
                if not stretches or item.plan is not stretches[-1][0].plan or item.clock_step_s:
                    stretches.append([])
                stretches[-1].append(item)
        for cycles in stretches:
            if (plan := cycles[0].plan) is not self._plan[0] or cycles[0].clock_step_s:
                self._gathered = []
            if plan is not self._plan[0]:
                self._plan = plan, None if plan is None else codec.packed(plan)
            self._gathered += cycles
            began_s = self._gathered[0].snapshot.monotonic_s
            if is_whole := len(self._gathered) >= GATHERED:
                cycles, self._gathered = self._gathered, []
            times_s, packed = [cycle.snapshot.utc_s for cycle in cycles], codec.packed_cycles(cycles)
            self._blocks.append(
                Block(
                    self._summaries.tape_s,
                    min(times_s),
                    max(times_s),
                    self._plan[1],
                    packed,
                    began_s,
                    is_whole,
                )
            )

    def _commit(self) -> None:
        """A backlog goes in a few blocks at a time, so that room can be made between them."""
        if self._store is not None and self._store.has_lost_its_file():
            self._forget_store()
        if self._store is None:
            site = self._site
            run = Run(
                version("bessctl"), self._shadow, site.control.cycle_s, codec.packed(codec.site_tables(site))
            )
            self._store = Store(self._path, site.history, run)
        self._damage.look()
        summaries = self._summaries
        while self._blocks or summaries.changed or self._events:
            blocks = list(itertools.islice(self._blocks, 4))
            rows = list(itertools.islice(summaries.changed, 2 * BATCH))
            events = list(itertools.islice(self._events, BATCH))
            self._store.commit(summaries.tape_s, blocks, rows, events)
            for _ in blocks:
                self._blocks.popleft()
            for _ in events:
                self._events.popleft()
            for row in rows:
                del summaries.changed[row]
        self._damage.note()

    def _shed(self) -> None:
        plans = {id(block.plan): len(block.plan or b"") for block in self._blocks}
        size = sum(plans.values()) + sum(len(block.cycles) for block in self._blocks)
        while size > MOST_HELD_BYTES and len(self._blocks) > 1:
            size -= len(self._blocks.popleft().cycles)
        changed = self._summaries.changed
        for row in sorted(changed, key=lambda row: bool(row.totals))[: max(0, len(changed) - MOST_HELD_ROWS)]:
            del changed[row]

    def _judge(self, failure: Exception | None) -> list[Concern]:
        concerns, folder = [], self._path.parent
        try:
            free_bytes = shutil.disk_usage(folder).free
        except OSError:
            free_bytes = LOW_DISK_BYTES
        if free_bytes < LOW_DISK_BYTES:
            concerns.append(Concern("disk.low", "", f"only {free_bytes / 1e6:.0f} MB are free in {folder}"))
        if is_full := free_bytes < FULL_DISK_BYTES:
            detail = f"the disk of {folder} is full; control carries on, but history and orders are not saved"
            concerns.append(Concern("disk.full", "", detail))
        if failure is not None:
            self._close_store()
            if not is_full and not (_is_damage(failure) and self._start_afresh(failure)):
                detail = f"cannot write {self._path}: {failure}; control carries on without history"
                concerns.append(Concern("history.failed", "", detail))
        elif self._damage.was_written_to:
            detail = f"another program has written to {self._path}; it was checked, and nothing is lost"
            concerns.append(Concern("history.failed", "", detail))
        with contextlib.suppress(OSError):
            if self._set_aside and self._set_aside[0].exists():
                concerns.append(self._set_aside[1])
        return concerns

    def _start_afresh(self, failure: Exception) -> bool:
        """Once only: if the disk spoils the new file too, copies would fill it."""
        path = self._path
        try:
            if self._set_aside and self._set_aside[0].exists():
                return False
            names = (path.with_name(f"history.damaged-{number}.db") for number in itertools.count(1))
            aside = next(name for name in names if not name.exists())
            for suffix in ("-wal", "-shm", ""):
                with contextlib.suppress(FileNotFoundError):
                    Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
        except OSError:
            return False
        detail = f"the history was unusable ({failure}); it is kept as {aside}, and a new one is begun"
        self._set_aside = aside, Concern("history.damaged", "", detail)
        self._forget_store()
        with contextlib.suppress(sqlite3.Error, OSError):
            self._commit()
        return True

    def _forget_store(self) -> None:
        self._close_store()
        self._store = None
        self._summaries.forget_ids()

    def _close_store(self) -> None:
        self._damage.forget()
        if self._store is not None:
            with contextlib.suppress(sqlite3.Error):
                self._store.close()


def _is_damage(failure: Exception) -> bool:
    code = getattr(failure, "sqlite_errorcode", 0) & 0xFF
    is_foreign = code == sqlite3.SQLITE_ERROR and str(failure).startswith(("no such", "table "))
    return (
        is_foreign
        or isinstance(failure, NewerFormatError | DamageError)
        or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
    )
