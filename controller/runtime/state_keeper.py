"""Restores the controller's state at the start, and saves it off the control path."""

import asyncio
import contextlib
import math
from pathlib import Path

from controller.control.decision import Concern
from controller.documents import read_document, write_document
from controller.runtime import state
from controller.runtime.loop import Controller

# Beyond what is urgent, which is saved at once. Long, for the sake of an SD card.
MEMORY_EVERY_S = 900.0
IMPORT_EVERY_S = 120.0
PAST_EVERY_S = 6 * 3600.0


class StateKeeper:
    def __init__(self, controller: Controller, folder: Path) -> None:
        self._controller = controller
        self._memory_path, self._past_path = folder / "state.json", folder / "past.json"
        self._saved: object = None  # of what is urgent
        self._memory_at_s, self._past_at_s = -math.inf, asyncio.get_running_loop().time()
        self._lock = asyncio.Lock()

    def restore(self) -> None:
        """A file that makes no sense leaves the plant to be adopted as found."""
        controller, now_s = self._controller, asyncio.get_running_loop().time()
        with contextlib.suppress(KeyError, TypeError, ValueError, AttributeError):
            if document := read_document(self._memory_path, state.FORMAT):
                controller.memory = state.restored_memory(controller.site, document, controller.utc(), now_s)
                controller.dark = list(document.get("dark", ()))
        with contextlib.suppress(KeyError, TypeError, ValueError, AttributeError):
            if document := read_document(self._past_path, state.FORMAT):
                controller.replanning.past.restore(state.restored_past(document))

    async def save(self, everything: bool = False) -> None:
        """A slow job. It writes only what is due."""
        controller = self._controller
        memory, snapshot = controller.memory, controller.snapshot
        if snapshot is None:
            return
        now_s, documents = snapshot.monotonic_s, {}
        demand = memory.connection.demand
        importing = now_s // IMPORT_EVERY_S if demand.imported_kws else None
        urgent = memory.tracks, demand.peak_kw, importing, controller.dark
        if everything or urgent != self._saved or now_s - self._memory_at_s >= MEMORY_EVERY_S:
            documents[self._memory_path] = state.memory_document(controller.site, memory, snapshot)
            documents[self._memory_path]["dark"] = controller.dark
            self._saved, self._memory_at_s = urgent, now_s
        if (everything or now_s - self._past_at_s >= PAST_EVERY_S) and (
            past := controller.replanning.past.series()
        ):
            documents[self._past_path] = await asyncio.to_thread(state.past_document, past)
            self._past_at_s = now_s
        for path, document in documents.items():
            try:
                async with self._lock:
                    await asyncio.to_thread(write_document, path, state.FORMAT, document)
            except OSError as error:
                detail = f"cannot write {path}: {error.strerror}; a restart would forget the genset timers"
                self._saved = None  # so that the next turn tries again
                controller.standing["state"] = [Concern("state.unsaved", "", detail)]
                return
            controller.standing.pop("state", None)
