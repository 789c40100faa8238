"""Makes the data folder again if it is removed, moved or replaced under a running controller."""

import asyncio
import math
import os
from collections.abc import Awaitable, Callable
from pathlib import Path

from controller.control.decision import Concern

# The alarm stands this long after the folder is back, so that it is seen.
SHOWN_S = 60.0


class FolderKeeper:
    def __init__(self, folder: Path, refill: Callable[[], Awaitable[None]]) -> None:
        """`refill` saves all that is in memory."""
        self._folder, self._refill = folder, refill
        # While it is open, no new folder can be given its number.
        self._handle = os.open(folder, os.O_PATH)
        self._failure: str | None = None
        self._lost_s = -math.inf

    def concerns(self) -> list[Concern]:
        if self._failure is None and asyncio.get_running_loop().time() - self._lost_s > SHOWN_S:
            return []
        outcome = "it has been made again, with the orders and alarms but without the history"
        if self._failure:
            outcome = f"it cannot be made again ({self._failure}), so nothing is saved"
        detail = f"the data folder {self._folder} was removed or replaced; control carries on, and {outcome}"
        return [Concern("state.lost", "", detail)]

    async def keep(self) -> None:
        """A slow job."""
        try:
            was_lost, self._failure = await asyncio.to_thread(self._mend), None
        except OSError as error:
            was_lost, self._failure = False, error.strerror
        if was_lost:
            self._lost_s = asyncio.get_running_loop().time()
            await self._refill()

    def close(self) -> None:
        os.close(self._handle)

    def _mend(self) -> bool:
        old = os.fstat(self._handle)
        if not self._folder.is_dir():
            Path(os.path.realpath(self._folder)).mkdir(old.st_mode & 0o7777, parents=True, exist_ok=True)
        if os.path.samestat(old, self._folder.stat()):
            return False
        lost, self._handle = self._handle, os.open(self._folder, os.O_PATH)
        os.close(lost)
        return True
