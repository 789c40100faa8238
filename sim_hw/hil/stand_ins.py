"""What can take the controller's place in a run, to show whether the plant could have fared better."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from unittest.mock import patch

from controller.runtime.cycle import Cycle
from sim_hw.devices.hardware import Hardware
from sim_hw.hil.under_test import UnderTest
from sim_hw.plant.plant import Plant

SHORTEST_TURN_S = 0.025
HIGHEST_LOADING = 0.95
# How fast the operator moves load from the battery to the gensets, as a share of their rating.
HAND_OVER_PER_S = 0.03


@asynccontextmanager
async def commands_held(under_test: UnderTest) -> AsyncIterator[None]:
    """The last cycle's commands are written again in each cycle, so the watchdogs stay fed."""
    controller, last = under_test.controller, under_test.cycle
    if controller is None:
        yield
        return
    writes = [(controller.channels[name].send, sent) for name, sent in (last.sent if last else {}).items()]

    def repeat(cycle: Cycle) -> None:
        for send, command in writes:
            send(*command)

    with ExitStack() as stack:
        for channel in controller.channels.values():
            stack.enter_context(patch.object(channel, "send", lambda *command: None))
        controller.observers.append(repeat)
        stack.callback(controller.observers.remove, repeat)
        yield


@asynccontextmanager
async def taken_over(hardware: Hardware, under_test: UnderTest, turn_s: float) -> AsyncIterator[None]:
    """The commands stand for `turn_s`; then, and after each further one, the operator acts."""
    await under_test.kill()
    operator = Operator(hardware.plant)

    async def work() -> None:
        while True:
            await asyncio.sleep(max(turn_s, SHORTEST_TURN_S))
            operator.act(max(turn_s, SHORTEST_TURN_S))

    with ExitStack() as stack:
        for device in hardware.devices.values():
            stack.enter_context(patch.object(device.faults, "watchdog_dead", True))
        stack.callback(asyncio.create_task(work()).cancel)
        yield
    under_test.start()


class Operator:
    """Sees an island's true state, needs no link, and cares only to keep the lights on."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._genset_kw = {genset.name: genset.power_kw for genset in plant.online}
        self._charging_kw = max(0.0, -plant.battery_kw)

    def act(self, since_s: float) -> None:
        plant = self._plant
        if not ((online := plant.online) or plant.forming):
            return
        limits = [inverter.true_limits_kw() for inverter in plant.inverters]
        charge_kw, discharge_kw = (sum(limit[way] for limit in limits) for way in (0, 1))
        rating_kw = sum(genset.spec.max_kw for genset in online)
        pace_kw = HAND_OVER_PER_S * rating_kw * since_s
        load_kw = plant.conditions.load_kw - plant.unserved_kw
        net_kw = load_kw - plant.wind.available_kw - plant.pv.available_kw

        # The gensets stay near where they were, unless the battery cannot make up the rest.
        was_kw = sum(self._genset_kw.get(genset.name, 0.0) for genset in online)
        genset_kw = max(_within(net_kw, was_kw - pace_kw, was_kw + pace_kw), net_kw - discharge_kw)
        least_kw = min(load_kw, sum(genset.spec.min_kw for genset in online))
        genset_kw = _within(genset_kw, least_kw, min(load_kw, HIGHEST_LOADING * rating_kw))
        for genset in online:
            self._genset_kw[genset.name] = genset_kw * genset.spec.max_kw / rating_kw
            if genset.setpoint_kw is not None:
                genset.setpoint_kw = self._genset_kw[genset.name]
        for genset in plant.gensets:
            if genset.auto and (genset in online or not online or net_kw > HIGHEST_LOADING * rating_kw):
                genset.run = genset.close = True

        self._charging_kw = _within(self._charging_kw - pace_kw, 0.0, charge_kw)
        room_kw = max(0.0, load_kw - genset_kw + self._charging_kw)
        plant.pv.limit_kw = room_kw
        plant.wind.limit_kw = room_kw - min(room_kw, plant.pv.available_kw)

        # The battery, and then the dump load, take what the parks have yet to follow.
        lack_kw = load_kw - genset_kw - plant.wind.power_kw - plant.pv.power_kw
        battery_kw = _within(lack_kw, -charge_kw, discharge_kw)
        for inverter, (charge, discharge) in zip(plant.inverters, limits, strict=True):
            share = discharge / (discharge_kw or 1) if battery_kw > 0 else charge / (charge_kw or 1)
            inverter.setpoint_kw = share * battery_kw
        plant.dump.setpoint_kw = _within(battery_kw - lack_kw, 0.0, plant.dump.rated_kw)


def _within(value: float, low: float, high: float) -> float:
    return min(high, max(low, value))
