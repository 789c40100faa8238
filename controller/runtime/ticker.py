"""Absolute deadlines on the monotonic clock."""

import asyncio
import math


class Ticker:
    """A late cycle does not shift the ones after it, and missed ones are skipped rather than made up."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._first_s: float | None = None
        self._tick = 0
        self.lag_s = 0.0  # how late the present cycle began
        self.lost = 0  # cycles skipped so far

    async def wait(self) -> None:
        loop = asyncio.get_running_loop()
        if self._first_s is None:
            self._first_s = loop.time()
            return
        self._tick += 1
        await asyncio.sleep(max(0.0, self._first_s + self._tick * self._period_s - loop.time()))
        late_s = max(0.0, loop.time() - self._first_s - self._tick * self._period_s)
        missed = math.floor(late_s / self._period_s)
        self._tick += missed
        self.lost += missed
        self.lag_s = late_s - missed * self._period_s
