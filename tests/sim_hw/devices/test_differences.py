"""What `[simulation]` changes in the registers, as a client with no driver logic sees it."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from controller.control.reserve import Conditions
from controller.runtime.channels import drivers_for
from sim_hw.hil.virtual_time import hold_time_while
from tests.drivers.peer import virtual
from tests.sim_hw.devices.rig import settle, wind_farm

STANDARD = {"simulation.droop_kind": "standard"}
FACTORY = (0.036, 0.05, 5.0)


@asynccontextmanager
async def client_of(name, settings):
    async with wind_farm(**settings) as hardware:
        device = drivers_for(hardware.wires)[name].device
        hold_time_while(lambda: device.link.awaiting_reply)
        try:
            await device.read()
            yield hardware, device
        finally:
            device.link.close()


async def in_force(device):
    await device.read()
    numbers = tuple(device.number(f"droop_{name}") for name in ("deadband_hz", "share", "response_s"))
    return pytest.approx(numbers), device.values["droop_result"]


@virtual
async def test_a_standard_inverter_adopts_all_of_its_second_control_or_nothing():
    async with client_of("B1", STANDARD) as (hardware, device):
        assert device.number("droop_enabled")
        await device.write({"new_under_hz": 0.1, "new_under_share": 0.01})
        await device.write({"droop_adopt": 2})
        assert await in_force(device) == (FACTORY, "refused")
        await device.write({"new_under_share": 0.02})
        await device.write({"droop_adopt": 2})
        assert await in_force(device) == ((0.1, 0.02, 5.0), "adopted")
        assert hardware.plant.inverters[0].droop == pytest.approx((0.1, 0.02, 5.0, 0.036, 0.05))
        hardware.devices["B1"].reboot()
        assert await in_force(device) == (FACTORY, "adopted")


@pytest.mark.parametrize(
    "settings",
    [
        {},
        STANDARD
        | {"simulation.droop_share_range": [0.01, 0.1], "simulation.droop_response_range_s": [0.1, 1]},
    ],
)
@virtual
async def test_other_inverters_take_a_stiffer_and_quicker_droop(settings):
    async with client_of("B1", settings) as (_, device):
        await device.write({"new_under_hz": 0.1, "new_under_share": 0.01, "new_response_s": 0.1})
        await device.write({"droop_adopt": 2})
        assert await in_force(device) == ((0.1, 0.01, 0.1), "adopted")


@pytest.mark.parametrize(
    ("needs_own_write", "kept_up", "trips"),
    [(False, {"setpoint_kw": 100}, 0), (True, {"setpoint_kw": 100}, 1), (True, {"watchdog_s": 5}, 0)],
)
@virtual
async def test_which_write_restarts_the_timer(needs_own_write, kept_up, trips):
    async with client_of("B1", {"simulation.timer_needs_own_write": needs_own_write}) as (hardware, device):
        await device.write({"watchdog_s": 5})
        for _ in range(8):
            await asyncio.sleep(1)
            await device.write(kept_up)
            settle(hardware)
        assert hardware.devices["B1"].watchdog_trips == trips


@pytest.mark.parametrize(("reports", "shown_kw"), [(True, 1250), (False, 2500)])
@virtual
async def test_the_registers_may_hide_a_taper(reports, shown_kw):
    settings = {"simulation.bms_taper_soc": 1.0, "simulation.bms_reports_limits": reports}
    async with client_of("B1", settings) as (_, device):
        assert device.number("charge_limit_a") * device.number("dc_v") / 1000 == pytest.approx(
            shown_kw, rel=0.02
        )


@pytest.mark.parametrize(("name", "shown_kw"), [("wind", 33000), ("pv", 4000)])
@virtual
async def test_a_park_misjudges_what_is_available(name, shown_kw):
    settings = {"simulation.wind_available_gain": 1.1, "simulation.pv_available_gain": 0.8}
    settings |= {"pv.rated_kw": 10000, "devices.pv": {"role": "pv", "address": "127.0.0.1:1"}}
    async with client_of(name, settings) as (hardware, device):
        hardware.plant.set_conditions(Conditions(0, 30000, 5000))
        settle(hardware)
        await device.read()
        assert device.number("available_kw") == pytest.approx(shown_kw)
        assert device.number("power_kw") == pytest.approx({"wind": 30000, "pv": 5000}[name])
