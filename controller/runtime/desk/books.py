"""Carries alarms and orders across a restart."""

import asyncio
import contextlib
from pathlib import Path

from controller.control.decision import Concern
from controller.runtime.desk.alarms import Alarms
from controller.runtime.desk.orders import OrderBook
from controller.runtime.state import read_document, write_document


class Books:
    def __init__(self, folder: Path, alarms: Alarms, orders: OrderBook) -> None:
        self._books: dict[Path, Alarms | OrderBook] = {
            folder / "alarms.json": alarms,
            folder / "orders.json": orders,
        }
        self._saved = dict.fromkeys(self._books, 0)
        self._lock = asyncio.Lock()
        self.concerns: list[Concern] = []

    def restore(self) -> None:
        for path, book in self._books.items():
            with contextlib.suppress(KeyError, TypeError, ValueError):
                if document := read_document(path):
                    book.restore(document)

    async def save(self, everything: bool = False) -> None:
        """A slow job. It writes only what has changed."""
        async with self._lock:
            for path, book in self._books.items():
                if (revision := book.revision) == self._saved[path] and not (everything and revision):
                    continue
                try:
                    await asyncio.to_thread(write_document, path, book.document())
                except OSError as error:
                    detail = f"cannot write {path}: {error.strerror}; a restart would forget the {path.stem}"
                    self.concerns = [Concern("state.unsaved", "", detail)]
                    return
                self._saved[path] = revision
            self.concerns = []
