"""Runs one scenario: the production loop and drivers against the moving plant, over Modbus."""

import asyncio
import tempfile
from array import array
from collections.abc import Callable, Mapping
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from controller.control.snapshot import Engine
from controller.errors import InputError
from controller.runtime.cycle import Cycle
from controller.runtime.events import ALARMS
from controller.runtime.plant_claim import sole_command
from controller.site.model import Site
from controller.site.reader import load_site
from controller.site.spelling import suggestion
from controller.site.wiring import wiring
from drivers.readings import FeederReading, GensetReading, InverterReading
from sim_hw.devices.hardware import simulated_hardware, with_devices
from sim_hw.hil.actions import ACTIONS, Target
from sim_hw.hil.judge import Check, Record, is_about_the_controller, judge
from sim_hw.hil.live_plant import moving
from sim_hw.hil.quantities import device_quantities, plant_quantities
from sim_hw.hil.scenario import Scenario, TimedEvent, load_scenario
from sim_hw.hil.script import START_UTC_S, Script, ScriptFeeds
from sim_hw.hil.under_test import UnderTest
from sim_hw.hil.virtual_time import run_in_virtual_time
from sim_hw.plant.plant import Plant
from sim_hw.plant.swing import Swing

RESTARTS = ("kill_controller", "stop_controller")


class Rig(NamedTuple):
    """How scenarios are run."""

    real_time: bool = False
    real: tuple[str, ...] = ()  # devices that are not simulated
    external: bool = False  # some other controller drives the devices, at the site's own addresses
    shadow: bool = False
    settings: Mapping[str, Any] = {}
    lean: bool = False  # the same results sooner: no sockets, history or planner process


class Trial(NamedTuple):
    """A scenario that has been checked against its site."""

    name: str
    scenario: Scenario
    site: Site
    rig: Rig


class Outcome(NamedTuple):
    checks: list[Check]
    record: Record

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)


def prepare(path: Path, rig: Rig) -> Trial:
    scenario = load_scenario(path)
    try:
        beside = path.parent / scenario.site
        site = load_site(beside if beside.is_file() else scenario.site, {**scenario.settings, **rig.settings})
        site = site if rig.external or rig.real else with_devices(site)
        wiring(site)
        for name in rig.real:
            _check_name("--real", name, list(site.devices), "device of the site")
        for number, event in enumerate(scenario.event, 1):
            _check_event(f"event[{number}]", event, site, rig)
        quantities = [*plant_quantities(Plant(site)), *device_quantities(None)]
        for number, expect in enumerate(scenario.expect, 1):
            _check_name(f"expect[{number}].quantity", expect.quantity, quantities, "quantity")
            _check_name(f"expect[{number}].alarm", expect.alarm, list(ALARMS), "kind of alarm")
            for name in expect.except_for:
                _check_name(f"expect[{number}].except_for", name, list(site.devices), "device of the site")
            for code in expect.never_alarm or ():
                _check_name(f"expect[{number}].never_alarm", code, list(ALARMS), "kind of alarm")
        if rig.external and all(map(is_about_the_controller, scenario.expect)):
            raise InputError(
                "expect: none is about the plant, so there is nothing to judge another controller by"
            )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Trial(path.stem, scenario, site, rig)


def _check_name(key: str, name: str | None, known: list[str], what: str) -> None:
    if name is not None and name not in known:
        raise InputError(f"{key}: {name!r} is not a {what}{suggestion(name, known)}")


def _check_event(key: str, event: TimedEvent, site: Site, rig: Rig) -> None:
    if event.do is None:
        return
    _check_name(f"{key}.do", event.do, list(ACTIONS), "known action")
    action = ACTIONS[event.do]
    if action.takes_value != (event.value is not None):
        raise InputError(f"{key}.value: {event.do} {'needs one' if action.takes_value else 'takes none'}")
    if bool(action.roles) != bool(event.device):
        raise InputError(f"{key}.device: {event.do} {'needs one' if action.roles else 'takes none'}")
    if rig.external and action.needs_controller:
        raise InputError(f"{key}.do: {event.do} acts on our own controller, so it cannot run with --external")
    if action.is_of_the_grid and not site.grid:
        raise InputError(f"{key}.do: {event.do} needs a site of kind 'grid'")
    suited = [
        name for name, device in site.devices.items() if device.role in action.roles and name not in rig.real
    ]
    for name in event.device:
        _check_name(f"{key}.device", name, suited, f"simulated device that can {event.do}")


# Looks on at each tick, before that tick's events. True ends the run there.
Watcher = Callable[[float, Plant, Cycle | None], bool]


def run_trial(trial: Trial) -> Outcome:
    rig, record = trial.rig, play(trial)
    expectations = [e for e in trial.scenario.expect if not (rig.external and is_about_the_controller(e))]
    return Outcome([judge(expect, record) for expect in expectations], record)


def play(trial: Trial, watcher: Watcher | None = None) -> Record:
    rig = trial.rig
    run = asyncio.run if rig.real_time or rig.real or rig.external else run_in_virtual_time
    return run(_play(trial, watcher))


async def _play(trial: Trial, watcher: Watcher | None) -> Record:
    scenario, rig = trial.scenario, trial.rig
    plant, script = Plant(trial.site), Script(scenario)
    plant.set_conditions(script.conditions_at(0.0))
    swing = Swing(plant)
    rows, values = array("d"), {}
    modes: list[str] = []
    missing: list[tuple[str, ...]] = []
    async with AsyncExitStack() as stack:
        if rig.real and not rig.shadow:
            stack.enter_context(sole_command([wire for wire in wiring(trial.site) if wire.name in rig.real]))
        hardware = await stack.enter_async_context(
            simulated_hardware(plant, not rig.external, rig.real, rig.lean)
        )
        data_dir = None
        # What is saved matters only to a controller that starts again.
        if not rig.lean or any(event.do in RESTARTS and event.for_s for event in scenario.event):
            data_dir = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="bessctl-")))
        feeds = ScriptFeeds(scenario, plant)
        under_test = UnderTest(hardware, feeds, data_dir, START_UTC_S, rig.shadow, rig.lean)
        stack.push_async_callback(script.abandon)
        stack.push_async_callback(under_test.kill)
        if not rig.external:
            under_test.start()
        script.target = Target(hardware, under_test, "", 0.0)
        await script.act(0.0)
        async for seconds in moving(hardware, swing, script.conditions_at, script):
            lowest_hz, highest_hz = swing.take_extremes()
            values = {"time_s": seconds, "lowest_hz": lowest_hz, "highest_hz": highest_hz}
            values |= plant_quantities(plant) | device_quantities(hardware)
            rows.extend(values.values())
            modes.append(under_test.controller.memory.mode.value if under_test.controller else "off")
            missing.append(under_test.cycle.snapshot.missing if under_test.cycle else ())
            if (watcher and watcher(seconds, plant, under_test.cycle)) or seconds >= scenario.duration_s:
                break
            await script.act(seconds)
            for name in rig.real:
                _mirror(plant, under_test, name)
    columns = dict(zip(values, np.array(rows).reshape(-1, len(values)).T, strict=True))
    return Record(trial.site, columns, modes, under_test.events, missing)


def _mirror(plant: Plant, under_test: UnderTest, name: str) -> None:
    """Make a real device's part of the plant do what the device was last read as doing."""
    reading = under_test.controller.channels[name].sample.reading if under_test.controller else None
    if isinstance(reading, FeederReading):
        plant.feeders[plant.site.feeders.index(name)].is_closed = reading.is_closed is not False
    if reading is None or reading.power_kw is None:
        return
    role = plant.site.devices[name].role
    if isinstance(reading, InverterReading):
        inverter = next(inverter for inverter in plant.inverters if inverter.name == name)
        inverter.setpoint_kw, inverter.soc = (
            reading.power_kw,
            inverter.soc if reading.soc is None else reading.soc,
        )
    elif isinstance(reading, GensetReading):
        genset = next(genset for genset in plant.gensets if genset.name == name)
        genset.auto, genset.setpoint_kw = False, reading.power_kw
        genset.engine = Engine(reading.state) if reading.state in tuple(Engine) else genset.engine
    elif role == "dump":
        plant.dumps[name].setpoint_kw = reading.power_kw
    elif role in ("wind", "pv"):
        plant.parks[name].limit_kw = reading.power_kw
