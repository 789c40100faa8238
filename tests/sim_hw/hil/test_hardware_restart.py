"""The whole simulated hardware is stopped, and a fresh one is started, under one running controller."""

import asyncio
from contextlib import AsyncExitStack, aclosing

import pytest

from controller.control.reserve import Conditions
from controller.site.reader import load_site
from sim_hw.devices.hardware import simulated_hardware
from sim_hw.hil.live_plant import moving
from sim_hw.hil.script import START_UTC_S
from sim_hw.hil.under_test import UnderTest
from sim_hw.plant.feeds import SeriesFeeds
from sim_hw.plant.plant import Plant
from sim_hw.plant.swing import Swing
from tests.drivers.peer import virtual
from tests.live import on_free_ports
from tests.support import series_of

DUMP = {"dump.rated_kw": 100, "devices.dump": {"role": "dump", "address": "127.0.0.1:15530"}}
SITES = {
    "small-island": (DUMP, Conditions(700, 300)),
    "wind-farm": ({"control.strategy": "curtailment"}, Conditions(0, 56000)),
}
# How long each hardware runs, and how long there is none after it. One that runs for a minute is judged.
LIVES_S = [(10, 2), (60, 40), (60, 1), *[(6, 1)] * 5, (60, 0)]


@pytest.mark.parametrize("name", SITES)
@virtual
async def test_the_controller_is_normal_within_a_minute_with_every_watchdog_armed(tmp_path, name):
    settings, conditions = SITES[name]
    _, addresses = on_free_ports(name, settings)
    moved = {f"devices.{device}.address": f"{host}:{port}" for device, (host, port) in addresses.items()}
    site, under_test = load_site(name, settings | moved), None
    async with AsyncExitStack() as stack:
        for life, (up_s, down_s) in enumerate(LIVES_S):
            plant = Plant(site)
            plant.set_conditions(conditions)
            async with (
                simulated_hardware(plant, private=False) as hardware,
                aclosing(moving(hardware, Swing(plant), lambda _: conditions)) as ticks,
            ):
                if under_test is None:
                    feeds = SeriesFeeds(series_of(wind_kw=[0]))
                    under_test = UnderTest(hardware, feeds, tmp_path, START_UTC_S, shadow=False)
                    stack.push_async_callback(under_test.kill)
                    under_test.start()
                while await anext(ticks) < up_s:
                    pass
                if up_s == 60:
                    unarmed = [each.name for each in hardware.devices.values() if not each.watchdog_running]
                    mode = under_test.controller.memory.mode.value
                    assert (life, mode, unarmed, plant.unserved_kw) == (life, "normal", ["meter"], 0)
            await asyncio.sleep(down_s)
