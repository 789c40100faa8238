"""Warns of running that wears a genset out: start after start, and long hours at light load."""

from collections import deque

from controller.control.decision import Concern
from controller.control.snapshot import Engine, Snapshot
from controller.site.model import Site

MOST_STARTS_A_DAY = 12
LIGHT_LOAD_SHARE = 0.3
MOST_LIGHT_LOAD_S = 8 * 3600.0
# Work at this share of the rating burns the deposits off, so many times faster than they came.
CLEANING_SHARE = 0.6
CLEANING_RATE = 8.0


class GensetWear:
    """It counts from the controller's start."""

    def __init__(self, site: Site) -> None:
        self._units = site.units
        self._engines: list[Engine | None] = [None] * len(site.units)
        self._starts_s = [deque[float](maxlen=MOST_STARTS_A_DAY + 1) for _ in site.units]
        self._light_s = [0.0] * len(site.units)
        self._last_s: float | None = None
        self.concerns: list[Concern] = []

    def note(self, snapshot: Snapshot) -> None:
        now_s, found = snapshot.monotonic_s, []
        elapsed_s, self._last_s = 0.0 if self._last_s is None else now_s - self._last_s, now_s
        for index, (unit, genset) in enumerate(zip(self._units, snapshot.gensets, strict=True)):
            starts_s = self._starts_s[index]
            if genset is not None:
                if self._engines[index] is Engine.STOPPED and genset.engine is not Engine.STOPPED:
                    starts_s.append(now_s)
                self._engines[index], share = genset.engine, genset.power_kw / unit.spec.max_kw
                # A unit that is held at a minimum of just this share must not count by its rounding.
                if genset.engine is not Engine.STOPPED and share < LIGHT_LOAD_SHARE - 0.01:
                    self._light_s[index] += elapsed_s
                elif share >= CLEANING_SHARE:
                    self._light_s[index] = max(0.0, self._light_s[index] - CLEANING_RATE * elapsed_s)
            if len(starts_s) > MOST_STARTS_A_DAY and now_s - starts_s[0] < 86400:
                detail = f"has started more than {MOST_STARTS_A_DAY} times in 24 hours"
                found.append(Concern("genset.many_starts", unit.name, detail))
            if (light_s := self._light_s[index]) > MOST_LIGHT_LOAD_S:
                detail = f"has run {light_s / 3600:.0f} h below {LIGHT_LOAD_SHARE:.0%} of its rating"
                found.append(Concern("genset.light_load", unit.name, detail))
        self.concerns = found
