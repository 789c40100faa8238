"""systemd's notify protocol: readiness, a line of status, and a watchdog fed only by completed cycles."""

import contextlib
import math
import os
import socket

from controller.runtime.cycle import Cycle

FEEDS_PER_PERIOD = 6
# The watchdog must outlast this many cycles, however long the site file makes them.
LEAST_CYCLES = 3


class Notifier:
    """Does nothing outside systemd."""

    def __init__(self, cycle_s: float) -> None:
        self._cycle_s, period_us = cycle_s, os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._period_s = int(period_us) / 1e6 if period_us.isdecimal() and is_ours else 0.0
        self._fed_s = -math.inf
        self._mode: str | None = None

    def cycle_done(self, cycle: Cycle) -> None:
        mode, now_s, lines = cycle.decision.memory.mode, cycle.snapshot.monotonic_s, []
        if self._mode is None:
            lines.append("READY=1")
            if 0 < self._period_s < LEAST_CYCLES * self._cycle_s:
                lines.append(f"WATCHDOG_USEC={round(LEAST_CYCLES * self._cycle_s * 1e6)}")
        if mode != self._mode:
            lines.append(f"STATUS=mode is {mode}")
        if self._period_s and now_s - self._fed_s >= self._period_s / FEEDS_PER_PERIOD:
            lines.append("WATCHDOG=1")
        # What systemd had no room for is sent again after the next cycle.
        if lines and tell_systemd(lines):
            self._mode = mode
            if "WATCHDOG=1" in lines:
                self._fed_s = now_s

    def stopping(self) -> None:
        tell_systemd(["STOPPING=1"])


def tell_systemd(lines: list[str]) -> bool:
    """False if it is listening, and has no room for them."""
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return True
    address = "\0" + address[1:] if address.startswith("@") else address
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.sendto("\n".join(lines).encode(), socket.MSG_DONTWAIT, address)
        return True
    return False
