"""A dead time."""

from collections import deque


class Delay:
    """Gives back each value `delay_s` after it went in, and `first` until then."""

    def __init__(self, delay_s: float, first: float) -> None:
        self._delay_s, self._now_s = delay_s, 0.0
        self._given = self._latest = first
        self._waiting: deque[tuple[float, float]] = deque()

    def passed(self, value: float, step_s: float) -> float:
        """Call it once for each step, with the value at the step's start."""
        waiting = self._waiting
        if value != self._latest:
            self._latest = value
            waiting.append((self._now_s + self._delay_s, value))
        while waiting and waiting[0][0] <= self._now_s + step_s / 2:
            self._given = waiting.popleft()[1]
        self._now_s += step_s
        return self._given
