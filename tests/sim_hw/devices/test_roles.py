"""Every shipped profile as a simulated device, in closed loop with the production controller."""

import asyncio

import pytest

from controller.runtime.channels import drivers_for
from controller.runtime.events import Severity
from controller.site.reader import load_site
from controller.site.wiring import load_profile, shipped_profiles
from sim_hw.hil.long_run import long_run
from tests.drivers.peer import virtual
from tests.sim_hw.devices.rig import settle, wind_farm
from tests.support import series_of

PV = {"role": "pv", "address": "127.0.0.1:1", "profile": "sunspec-pv", "accept_no_watchdog": True}


async def run(site, series, step_s):
    events = []
    async with long_run(site, series, step_s, events.append) as running:
        async for _ in running.steps():
            pass
    assert [event.text for event in events if event.code.startswith(("device.", "meter."))] == []
    return running.hardware, events


@pytest.mark.parametrize(
    "profile", [name for name in shipped_profiles() if load_profile(name).role == "meter"]
)
@virtual
async def test_each_meter_shows_the_export(profile):
    async with wind_farm(**{"devices.meter.profile": profile}) as hardware:
        meter = drivers_for(hardware.wires)["meter"]
        assert (await meter.read())[1:3] == pytest.approx((-30000, 50))
        meter.device.link.close()


@pytest.mark.parametrize(
    "inverter",
    [
        {"devices.B1.profile": "kaco-gridsave"},
        {"simulation.unimplemented.B1": ["setpoint_kw", "fallback_kw"]},
    ],
)
@virtual
async def test_per_cent_inverters_and_sunspec_pv_hold_the_export_limit(inverter):
    settings = {"control.strategy": "curtailment", "grid.export_limit_kw": 25000, "pv.rated_kw": 50000}
    site = load_site("wind-farm", settings | inverter | {"devices.pv": PV})
    hardware, _ = await run(site, series_of(600, wind_kw=[5000], pv_kw=[45000]), 60)
    plant = hardware.plant
    assert [inverter.power_kw for inverter in plant.inverters] == pytest.approx([-2500] * 5)
    assert 24900 < plant.export_kw <= 25000.001 and plant.pv.power_kw == pytest.approx(37500, abs=100)


@pytest.mark.parametrize("profile", ["deepsea-gencomm", "deif-agc150"])
@virtual
async def test_keyed_gensets_start_share_load_and_stop(profile):
    devices = {
        f"G{n}": {"role": "genset", "address": f"127.0.0.1:{n}"}
        | ({"profile": profile, "accept_no_watchdog": True} if n > 1 else {})
        for n in range(1, 7)
    }
    settings = {f"gensets.{kind}.sequenced_by": "genset" for kind in ("small", "large")}
    settings["gensets.small.online_at_start"] = ["G1", "G2", "G3"]
    site = load_site("terceira", settings | {"devices": devices, "battery": None, "wind": None})
    hardware, events = await run(site, series_of(3600, load_kw=[10500, 15000, 10500, 10500]), 300)
    codes = [event.code for event in events]
    assert codes.count("genset.online") == codes.count("genset.stopped") >= 1
    assert not [event.text for event in events if event.severity is Severity.ALARM and "genset" in event.code]
    assert [genset.power_kw for genset in hardware.plant.online] == pytest.approx([3500] * 3)
    assert max(hardware.devices[f"G{n}"].writes["run"] for n in range(2, 7)) <= 4


@virtual
async def test_a_pv_limit_lapses_unless_the_driver_turns_the_timer_off():
    async with wind_farm(**{"pv.rated_kw": 1000, "devices.pv": PV}) as hardware:
        hardware.plant.pv.available_kw = hardware.plant.pv.power_kw = 800.0
        pv = drivers_for(hardware.wires)["pv"]
        await pv.read()
        await pv.device.write({"limit_share": 0.25, "limit_lapse_s": 30})
        await asyncio.sleep(31)
        settle(hardware)
        assert hardware.plant.pv.limit_kw == 1000
        await pv.read()
        await pv.command(250.0, 0.0)
        await asyncio.sleep(3600)
        settle(hardware)
        assert hardware.plant.pv.limit_kw == pytest.approx(250)
        pv.device.link.close()
