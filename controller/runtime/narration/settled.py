"""Keeps what lasts only a moment out of the log."""

import math


class Settled:
    """Tells when a value has been other than the last one told for long enough."""

    def __init__(self, value: object, hold_s: float, cycle_s: float) -> None:
        # A cycle's commands stand for the whole cycle, so a long one is long enough by itself.
        self._told, self._wait_s = value, hold_s - cycle_s
        self._since_s = math.inf

    def changed(self, value: object, now_s: float, at_once: bool = False) -> bool:
        self._since_s = math.inf if value == self._told else min(self._since_s, now_s)
        if now_s - self._since_s < (0.0 if at_once else max(0.0, self._wait_s)):
            return False
        self._told, self._since_s = value, math.inf
        return True
