import asyncio
import sys
import time
from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest

from controller.control.memory import Memory
from controller.control.reserve import Conditions
from controller.control.snapshot import Module, Snapshot, Source
from controller.planning.request import PlanRequest
from controller.runtime.jobs import Job, run_job, scheduled
from controller.runtime.loop import Controller
from controller.runtime.planner_process import PlannerError, PlannerProcess
from controller.runtime.ticker import Ticker
from controller.site.reader import load_site
from sim_hw.devices.hardware import simulated_hardware
from sim_hw.hil.virtual_time import hold_time_while, run_in_virtual_time
from sim_hw.plant import steady
from sim_hw.plant.feeds import SeriesFeeds
from sim_hw.plant.plant import Plant
from tests.support import NEW_YEAR_2024_S, series_of

NO_FEEDS = SeriesFeeds(series_of(wind_kw=[0]))


def test_deadlines_are_absolute_and_missed_cycles_are_skipped():
    async def starts():
        ticker, found = Ticker(1.0), []
        for work_s in (0.3, 0.9, 2.4, 0.1, 0.1):
            await ticker.wait()
            found.append(asyncio.get_running_loop().time())
            await asyncio.sleep(work_s)
        return found, ticker.lost

    found, lost = run_in_virtual_time(starts())
    assert found == pytest.approx([0, 1, 2, 4.4, 5])
    assert lost == 1


def cycles_of(seconds, prepare, cycle_s=1.0):
    """The cycles of a controller at a wind farm whose plant stands still."""

    async def run():
        plant = Plant(load_site("wind-farm", {"control.cycle_s": cycle_s, "control.strategy": "curtailment"}))
        plant.set_conditions(Conditions(0, 30_000))
        steady.balance(plant, 1)
        async with simulated_hardware(plant, private=True) as hardware:
            loop, cycles = asyncio.get_running_loop(), []
            controller = Controller(
                plant.site, hardware.wires, NO_FEEDS, lambda: NEW_YEAR_2024_S + loop.time()
            )
            hold_time_while(
                lambda: any(c.driver.device.link.awaiting_reply for c in controller.channels.values())
            )
            controller.observers += [cycles.append, lambda cycle: hardware.tick()]
            controller.observers.append(lambda cycle: prepare(len(cycles), hardware, controller))
            task = asyncio.create_task(controller.run())
            await asyncio.sleep(seconds)
            task.cancel()
            await controller.close()
            return cycles, controller

    return run_in_virtual_time(run())


@pytest.mark.parametrize("cycle_s", [1.0, 0.1])
def test_a_silent_device_costs_no_cycle_and_its_stale_data_drive_nothing(cycle_s):
    def silence(count, hardware, controller):
        hardware.devices["B2"].faults.silent = count >= 2

    cycles, controller = cycles_of(7.95, silence, cycle_s)
    assert len(cycles) == round(8 / cycle_s)
    assert controller.ticker.lost == 0
    for number, cycle in enumerate(cycles):
        assert number * cycle_s - 1e-6 <= cycle.snapshot.monotonic_s <= (number + 0.41) * cycle_s
        if cycle.snapshot.monotonic_s > cycle_s + 3.01:
            assert cycle.snapshot.modules[1] is None
            assert cycle.snapshot.missing == ("B2",)


def test_an_observer_that_raises_becomes_an_alarm_and_control_goes_on():
    def explode(count, hardware, controller):
        raise RuntimeError("boom")

    cycles, _ = cycles_of(3.5, explode)
    assert len(cycles) == 4
    assert "wind" in cycles[-1].sent
    assert [concern.code for concern in cycles[-1].concerns] == ["control.task_crashed"]


def test_a_job_that_raises_or_hangs_is_an_alarm_until_it_works_again():
    async def run():
        controller, seen = Controller(load_site("wind-farm"), [], NO_FEEDS), []
        for work in (lambda: asyncio.sleep(1e6), lambda: asyncio.sleep("x"), lambda: asyncio.sleep(1)):
            await run_job(controller, Job("chore", 1, work, limit_s=10))
            seen.append([concern.detail[:16] for group in controller.standing.values() for concern in group])
        return seen

    assert run_in_virtual_time(run()) == [["did not finish i"], ["raised TypeError"], []]


async def test_apscheduler_runs_a_job_again_after_it_has_failed():
    controller, turns, done = Controller(load_site("wind-farm"), [], NO_FEEDS), [], asyncio.Event()

    async def work():
        turns.append(None)
        if len(turns) == 1:
            raise OSError
        done.set()

    with scheduled(controller, [Job("chore", 0.05, work)]):
        await asyncio.wait_for(done.wait(), 60)
    assert len(turns) >= 2


def test_a_job_cancelled_from_within_is_an_alarm_but_a_shutdown_is_not():
    async def cancelled_within():
        inner = asyncio.create_task(asyncio.sleep(5))
        inner.cancel()
        await inner

    async def run():
        controller = Controller(load_site("wind-farm"), [], NO_FEEDS)
        await run_job(controller, Job("within", 1, cancelled_within))
        task = asyncio.create_task(run_job(controller, Job("shut down", 1, lambda: asyncio.sleep(5))))
        await asyncio.sleep(1)
        task.cancel()
        await asyncio.wait([task])
        return list(controller.standing), task.cancelled()

    assert run_in_virtual_time(run()) == (["job within"], True)


@pytest.mark.parametrize("step", [timedelta(hours=-1), timedelta(days=50 * 365)])
async def test_jobs_go_on_across_a_step_of_the_schedulers_clock(step, monkeypatch):
    """The scheduler wakes on the new time before any cycle has noticed the step."""
    controller, turns = Controller(load_site("wind-farm"), [], NO_FEEDS), asyncio.Queue()

    class Stepped(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + step

    with scheduled(controller, [Job("chore", 0.02, lambda: turns.put(None))]):
        await asyncio.wait_for(turns.get(), 60)
        monkeypatch.setattr("apscheduler.schedulers.base.datetime", Stepped)
        await asyncio.sleep(0.1)
        controller.observers[-1](SimpleNamespace(clock_step_s=step.total_seconds()))
        for _ in range(turns.qsize() + 2):
            await asyncio.wait_for(turns.get(), 60)
    assert controller.standing == {}


def price_request():
    site = load_site("wind-farm")
    snapshot = Snapshot(NEW_YEAR_2024_S, 0.0, 0.0, (Module(0, 0.5, 2500, 2500),) * 5, wind=Source(0, 0))
    return PlanRequest(site, snapshot, Memory(), None, None, series_of(price_per_mwh=range(24)), None)


@pytest.mark.parametrize(
    ("program", "deadline_s", "message"),
    [("import time; time.sleep(600)", 0.2, "no plan within"), ("raise SystemExit(3)", 300, "died")],
)
async def test_the_planner_process_is_replaced_after_a_hang_or_a_crash(program, deadline_s, message):
    process = PlannerProcess(deadline_s)
    working, process.command = process.command, (sys.executable, "-c", program)
    try:
        with pytest.raises(PlannerError, match=message):
            await process.plan(price_request())
        process.command, process.deadline_s = working, 300
        plan = await process.plan(price_request())
    finally:
        process.close()
    assert plan.battery_kw[:24] == (-12_500,) * 12 + (12_500,) * 12
    assert plan.is_valid(NEW_YEAR_2024_S)
    assert not plan.is_valid(time.time())


async def test_a_cancelled_request_does_not_hold_up_the_next():
    process = PlannerProcess(600)
    working, process.command = process.command, (sys.executable, "-c", "import time; time.sleep(600)")
    try:
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(process.plan(price_request()), 0.2)
        process.command = working
        plan = await asyncio.wait_for(process.plan(price_request()), 120)
    finally:
        process.close()
    assert plan.battery_kw[0] == -12_500
