"""Asks the system whether its clock can be trusted."""

import ctypes
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from controller.series.feeds import Feeds
from controller.series.series import Series
from controller.site.control import ClockTrust

_TIME_ERROR = 5
# The kernel's errors stand at this from boot, or from a step of the clock, until a time service lowers them.
_UNKNOWN_ERROR_US = 16_000_000
# What systemd-timesyncd, chrony, ntpd and OpenNTPD keep while they run.
_TIME_SERVICES = ("run/systemd/timesync", "run/chrony", "run/chronyd.pid", "run/ntpd.pid", "run/openntpd")


class KernelClock(NamedTuple):
    state: int
    most_error_us: int
    likely_error_us: int

    @property
    def has_been_synchronised(self) -> bool:
        """Only the greatest error grows while a time source is away. A crystal keeps good time meanwhile."""
        error_us = min(self.most_error_us, self.likely_error_us)
        return self.state != _TIME_ERROR or (self.most_error_us > 0 and error_us < _UNKNOWN_ERROR_US)


class _Timex(ctypes.Structure):
    """The start of `struct timex`, with room for the rest. With `modes` at zero the call changes nothing."""

    _fields_ = (
        ("modes", ctypes.c_uint),
        *((name, ctypes.c_long) for name in ("offset", "freq", "maxerror", "esterror")),
        ("rest", ctypes.c_byte * 512),
    )


def ask_the_kernel() -> KernelClock | None:
    """None where there is no such call, or a sandbox forbids it."""
    timex, call = _Timex(), getattr(ctypes.CDLL(None), "adjtimex", None)
    if call is None or (state := call(ctypes.byref(timex))) < 0:
        return None
    return KernelClock(state, timex.maxerror, timex.esterror)


class TimeSync:
    def __init__(
        self,
        trust: ClockTrust,
        ask: Callable[[], KernelClock | None] = ask_the_kernel,
        root: Path = Path("/"),
    ) -> None:
        self._trust, self._ask, self._root = trust, ask, root
        self._is_settled = trust == "trusted"

    def doubt(self) -> str | None:
        """Why the clock may be wrong, if there is reason to think so."""
        if self._is_settled:
            return None
        kernel = self._ask()
        if kernel and kernel.has_been_synchronised:
            self._is_settled = True
            return None
        if self._trust == "synchronised":
            return (
                "the clock is not synchronised" if kernel else "the system does not say if its clock is right"
            )
        # The kernel says the same of a good clock that nothing tends, so that alone proves nothing.
        if kernel and any(map(self._has, _TIME_SERVICES)):
            return "the time service has not synchronised the clock"
        if kernel and self._has("run/systemd/system") and not self._has("sys/class/rtc/rtc0"):
            return "the clock is not synchronised, and no hardware clock kept the time while the box was off"
        return None

    def _has(self, path: str) -> bool:
        return os.path.lexists(self._root / path)


class TimedFeeds:
    """The feeds, withheld while nobody knows which of their hours is the present one."""

    def __init__(self, feeds: Feeds) -> None:
        self._feeds, self.are_withheld = feeds, False

    def prices(self, utc_s: float) -> Series | None:
        return None if self.are_withheld else self._feeds.prices(utc_s)

    def forecast(self, utc_s: float) -> Series | None:
        return None if self.are_withheld else self._feeds.forecast(utc_s)

    def price_at(self, utc_s: float) -> float | None:
        return None if self.are_withheld else self._feeds.price_at(utc_s)

    def reserve_order_at(self, utc_s: float) -> float | None:
        return None if self.are_withheld else self._feeds.reserve_order_at(utc_s)
