"""Bounds what a server's clients can take from the loop that it shares with control."""

import asyncio
import contextlib
import math
from collections.abc import Awaitable, Callable

Handler = Callable[[asyncio.StreamReader, asyncio.StreamWriter], Awaitable[None]]

# So many requests are answered without a pause, after a quiet spell.
BURST = 20


class Pace:
    def __init__(self, requests_per_s: float, most_clients: int) -> None:
        self._gap_s, self._most_clients = 1 / requests_per_s, most_clients
        self._lock = asyncio.Lock()
        self._next_s = -math.inf
        # The one that has been quiet for longest comes first.
        self._clients: dict[asyncio.Task[None], asyncio.StreamWriter] = {}

    def serving(self, handler: Handler) -> Callable[[asyncio.StreamReader, asyncio.StreamWriter], None]:
        """One client too many displaces the quietest, which is usually a connection that died unnoticed."""

        async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            with contextlib.suppress(OSError, EOFError):
                await handler(reader, writer)

        def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            if len(self._clients) >= self._most_clients:
                self._drop(next(iter(self._clients)))
            task = asyncio.create_task(serve(reader, writer))
            self._clients[task] = writer
            task.add_done_callback(self._leave)

        return accept

    async def turn(self) -> None:
        """Call it before answering each request. Clients take turns."""
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        if task in self._clients:
            self._clients[task] = self._clients.pop(task)
        async with self._lock:
            await asyncio.sleep(max(0.0, self._next_s - loop.time()))
            self._next_s = max(self._next_s, loop.time() - BURST * self._gap_s) + self._gap_s

    async def close(self) -> None:
        tasks = list(self._clients)
        for task in tasks:
            self._drop(task)
        await asyncio.gather(*tasks, return_exceptions=True)

    def _drop(self, task: asyncio.Task[None]) -> None:
        self._clients.pop(task).transport.abort()
        task.cancel()

    def _leave(self, task: asyncio.Task[None]) -> None:
        if writer := self._clients.pop(task, None):
            writer.close()
