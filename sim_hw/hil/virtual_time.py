"""An event loop whose clock moves only when nothing else can happen.

Sockets and serial lines are real, and so is every timeout and deadline in the controller. Only the waiting
is left out, which makes a run fast and repeatable however busy the machine is.
"""

import asyncio
import math
import selectors
import time
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

T = TypeVar("T")

# How long to wait, in real time, for bytes that may still be on their way through the kernel.
IN_FLIGHT_S = 0.03
# A power of two, so that times add up exactly and a tie between two timers never depends on earlier rounding.
GRAIN_S = 2.0**-20


class VirtualTimeLoop(asyncio.SelectorEventLoop):
    def __init__(self) -> None:
        self.speed = math.inf  # virtual seconds to each real one, at most
        self.expects_reply: Callable[[], bool] = lambda: False
        self._now_s = 0.0
        self._threads = self._turns = 0
        self._real_due_s = time.monotonic()
        self._watched = _Selector(self._wait)
        super().__init__(self._watched)
        # Days of virtual time cost more precision than the real clock's resolution allows for.
        self._clock_resolution = 1e-6

    def time(self) -> float:
        return self._now_s

    def run_in_executor(self, executor: Any, func: Callable[..., T], *args: Any) -> asyncio.Future[T]:  # type: ignore[override]
        """Time stands still while a thread works, as when the planner is asked."""
        future = super().run_in_executor(executor, func, *args)
        self._threads += 1
        future.add_done_callback(self._thread_done)
        return future

    async def shutdown_default_executor(self, timeout: float | None = None) -> None:
        """Without the timeout of Python 3.12 and later, which would pass before any thread could end."""
        await super().shutdown_default_executor()

    def _thread_done(self, future: asyncio.Future[Any]) -> None:
        self._threads -= 1

    def _wait(self, select: Callable[[float | None], list[Any]], timeout_s: float | None) -> list[Any]:
        # With no socket but the loop's own, and no thread, only a signal can come. It waits a few turns.
        self._turns += 1
        if timeout_s is not None and self._turns % 256 and self._is_alone():
            self._pass(timeout_s)
            return []
        if (events := select(0)) or timeout_s == 0:
            return events
        if timeout_s is None or self._threads:
            return select(None)
        if self.expects_reply() and (events := select(IN_FLIGHT_S)):
            return events
        # A run that has fallen behind its speed catches up by a second at most.
        due_s = max(self._real_due_s, time.monotonic() - 1.0) + timeout_s / self.speed
        if (real_wait_s := due_s - time.monotonic()) > 0 and (events := select(real_wait_s)):
            return events
        self._real_due_s = due_s
        self._pass(timeout_s)
        return []

    def _is_alone(self) -> bool:
        return not self._threads and self.speed == math.inf and len(self._watched.get_map()) == 1

    def _pass(self, seconds: float) -> None:
        self._now_s = round((self._now_s + seconds) / GRAIN_S) * GRAIN_S


class _Selector(selectors.PollSelector):
    """The kernel moves a terminal's bytes in a worker that may lag. Unlike epoll, poll waits for it."""

    def __init__(
        self, wait: Callable[[Callable[[float | None], list[Any]], float | None], list[Any]]
    ) -> None:
        super().__init__()
        self._wait = wait

    def select(self, timeout: float | None = None) -> list[Any]:
        return self._wait(super().select, timeout)


def run_in_virtual_time(work: Coroutine[Any, Any, T], speed: float = math.inf) -> T:
    results: list[T] = []

    # The runner makes a repr of its task, result and all, which for a long record takes longer than the run.
    async def keep_result() -> None:
        results.append(await work)

    with asyncio.Runner(loop_factory=VirtualTimeLoop) as runner:
        loop = runner.get_loop()
        assert isinstance(loop, VirtualTimeLoop)
        loop.speed = speed
        runner.run(keep_result())
    return results[0]


def hold_time_while(expects_reply: Callable[[], bool]) -> None:
    """Tell the running loop how to know that a request is unanswered. Real time needs no telling."""
    if isinstance(loop := asyncio.get_running_loop(), VirtualTimeLoop):
        loop.expects_reply = expects_reply
