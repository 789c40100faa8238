"""The slow jobs, which APScheduler runs beside the loop."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.base import BaseTrigger

from controller.control.decision import Concern
from controller.runtime.cycle import Cycle
from controller.runtime.loop import Controller

# It would log every turn that it skips while a job is still at work.
logging.getLogger("apscheduler").setLevel(logging.CRITICAL)


class Job(NamedTuple):
    name: str
    every_s: float
    work: Callable[[], Awaitable[None]]
    limit_s: float = 300.0


class _Every(BaseTrigger):  # type: ignore[misc]
    """Counts from now. After a step forward, an interval trigger would list every turn that it missed."""

    def __init__(self, seconds: float) -> None:
        self._interval = timedelta(seconds=seconds)

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + self._interval


async def run_job(controller: Controller, job: Job) -> None:
    """A job that raises, hangs or is cancelled from within is an alarm, and runs again at its next turn."""
    try:
        async with asyncio.timeout(job.limit_s):
            await job.work()
    except (Exception, asyncio.CancelledError) as error:
        if (task := asyncio.current_task()) and task.cancelling():
            raise
        cause = (
            f"did not finish in {job.limit_s:g} s" if isinstance(error, TimeoutError) else f"raised {error!r}"
        )
        controller.standing[f"job {job.name}"] = [Concern("control.task_crashed", job.name, cause)]
    else:
        controller.standing.pop(f"job {job.name}", None)


@contextmanager
def scheduled(controller: Controller, jobs: list[Job]) -> Iterator[None]:
    """Each job runs at once, and then on its interval."""
    scheduler = AsyncIOScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True})
    for job in jobs:
        scheduler.add_job(run_job, _Every(job.every_s), (controller, job), next_run_time=datetime.now(UTC))

    def follow_the_clock(cycle: Cycle) -> None:
        # Due times are on the wall clock, so a step back would pause the jobs.
        if cycle.clock_step_s:
            for entry in scheduler.get_jobs():
                entry.reschedule(entry.trigger)

    controller.observers.append(follow_the_clock)
    scheduler.start()
    try:
        yield
    finally:
        scheduler.shutdown(wait=False)
