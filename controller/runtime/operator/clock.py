"""The loop's two clocks side by side."""

from collections.abc import Callable
from typing import NamedTuple


class Clock(NamedTuple):
    """Deadlines are kept on the monotonic clock, and put on the wall clock only to be shown or saved."""

    utc_s: Callable[[], float]
    now_s: Callable[[], float]

    def utc_of(self, monotonic_s: float) -> float:
        return self.utc_s() + monotonic_s - self.now_s()

    def saved(self, until_s: float) -> tuple[float, float]:
        return self.utc_of(until_s), until_s - self.now_s()

    def restored(self, saved: tuple[float, float]) -> float:
        """A clock that has gone back cannot add to the time that was left."""
        utc_s, left_s = saved
        return self.now_s() + min(left_s, utc_s - self.utc_s())
