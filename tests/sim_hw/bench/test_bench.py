"""What `sim-do` asks for, done to a plant in virtual time."""

import re
from contextlib import aclosing, asynccontextmanager

import pytest

from controller.errors import InputError
from controller.runtime.channels import drivers_for
from sim_hw.bench.bench import Bench
from sim_hw.bench.checks import DEVICE_ACTIONS
from sim_hw.bench.requests import Request
from sim_hw.devices.hardware import simulated_hardware
from sim_hw.hil.virtual_time import hold_time_while
from tests.drivers.peer import virtual
from tests.sim_hw.plant.rig import island
from tests.support import series_of

DUMP = {"dump.rated_kw": 100, "devices.dump": {"role": "dump", "address": "127.0.0.1:15530"}}
FEEDER = {"devices.town": {"role": "feeder", "address": "127.0.0.1:15531", "priority": 1, "load_share": 0.1}}


class Hands:
    def __init__(self, hardware, swing):
        self.hardware, self.told = hardware, []
        series = series_of(load_kw=[600], wind_kw=[200], pv_kw=[0])
        self.bench = Bench(hardware, swing, series, lambda at_s, text: self.told.append((at_s, text)))
        self.ticks = self.bench.moving()

    async def do(self, line, **options):
        verb, *words = line.split()
        return await self.bench.answer(Request(verb=verb, words=words, **options))

    async def after(self, seconds):
        for _ in range(round(seconds * 5)):
            await anext(self.ticks)
        return (await self.do("show"))["quantities"]

    @asynccontextmanager
    async def client_of(self, name):
        device = drivers_for(self.hardware.wires)[name].device
        hold_time_while(lambda: device.link.awaiting_reply)
        try:
            await device.read()
            yield device
        finally:
            device.link.close()


@asynccontextmanager
async def at_the_plant(more=()):
    plant, swing = island(600, 200, site=DUMP | dict(more))
    async with simulated_hardware(plant, private=True) as hardware:
        hands = Hands(hardware, swing)
        async with aclosing(hands.ticks):
            yield hands
        await hands.bench.interventions.abandon()


@virtual
async def test_a_load_step_shows_its_dip_and_ends_on_time():
    async with at_the_plant() as hands:
        assert (await hands.do("set load_kw+=100", for_s=20.0))["done"] == ["set load_kw = 700 for 20 s"]
        assert (await hands.after(19))["load_kw"] == 700
        state = await hands.do("show")
        assert 49.5 < state["lowest_hz"] < 49.8 < state["quantities"]["frequency_hz"]
        assert state["in_force"][0]["left_s"] == pytest.approx(1)
        assert (await hands.after(2))["load_kw"] == 600
        assert hands.told[-1] == (20, "undid set load_kw = 700")


@virtual
async def test_a_change_starts_from_where_the_last_one_had_got_to():
    async with at_the_plant() as hands:
        await hands.do("set wind_kw=100", over_s=10.0)
        assert (await hands.after(5))["wind_available_kw"] == pytest.approx(150)
        await hands.do("set wind_kw=250", over_s=2.0)
        assert (await hands.after(1))["wind_available_kw"] == pytest.approx(200)
        await hands.do("undo wind_kw")
        assert (await hands.after(5))["wind_available_kw"] == 200


@virtual
async def test_a_repeated_action_replaces_the_first_and_undo_takes_only_what_is_named():
    async with at_the_plant() as hands:
        await hands.do("limit_charge B1 B2", value=10.0, for_s=1.0)
        await hands.do("limit_charge B1", value=20.0)
        await hands.do("trip B3")
        await hands.after(2)
        assert [each.limits_kw()[0] for each in hands.hardware.plant.inverters] == [20, 150, 0]
        assert (await hands.do("undo B1"))["done"] == ["undid limit_charge B1 = 20"]
        assert [each.limits_kw()[0] for each in hands.hardware.plant.inverters] == [150, 150, 0]


@virtual
async def test_every_action_can_be_done_shown_and_undone():
    async with at_the_plant(FEEDER) as hands:
        for verb, action in DEVICE_ACTIONS.items():
            if action.is_of_the_grid:
                continue
            devices = hands.hardware.devices.values()
            names = {device.wire.config.role: device.name for device in devices}
            line = " ".join([verb, *(names[role] for role in action.roles if role in names)])
            await hands.do(line, value=1.0 if action.takes_value else None)
            await hands.after(0.2)
            assert (await hands.do("undo all"))["in_force"] == []
            assert all(device.faults == type(device.faults)() for device in devices)


@pytest.mark.parametrize(("name", "power_kw"), [("B1", -50), ("G3", 100), ("wind", 120), ("dump", 40)])
@virtual
async def test_a_device_run_by_hand_shows_that_power_in_its_registers(name, power_kw):
    async with at_the_plant() as hands:
        await hands.do(f"run_by_hand {name}", value=float(power_kw))
        await hands.after(70)
        async with hands.client_of(name) as device:
            assert device.number("power_kw") == pytest.approx(power_kw, abs=1)
            assert not device.values.get("auto") and not device.values.get("remote")


@virtual
async def test_a_reversed_set_point_and_the_time_of_a_watchdog_can_be_seen():
    async with at_the_plant() as hands, hands.client_of("B1") as device:
        await hands.do("reverse_setpoint B1")
        await device.write({"setpoint_kw": 30, "setpoint_enabled": True, "watchdog_s": 5})
        assert (await hands.after(2))["module_B1_kw"] == pytest.approx(-30)
        assert [each["watchdog_s"] for each in (await hands.do("show"))["devices"][2:4]] == [5, None]
        await hands.after(4)
        assert hands.told[-1] == (pytest.approx(5.1, abs=0.11), "B1 fell back: its watchdog of 5 s ran out")


REFUSED = [
    ("tripp G1", {}, "'tripp' is not an action; did you mean 'trip'?"),
    ("trip", {}, "trip: name a device; choose from B1"),
    ("trip G1 wind", {}, "trip: 'wind' is not a device that can do that"),
    ("trip G1", {"value": 1.0}, "trip: it takes no --value"),
    ("trip G1", {"over_s": 1.0}, "trip: it takes no --over"),
    ("reboot B1", {"for_s": 1.0}, "reboot: it takes no --for"),
    ("reply_late B1", {}, "reply_late: it needs --value"),
    ("reply_late B1", {"value": -1.0}, "--value must be at least 0, not -1"),
    ("change_scale_factors B1", {"value": 400.0}, "--value must be from -3 to 3"),
    ("kill_controller", {}, "it acts on the controller"),
    ("set", {}, "set: say what"),
    ("set load_kw=500 pv_kw=1", {}, "set pv_kw=1: this site has no 'pv_kw'"),
    ("set load_kw=nan", {}, "write it as NAME=NUMBER"),
    ("set load_kw=1e999", {}, "load_kw would be inf"),
    ("set wind_kw-=300", {}, "wind_kw would be -100"),
    ("undo", {}, "undo: name an action"),
    ("undo trip G1", {}, "undo trip G1: that is not in force; in force: nothing"),
    ("show G1", {}, "leave out 'G1'"),
]


@virtual
async def test_a_bad_request_is_explained_and_none_of_it_is_done():
    async with at_the_plant() as hands:
        for line, options, message in REFUSED:
            with pytest.raises(InputError, match=re.escape(message)):
                await hands.do(line, **options)
        await hands.after(1)
        assert hands.told == []
