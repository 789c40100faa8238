"""What a scenario can do to a device or to the controller."""

import sys
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from operator import attrgetter
from typing import Any, NamedTuple
from unittest.mock import patch

from controller.control.decision import Capacity, Claim
from controller.control.situation import Situation
from controller.control.strategies import STRATEGIES
from controller.site.section import LARGEST
from sim_hw.devices.device import SimDevice
from sim_hw.devices.hardware import Hardware
from sim_hw.hil.stand_ins import commands_held, taken_over
from sim_hw.hil.under_test import UnderTest

ANY = ("inverter", "meter", "genset", "wind", "pv", "dump", "feeder")
INVERTER, GENSET, CONTROLLER = ("inverter",), ("genset",), ()
PARKS = ("wind", "pv")
MOVABLE = tuple(role for role in ANY if role not in ("meter", "feeder"))
FEEDER = ("feeder",)
EITHER_SIGN = (-LARGEST, LARGEST)


class Target(NamedTuple):
    hardware: Hardware
    under_test: UnderTest
    name: str  # the device's, if there is one
    value: float

    @property
    def device(self) -> Any:
        device: SimDevice = self.hardware.devices[self.name]
        return device


class Action(NamedTuple):
    """Entering `during` does it; leaving undoes it, where that means anything."""

    during: Callable[[Target], AbstractAsyncContextManager[None]]
    roles: tuple[str, ...]
    takes_value: bool = False
    values: tuple[float, float] = (0.0, LARGEST)  # those that mean something
    can_be_undone: bool = True
    is_of_the_grid: bool = False
    is_an_order: bool = False

    @property
    def needs_controller(self) -> bool:
        return self.is_an_order or not (self.roles or self.is_of_the_grid)


def _setting(path: str, roles: tuple[str, ...], fixed: object = None) -> Action:
    """Sets an attribute of the device, to `fixed` or else to the event's value."""
    owner_path, _, attribute = path.rpartition(".")

    @asynccontextmanager
    async def during(target: Target) -> AsyncIterator[None]:
        owner = attrgetter(owner_path)(target.device) if owner_path else target.device
        before = getattr(owner, attribute)
        setattr(owner, attribute, target.value if fixed is None else fixed)
        target.device.set({})
        yield
        setattr(owner, attribute, before)
        target.device.set({})

    return Action(during, roles, fixed is None)


def _once(do: Callable[[Target], object], roles: tuple[str, ...], takes_value: bool = False) -> Action:
    @asynccontextmanager
    async def during(target: Target) -> AsyncIterator[None]:
        do(target)
        yield

    return Action(during, roles, takes_value, can_be_undone=False)


@asynccontextmanager
async def _unplugged(target: Target) -> AsyncIterator[None]:
    server = target.hardware.servers[target.name]
    await server.unplug()
    yield
    await server.plug_in()


@asynccontextmanager
async def _swapped(target: Target) -> AsyncIterator[None]:
    """With the next device of the same profile."""
    one = target.device
    alike = [device for device in target.hardware.devices.values() if device.wire.profile == one.wire.profile]
    other = alike[(alike.index(one) + 1) % len(alike)]

    async def plug(first: SimDevice, second: SimDevice) -> None:
        one.answering, other.answering = first, second
        for server in {target.hardware.servers[device.name] for device in (one, other)}:
            await server.unplug()
            await server.plug_in()

    await plug(other, one)
    yield
    await plug(one, other)


@asynccontextmanager
async def _tripped(target: Target) -> AsyncIterator[None]:
    if genset := getattr(target.device, "genset", None):
        genset.trip()
        yield
        genset.tripped = False
    elif feeder := getattr(target.device, "feeder", None):
        feeder.tripped = True
        target.device.operate_locally(False)
        yield
        feeder.tripped = False
    else:
        target.device.inverter.running = False
        yield
        target.device.inverter.running = True


@asynccontextmanager
async def _stopped_by_hand(target: Target) -> AsyncIterator[None]:
    genset = target.device.genset
    genset.auto = genset.run = genset.close = False
    genset.stop()
    yield
    genset.auto = True


@asynccontextmanager
async def _opened_by_hand(target: Target) -> AsyncIterator[None]:
    target.device.operate_locally(False)
    yield
    target.device.operate_locally(True)


@asynccontextmanager
async def _killed(target: Target) -> AsyncIterator[None]:
    await target.under_test.kill()
    yield
    target.under_test.start()


@asynccontextmanager
async def _stopped(target: Target) -> AsyncIterator[None]:
    await target.under_test.stop()
    yield
    target.under_test.start()


@asynccontextmanager
async def _clock_stepped(target: Target) -> AsyncIterator[None]:
    target.under_test.clock_offset_s += target.value
    yield
    target.under_test.clock_offset_s -= target.value


@asynccontextmanager
async def _frequency_shifted(target: Target) -> AsyncIterator[None]:
    target.hardware.plant.frequency_hz += target.value
    yield
    target.hardware.plant.frequency_hz -= target.value


@asynccontextmanager
async def _out_of_service(target: Target) -> AsyncIterator[None]:
    target.under_test.out_of_service.append(target.name)
    yield
    target.under_test.out_of_service.remove(target.name)


def _ordering(name: str) -> Action:
    @asynccontextmanager
    async def during(target: Target) -> AsyncIterator[None]:
        target.under_test.ordered.add(name)
        yield
        target.under_test.ordered.discard(name)

    return Action(during, CONTROLLER)


def _planner_running(program: str) -> Action:
    @asynccontextmanager
    async def during(target: Target) -> AsyncIterator[None]:
        under_test = target.under_test
        under_test.planner_command = (sys.executable, "-c", program)
        if (controller := under_test.controller) is not None:
            controller.replanning.process.close()
            controller.replanning.process.command = under_test.planner_command
            controller.replanning.discard()
        yield

    return Action(during, CONTROLLER)


def broken_function(now: Situation, free: Capacity) -> Claim | None:
    raise ZeroDivisionError("a scenario broke this function")


@asynccontextmanager
async def _function_broken(target: Target) -> AsyncIterator[None]:
    name = target.hardware.plant.site.control.strategy
    first, *rest = STRATEGIES[name].functions
    with patch.dict(STRATEGIES, {name: STRATEGIES[name]._replace(functions=(first, broken_function, *rest))}):
        yield


@asynccontextmanager
async def _step_broken(target: Target) -> AsyncIterator[None]:
    # With no strategy to look up, the step raises in every mode but the safe one.
    with patch.dict(STRATEGIES, clear=True):
        yield


ACTIONS = {
    "unplug": Action(_unplugged, ANY),
    "go_silent": _setting("faults.silent", ANY, True),
    "refuse": _setting("faults.refuses", ANY, True),
    "refuse_writes": _setting("faults.refuses_writes", ANY, True),
    "refuse_at_random": _setting("faults.refusal_share", ANY)._replace(values=(0, 1)),
    "hang_up": _setting("faults.hangs_up", ANY, True),
    "echo": _setting("faults.echoes", ANY, True),
    "ignore_unmapped": _setting("faults.silent_when_unmapped", ANY, True),
    "swap_cables": Action(_swapped, (*INVERTER, *GENSET)),
    "add_noise": _setting("faults.noise_kw", ANY),
    "reply_late": _setting("faults.reply_delay_s", ANY),
    "freeze": _setting("faults.frozen", ANY, True),
    "measure_late": _setting("faults.measurement_delay_s", ANY),
    "show_placeholders": _setting("faults.placeholders", ANY, True),
    "show_zeros": _setting("faults.zeros", ANY, True),
    "scale_power": _setting("faults.power_gain", ANY)._replace(values=EITHER_SIGN),
    "discard_writes": _setting("faults.discards_writes", ANY, True),
    "ignore_writes": _setting("faults.ignores_writes", ANY, True),
    "kill_watchdog": _setting("faults.watchdog_dead", ANY, True),
    "update_firmware": _setting("faults.version", ANY, "2.0"),
    "reboot": _once(lambda target: target.device.reboot(), ANY),
    "change_scale_factors": _once(
        lambda target: target.device.image.set_scale_factors(int(target.value)), ANY, True
    )._replace(values=(-3, 3)),
    "run_by_hand": _setting("faults.by_hand_kw", MOVABLE)._replace(values=EITHER_SIGN),
    "trip": Action(_tripped, (*INVERTER, *GENSET, *FEEDER)),
    "go_local": _setting("local", INVERTER, True),
    "stop_forming": _setting("inverter.follows_grid", INVERTER, True),
    "kill_droop": _setting("inverter.droop_dead", INVERTER, True),
    "open_battery": _setting("inverter.connected", INVERTER, False),
    "limit_charge": _setting("inverter.charge_limit_kw", INVERTER),
    "limit_discharge": _setting("inverter.discharge_limit_kw", INVERTER),
    "offset_soc": _setting("inverter.soc_error", INVERTER)._replace(values=(-1, 1)),
    "reverse_setpoint": _setting("faults.reverses_setpoint", INVERTER, True),
    "set_cap": _once(
        lambda target: target.device.set({"cap_enabled": 1, "cap_share": target.value}), INVERTER, True
    )._replace(values=(0, 1)),
    "rival_writer": _setting("faults.rival_setpoint_kw", INVERTER)._replace(values=EITHER_SIGN),
    "fail_starts": _setting("genset.failing_starts", GENSET),
    "jam_breaker": _setting("genset.breaker_stuck", GENSET, True),
    "go_manual": _setting("genset.auto", GENSET, False),
    "stop_by_hand": Action(_stopped_by_hand, GENSET),
    "ignore_stop": _setting("genset.ignores_stop", GENSET, True),
    "run_on": _setting("genset.run_on_s", GENSET),
    "shade": _setting("park.light_share", PARKS)._replace(values=(0, 1)),
    "slow_down": _setting("park.ramp_share_per_s", PARKS)._replace(values=(0.001, 10)),
    "cut_out_hot": _setting("dump.is_hot", ("dump",), True),
    "take_out_of_service": Action(_out_of_service, ANY, is_an_order=True),
    "shift_frequency": Action(_frequency_shifted, (), True, (-5, 5), is_of_the_grid=True),
    "open_by_hand": Action(_opened_by_hand, FEEDER),
    "lock_feeder": _setting("feeder.remote", FEEDER, False),
    "jam_feeder": _setting("feeder.breaker_stuck", FEEDER, True),
    "forbid_diesel_off": _ordering("forbid_diesel_off"),
    "consent_to_black_start": _ordering("black_start"),
    "kill_controller": Action(_killed, CONTROLLER),
    "stop_controller": Action(_stopped, CONTROLLER),
    "step_clock": Action(_clock_stepped, CONTROLLER, True),
    "hang_planner": _planner_running("import time; time.sleep(3600)"),
    "crash_planner": _planner_running("raise SystemExit(1)"),
    "break_function": Action(_function_broken, CONTROLLER),
    "break_step": Action(_step_broken, CONTROLLER),
    "hold_commands": Action(lambda target: commands_held(target.under_test), CONTROLLER),
    "take_over": Action(
        lambda target: taken_over(target.hardware, target.under_test, target.value), CONTROLLER, True
    ),
}
