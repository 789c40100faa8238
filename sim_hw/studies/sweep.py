"""Runs a study's jobs on every core, or on a cluster, and takes up an interrupted sweep where it stopped."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from controller.errors import InputError
from sim_hw.studies.backtest import warnings_to
from sim_hw.studies.checkpoints import Checkpoints, Job, key_of
from sim_hw.studies.cluster import on_cluster

# Each job's place in its list and its result, in the order in which they finish.
Finished = Generator[tuple[int, Any], None, None]


@dataclass
class Sweep:
    """Use it as a context: the checkpoints go only when the block ends well."""

    warn: Callable[[str], None]
    progress: Callable[[int, int], None] = lambda done, total: None
    workers: int | None = None
    cluster: str | None = None

    def __enter__(self) -> "Sweep":
        self._checkpoints = Checkpoints(self.warn)
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure is None:
            self._checkpoints.clear()
        elif failure is KeyboardInterrupt:
            self.warn("interrupted; the same command goes on from here")

    def run(self, jobs: Sequence[Job]) -> list[Any]:
        """Each job's result, in the jobs' order. Equal jobs run once."""
        keys = [key_of(job) for job in jobs]
        by_key = dict(zip(keys, jobs, strict=True))
        results = {key: self._checkpoints.load(key) for key in by_key}
        left = [key for key, result in results.items() if result is None]
        if done := len(by_key) - len(left):
            self.warn(f"resuming an interrupted sweep: {done} of {len(by_key)} jobs are done")
        self.progress(done, len(by_key))
        with closing(self._start([partial(_with_warnings, by_key[key]) for key in left])) as finished:
            for index, (result, messages) in finished:
                for message in messages:
                    self.warn(message)
                results[left[index]] = result
                self._checkpoints.save(left[index], result)
                done += 1
                self.progress(done, len(by_key))
        return [results[key] for key in keys]

    def _start(self, jobs: list[Job]) -> Finished:
        if self.cluster is not None:
            return on_cluster(jobs, self.cluster)
        workers = min(len(jobs), self.workers or _cores())
        return _on_cores(jobs, workers) if workers > 1 else ((i, job()) for i, job in enumerate(jobs))


def _with_warnings(job: Job) -> tuple[Any, list[str]]:
    """A worker's own standard error may be on another machine."""
    messages: list[str] = []
    with warnings_to(messages.append):
        result = job()
    return result, messages


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _on_cores(jobs: list[Job], workers: int) -> Finished:
    context = multiprocessing.get_context("spawn")
    watched, lifeline = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _end_with_parent, (watched,))
    try:
        futures = {pool.submit(job): index for index, job in enumerate(jobs)}
        for future in as_completed(futures):
            yield futures[future], future.result()
        pool.shutdown()
    except BrokenExecutor:
        raise InputError(
            "a worker was killed, perhaps for lack of memory; run the same command with --workers 1 to go on"
        ) from None
    finally:
        lifeline.close()
        pool.shutdown()
        watched.close()


def _end_with_parent(lifeline: Connection) -> None:
    """However the parent stops, even killed, no worker goes on computing for nobody."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
