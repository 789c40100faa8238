"""Carries alarms and orders across a restart."""

import asyncio
from pathlib import Path

from controller.control.decision import Concern
from controller.documents import SET_ASIDE, read_document, set_aside, write_document
from controller.runtime.operator.alarms import Alarms
from controller.runtime.operator.orders import OrderBook
from controller.wording import listed

FORMAT = 1


class SavedAlarmsAndOrders:
    def __init__(self, folder: Path, alarms: Alarms, orders: OrderBook) -> None:
        self._books: dict[Path, Alarms | OrderBook] = {
            folder / "alarms.json": alarms,
            folder / "orders.json": orders,
        }
        self._saved = dict.fromkeys(self._books, 0)
        self._lock = asyncio.Lock()
        self._folder = folder
        self._unsaved: list[Concern] = []
        self._damaged: list[Concern] = []

    def concerns(self) -> list[Concern]:
        return self._unsaved + self._damaged

    def restore(self, as_owner: bool = True) -> None:
        for path, book in self._books.items():
            try:
                if document := read_document(path, FORMAT, as_owner):
                    book.restore(document)
            except (KeyError, TypeError, ValueError):
                if as_owner:
                    set_aside(path)

    async def look_for_damage(self) -> None:
        """A slow job. An order that a damaged file has lost must not go unnoticed."""
        names = await asyncio.to_thread(
            lambda: sorted(path.name for path in self._folder.glob(f"*{SET_ASIDE}"))
        )
        detail = f"set aside {listed(names)} in {self._folder}; orders, alarms or timers may be forgotten"
        self._damaged = [Concern("state.damaged", "", detail)] if names else []

    async def save(self, everything: bool = False) -> None:
        """A slow job. It writes only what has changed."""
        async with self._lock:
            for path, book in self._books.items():
                if (revision := book.revision) == self._saved[path] and not (everything and revision):
                    continue
                try:
                    await asyncio.to_thread(write_document, path, FORMAT, book.document())
                except OSError as error:
                    detail = f"cannot write {path}: {error.strerror}; a restart would forget the {path.stem}"
                    self._unsaved = [Concern("state.unsaved", "", detail)]
                    return
                self._saved[path] = revision
            self._unsaved = []
