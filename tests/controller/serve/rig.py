"""The real controller and simulated devices in a thread. A cycle runs only when a test says so."""

import asyncio
import math
import queue
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from controller.series.inputs import load_inputs
from controller.site.reader import load_site
from sim_hw.hil.long_run import long_run
from sim_hw.hil.virtual_time import run_in_virtual_time


class Rig:
    def __init__(self, folder):
        self.folder = folder
        self._work = queue.Queue()

    def run(self, steps):
        async def work():
            for _ in range(steps):
                await anext(self._steps)

        self._do(work)

    def stall(self, seconds):
        """Time passes and no cycle runs."""
        self._do(lambda: asyncio.sleep(seconds))

    def stop(self):
        self._work.put((None, None))
        self._thread.result(120)

    def _do(self, work):
        done = Future()
        self._work.put((work, done))
        done.result(120)

    async def _next_work(self):
        """Meanwhile time crawls, since the controller paces its socket by it."""
        loop = asyncio.get_running_loop()
        loop.speed = 0.2
        while self._work.empty():
            await asyncio.sleep(0.005)
        loop.speed = math.inf
        return self._work.get()

    async def _serve(self, site, series, step_s):
        async with long_run(site, series, step_s, lambda event: None, self.folder, serve=True) as run:
            self.hardware, self.plant, self._steps = run.hardware, run.hardware.plant, run.steps()
            while True:
                work, done = await self._next_work()
                if work is None:
                    return
                try:
                    done.set_result(await work())
                except Exception as error:
                    done.set_exception(error)


@contextmanager
def rig(site_name, folder, settings=None, step_s=60):
    site = load_site(site_name, {"history.commit_s": 0.1} | (settings or {}))
    site, series = load_inputs(site, None, None, print)
    running = Rig(folder)
    with ThreadPoolExecutor(1) as threads:
        running._thread = threads.submit(run_in_virtual_time, running._serve(site, series, step_s))
        try:
            running.run(1)
            yield running
        finally:
            running.stop()
