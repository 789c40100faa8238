"""Carries alarms and orders across a restart."""

import asyncio
import os
from pathlib import Path
from typing import Any

from controller.control.decision import Concern
from controller.documents import SET_ASIDE, read_document, set_aside, write_document
from controller.runtime.data_dir import identity
from controller.runtime.operator.alarms import Alarms
from controller.runtime.operator.orders import OrderBook
from controller.wording import listed

FORMAT = 1
# Shorter than a caller's patience.
LONGEST_WAIT_S = 2.0

Book = Alarms | OrderBook


class SavedAlarmsAndOrders:
    def __init__(self, folder: Path, alarms: Alarms, orders: OrderBook) -> None:
        self._paths: dict[Book, Path] = {orders: folder / "orders.json", alarms: folder / "alarms.json"}
        self._saved: dict[Book, int | None] = dict.fromkeys(self._paths, 0)
        self._files = {book: identity(path) for book, path in self._paths.items()}
        self._lock = asyncio.Lock()
        self._hurried: set[asyncio.Task[None]] = set()
        self._folder = folder
        self._failures: dict[Book, str] = {}
        self._damaged: list[Concern] = []

    def concerns(self) -> list[Concern]:
        unsaved = [
            Concern("state.unsaved", "", f"{cause}; a restart would forget the {self._paths[book].stem}")
            for book, cause in self._failures.items()
        ]
        return unsaved + self._damaged

    def restore(self, as_owner: bool = True) -> None:
        for book, path in self._paths.items():
            try:
                if document := read_document(path, FORMAT, as_owner):
                    book.restore(document)
            except (KeyError, TypeError, ValueError):
                if as_owner:
                    set_aside(path)

    async def look_for_damage(self) -> None:
        """A slow job. An order that a damaged file has lost must not go unnoticed.

        A file that was removed or changed behind our back is written again.
        """
        async with self._lock:
            names, files = await asyncio.to_thread(self._look)
            self._saved |= {book: None for book in files if files[book] != self._files[book]}
        detail = f"set aside {listed(names)} in {self._folder}; orders, alarms or timers may be forgotten"
        self._damaged = [Concern("state.damaged", "", detail)] if names else []

    async def save(self, everything: bool = False) -> None:
        """A slow job. It writes only what has changed."""
        async with self._lock:
            for book, path in self._paths.items():
                if (revision := book.revision) == self._saved[book] and not (everything and revision):
                    continue
                try:
                    await asyncio.to_thread(_write, path, book.document())
                except OSError as error:
                    self._failures[book], self._saved[book] = f"cannot write {path}: {error.strerror}", None
                else:
                    self._saved[book] = revision
                    self._failures.pop(book, None)
                    self._files[book] = await asyncio.to_thread(identity, path)

    async def save_now(self, book: Book) -> str | None:
        """Returns why the book's last change is not on the disk, unless it is."""
        revision, saving = book.revision, asyncio.create_task(self.save())
        self._hurried.add(saving)
        saving.add_done_callback(self._hurried.discard)
        await asyncio.wait([saving], timeout=LONGEST_WAIT_S)
        if (saved := self._saved[book]) is not None and saved >= revision:
            return None
        return self._failures.get(book, f"the disk of {self._folder} does not answer")

    def _look(self) -> tuple[list[str], dict[Book, object]]:
        names = sorted(path.name for path in self._folder.glob(f"*{SET_ASIDE}"))
        return names, {book: identity(path) for book, path in self._paths.items()}


def _write(path: Path, document: dict[str, Any]) -> None:
    """Until the folder is synced too, a power cut would bring the old file back."""
    write_document(path, FORMAT, document)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
