"""Writes text from a thread, so that a slow reader or disk cannot hold up the loop."""

import os
import queue
import threading

MOST_WAITING = 2000
CLOSE_S = 1.0


class Spool:
    """The descriptor stays the caller's."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._waiting: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self.error: OSError | None = None  # of the last write
        self._thread = threading.Thread(target=self._write, name="spool", daemon=True)
        self._thread.start()

    def put(self, text: str) -> bool:
        """False if too much is waiting, and the text was dropped."""
        if has_room := self._waiting.qsize() < MOST_WAITING:
            self._waiting.put(text)
        return has_room

    def close(self) -> None:
        self._waiting.put(None)
        self._thread.join(CLOSE_S)

    def _write(self) -> None:
        while (text := self._waiting.get()) is not None:
            left = text.encode(errors="backslashreplace")
            try:
                while left:
                    left = left[os.write(self._descriptor, left) :]
                self.error = None
            except OSError as error:
                self.error = error
