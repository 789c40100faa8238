"""The plant with its dynamics, moving with the event loop's clock behind its Modbus devices."""

import asyncio
from collections.abc import AsyncIterator, Callable

from controller.control.reserve import Conditions
from sim_hw.devices.hardware import Hardware
from sim_hw.plant.swing import Swing
from sim_hw.plant.weather import Gusts

TICK_S = 0.2


async def moving(
    hardware: Hardware, swing: Swing, conditions_at: Callable[[float], Conditions]
) -> AsyncIterator[float]:
    """Move the plant for ever, yielding its time after each tick. It catches up if it falls behind."""
    loop, plant = asyncio.get_running_loop(), hardware.plant
    gusts = Gusts(plant.site.simulation.gust_share, plant.site.simulation.seed)
    zero_s, tick = loop.time(), 0
    while True:
        tick += 1
        await asyncio.sleep(zero_s + tick * TICK_S - loop.time())
        seconds = round(tick * TICK_S, 6)
        plant.set_conditions(gusts.blow(conditions_at(seconds), TICK_S))
        swing.advance(TICK_S)
        hardware.tick()
        yield seconds
