"""The plant with its dynamics, moving with the event loop's clock behind its Modbus devices."""

import asyncio
from collections.abc import AsyncIterator, Callable
from typing import Protocol

from controller.control.reserve import Conditions
from sim_hw.devices.hardware import Hardware
from sim_hw.plant.swing import Swing
from sim_hw.plant.weather import Gusts

TICK_S = 0.2
_UNIT_WIND = Conditions(0.0, 1.0)


class Interruptions(Protocol):
    """Things to be done to the plant, at times that may fall between its ticks."""

    def next_after(self, seconds: float) -> float: ...

    async def act(self, seconds: float) -> None: ...


async def moving(
    hardware: Hardware,
    swing: Swing,
    conditions_at: Callable[[float], Conditions],
    interruptions: Interruptions | None = None,
) -> AsyncIterator[float]:
    """Move the plant for ever, yielding its time after each tick. It catches up if it falls behind."""
    loop, plant = asyncio.get_running_loop(), hardware.plant
    gusts = Gusts(plant.site.simulation.gust_share, plant.site.simulation.seed)
    zero_s, tick, moved_s = loop.time(), 0, 0.0
    while True:
        tick += 1
        seconds, step_s = round(tick * TICK_S, 6), TICK_S
        # One for the whole tick, so that events do not change the weather.
        gust = gusts.blow(_UNIT_WIND, TICK_S).wind_kw
        while interruptions and (due_s := interruptions.next_after(moved_s)) < seconds:
            await asyncio.sleep(zero_s + due_s - loop.time())
            # The conditions of just before, or a step in them would come early.
            plant.set_conditions(_in_gust(conditions_at(due_s - 1e-6), gust))
            swing.advance(due_s - moved_s)
            await interruptions.act(due_s)
            moved_s, step_s = due_s, seconds - due_s
        await asyncio.sleep(zero_s + tick * TICK_S - loop.time())
        plant.set_conditions(_in_gust(conditions_at(seconds), gust))
        swing.advance(step_s)
        hardware.tick()
        moved_s = seconds
        yield seconds


def _in_gust(conditions: Conditions, gust: float) -> Conditions:
    return conditions if gust == 1 else conditions._replace(wind_kw=gust * conditions.wind_kw)
