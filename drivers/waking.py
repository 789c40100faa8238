"""Wakes an inverter that has gone into standby, whenever there is a use for it."""

import asyncio
import math

# A smaller set-point, as a share of the rating, is not worth waking for.
USEFUL_SHARE = 0.005
ASK_EVERY_S = 10.0
# How long it has to leave standby, and then to connect. IEEE 1547 has it wait 300 s by default.
PATIENCE_S = {"standby": 60.0, "starting": 400.0}
ASK_AGAIN_S = 60.0  # after that


class Waking:
    def __init__(self) -> None:
        self.is_asleep = False
        self.has_failed = False
        self._is_in_standby = False
        self._first_asked_s: float | None = None
        self._last_asked_s = -math.inf

    def note(self, state: object) -> None:
        """Call it after each poll. An inverter that starts from anything but standby was not asleep."""
        now_s, first_s = asyncio.get_running_loop().time(), self._first_asked_s
        self._is_in_standby = state == "standby"
        self.is_asleep = self._is_in_standby or (state == "starting" and self.is_asleep)
        if not self.is_asleep:
            self.has_failed, self._first_asked_s, self._last_asked_s = False, None, -math.inf
        elif first_s is not None:
            self.has_failed |= now_s - first_s > PATIENCE_S[str(state)]
        elif not self._is_in_standby:
            self._first_asked_s = now_s

    def is_wanted(self, has_use: bool) -> bool:
        """Once asked, it is asked until it wakes: one that has failed is given no set-point to wake it."""
        return has_use or self._first_asked_s is not None

    def ask(self) -> bool:
        """Whether to send the start command now."""
        now_s = asyncio.get_running_loop().time()
        pause_s = ASK_AGAIN_S if self.has_failed else ASK_EVERY_S
        if not self._is_in_standby or now_s - self._last_asked_s < pause_s:
            return False
        self._last_asked_s = now_s
        if self._first_asked_s is None:
            self._first_asked_s = now_s
        return True
