"""Two small memories of the recent past, on the monotonic clock."""

from collections import deque


class Debounce:
    """Turns on once a condition has held for `on_s`, and off once it has been absent for `off_s`."""

    def __init__(self, on_s: float, off_s: float = 0.0) -> None:
        self._on_s, self._off_s = on_s, off_s
        self.on = False
        self._differs_since_s: float | None = None

    def update(self, condition: bool, now_s: float) -> bool:
        if condition == self.on:
            self._differs_since_s = None
            return self.on
        if self._differs_since_s is None:
            self._differs_since_s = now_s
        # A little slack, so that a cycle that starts a moment early still counts.
        if now_s - self._differs_since_s >= 0.95 * (self._off_s if self.on else self._on_s):
            self.on, self._differs_since_s = condition, None
        return self.on


class Recent:
    """The values of the last `span_s`. With `held`, a value stands until the next, as a command does."""

    def __init__(self, span_s: float, held: bool = False) -> None:
        self._span_s, self._held = span_s, held
        self._times: deque[float] = deque(maxlen=2000)
        self._values: deque[float] = deque(maxlen=2000)

    def __bool__(self) -> bool:
        return bool(self._values)

    def add(self, value: float, now_s: float) -> None:
        self._times.append(now_s)
        self._values.append(value)

    def clear(self) -> None:
        self._times.clear()
        self._values.clear()

    def range(self, now_s: float) -> tuple[float, float]:
        times = self._times
        while len(times) > 1 and times[self._held] < now_s - self._span_s:
            times.popleft()
            self._values.popleft()
        return min(self._values), max(self._values)
