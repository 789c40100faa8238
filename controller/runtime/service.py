"""The controller as it runs on site, until SIGTERM or Ctrl-C."""

import asyncio
import signal
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, AsyncExitStack
from pathlib import Path

from controller.control.decision import Concern
from controller.runtime.events import Event
from controller.runtime.history.trace import live_trace
from controller.runtime.jobs import Job, scheduled
from controller.runtime.loop import Controller
from controller.runtime.operator.shortfalls import lack_of_prices
from controller.runtime.supervisor import Supervisor, supervised
from controller.runtime.systemd import Notifier
from controller.runtime.time_sync import TimeSync
from controller.series.folder_feeds import FolderFeeds
from controller.site.model import Site
from controller.site.wiring import Wire

FEEDS_EVERY_S = 60.0
# `economic` does half of its job without prices, so a short trial of it raises no alarm for them.
TRIAL_S = 600.0


async def serve(
    site: Site,
    wires: list[Wire],
    data_dir: Path,
    shadow: bool,
    log: Callable[[Event], None],
    trace_path: Path | None = None,
    upward: Callable[[Supervisor], AbstractAsyncContextManager[object]] | None = None,
) -> None:
    """`upward` opens a server beside the loop."""
    feeds = FolderFeeds(site, data_dir / "feeds")
    controller = Controller(site, wires, feeds, shadow=shadow, clock_doubt=TimeSync(site.control.clock).doubt)
    notifier = Notifier(site.control.cycle_s)

    async def read_feeds() -> None:
        problems = await asyncio.to_thread(feeds.refresh, controller.utc())
        controller.standing["feeds"] = [Concern(*problem) for problem in problems]

    def without_prices() -> list[Concern]:
        strategy = (controller.snapshot and controller.snapshot.orders.strategy) or site.control.strategy
        is_trial = strategy == "economic" and supervisor.cycles * site.control.cycle_s < TRIAL_S
        lack = lack_of_prices(site, strategy)
        return [Concern("plan.no_prices", "", lack)] if lack and not is_trial else []

    async with AsyncExitStack() as stack:
        if trace_path:
            controller.observers.append(
                stack.enter_context(live_trace(trace_path, site, controller.standing))
            )
        supervisor = await stack.enter_async_context(supervised(controller, data_dir, log, serve=True))
        supervisor.reporters.append(without_prices)
        if site.notify:
            supervisor.reporters.append(supervisor.call_outs.concerns)
        if upward:
            await stack.enter_async_context(upward(supervisor))
        controller.observers.append(notifier.cycle_done)
        with scheduled(controller, [Job("reading feeds", FEEDS_EVERY_S, read_feeds), *supervisor.jobs]):
            await until_signalled(asyncio.create_task(controller.run()))
        notifier.stopping()


async def until_signalled(task: asyncio.Task[None]) -> None:
    """Wait for a task, cancelling it on SIGTERM or SIGINT. Its own errors pass through."""
    loop = asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, task.cancel)
    await asyncio.wait([task])
    if not task.cancelled():
        task.result()
