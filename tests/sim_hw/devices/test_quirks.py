"""A simulated device has the quirks of its profile."""

import pytest

from controller.control.reserve import Conditions
from controller.runtime.channels import drivers_for
from controller.site.reader import load_site
from sim_hw.devices.hardware import simulated_hardware
from sim_hw.plant import steady
from sim_hw.plant.plant import Plant
from tests.drivers.peer import virtual


def plant_with(name, profile, **settings):
    device = {"role": {"B1": "inverter", "G1": "genset"}.get(name, name), "address": "127.0.0.1:15599"}
    device |= {"profile": profile, "accept_no_watchdog": True}
    settings |= {f"devices.{name}": device, "gensets.diesel.sequenced_by": "genset", "battery.power_kw": 60}
    plant = Plant(load_site("small-island", settings | ({"pv.rated_kw": 100} if name == "pv" else {})))
    plant.set_conditions(Conditions(600.0, pv_kw=90.0))
    return plant


@pytest.mark.parametrize(
    "profile", ["sinexcel", "refu-88k", "sma-sunny-island", "victron-vebus", "victron-vebus-3p"]
)
@virtual
async def test_each_battery_is_driven_through_its_own_registers(profile):
    async with simulated_hardware(plant_with("B1", profile), private=True) as hardware:
        inverter = drivers_for(hardware.wires)["B1"]
        await inverter.read()
        await inverter.command(-12.0)
        steady.balance(hardware.plant, 1.0)
        reading = await inverter.read()
        inverter.device.link.close()
    assert hardware.plant.inverters[0].setpoint_kw == pytest.approx(-12)
    assert (reading.power_kw, reading.soc, reading.unavailable) == pytest.approx((-12, 0.6, None), abs=0.01)


@pytest.mark.parametrize(("profile", "alone_kw"), [("sunspec-pv", 60), ("fronius-pv", 60), ("sma-pv", 20)])
@virtual
async def test_a_limit_waits_for_what_must_be_written_with_it(profile, alone_kw):
    async with simulated_hardware(plant := plant_with("pv", profile), private=True) as hardware:
        plant.pv.power_kw = 90.0
        pv = drivers_for(hardware.wires)["pv"]
        await pv.read()
        await pv.command(60.0, 0.0)
        await pv.device.write({"limit_share": 0.2})
        assert plant.pv.limit_kw == pytest.approx(alone_kw)
        await pv.read()
        await pv.command(30.0, 0.0)
        assert plant.pv.limit_kw == pytest.approx(30)
        pv.device.link.close()


@pytest.mark.parametrize(
    ("profile", "alarms"),
    [("deepsea-gencomm", "emergency stop"), ("deif-agc150", "reverse power"), ("comap-intelilite4", "")],
)
@virtual
async def test_a_trip_shows_in_each_makers_registers_until_it_is_reset(profile, alarms):
    async with simulated_hardware(plant := plant_with("G1", profile), private=True) as hardware:
        genset = drivers_for(hardware.wires)["G1"]
        for tripped in (False, True, True, False):
            plant.gensets[0].tripped = tripped
            reading = await genset.read()
            assert (reading.ready, reading.alarms) == (not tripped, alarms * tripped)
        genset.device.link.close()
    assert reading.state == "online"
