"""What the page's process knows of the controller, and whether that is still true."""

import asyncio
import contextlib
import time
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from controller.errors import InputError
from controller.runtime.local_socket.client import fetch_status
from controller.runtime.status.last import last_status
from controller.runtime.status_document import Status, completed

# However many browsers and scrapers ask, the controller is asked no more often than this.
ASK_EVERY_S = 0.5
STALLED_AFTER_CYCLES = 3
STALLED_AFTER_S = 5.0


class State(StrEnum):
    LIVE = "live"
    STALLED = "stalled"  # it answers, but completes no cycles
    DOWN = "down"


class Sight(NamedTuple):
    state: State
    problem: str | None
    status: Status | None  # the last one heard, or else the last one recorded
    age_s: float | None  # of a status that was heard


class Watch:
    """Age comes from the controller's own count, never from the wall clock, which a demo does not follow."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._status: Status | None = None
        self._problem: str | None = None
        self._heard_s = 0.0
        self._asked_s: float | None = None
        self._asking = asyncio.Lock()

    async def look(self) -> Sight:
        async with self._asking:
            if self._asked_s is None or time.monotonic() - self._asked_s >= ASK_EVERY_S:
                await self._ask()
        status = self._status
        if status is None or not status["running"]:
            return Sight(State.DOWN, self._problem, status, None)
        cycle_age_s = status["ages"]["cycle_s"] or 0.0
        age_s = cycle_age_s + time.monotonic() - self._heard_s
        if self._problem:
            return Sight(State.DOWN, self._problem, status, age_s)
        if cycle_age_s > max(STALLED_AFTER_S, STALLED_AFTER_CYCLES * status["cycles"]["period_s"]):
            return Sight(State.STALLED, "the controller answers but completes no cycles", status, age_s)
        return Sight(State.LIVE, None, status, age_s)

    def forget(self) -> None:
        """After a change, so that the next look shows it."""
        self._asked_s = None

    async def _ask(self) -> None:
        try:
            self._status = completed(await asyncio.to_thread(fetch_status, self.folder))
            self._problem, self._heard_s = None, time.monotonic()
        except InputError as error:
            self._problem = str(error)
            if self._status is None:
                with contextlib.suppress(InputError):
                    self._status = await asyncio.to_thread(last_status, self.folder)
        self._asked_s = time.monotonic()
