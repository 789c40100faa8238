"""The simulated inverter as seen by pysunspec2 and mbpoll, which share no code with us."""

import asyncio
import re
import subprocess
from contextlib import asynccontextmanager

import pytest
from sunspec2.modbus.client import SunSpecModbusClientDeviceTCP
from sunspec2.modbus.modbus import ModbusClientException

from tests.drivers.peer import virtual
from tests.sim_hw.devices.rig import settle, wind_farm
from tests.support import system_program


class Client:
    """pysunspec2 blocks, so it works in a thread."""

    def __init__(self, hardware, device):
        self.hardware, self.device = hardware, device

    async def read(self, number, *names):
        model = self.device.models[number][0]
        await asyncio.to_thread(model.read)
        return [getattr(model, name).cvalue for name in names]

    async def write(self, number, **values):
        model = self.device.models[number][0]
        for name, value in values.items():
            getattr(model, name).cvalue = value
        await asyncio.to_thread(model.write)
        return settle(self.hardware)


@asynccontextmanager
async def scanned(name="B1", **settings):
    async with wind_farm(**settings) as hardware:
        host, port, _ = hardware.servers[name].endpoint
        device = SunSpecModbusClientDeviceTCP(slave_id=1, ipaddr=host, ipport=port, timeout=60)
        await asyncio.to_thread(device.scan)
        try:
            yield Client(hardware, device)
        finally:
            device.close()


@virtual
async def test_pysunspec2_reads_identity_ratings_and_measurements():
    async with scanned() as client:
        assert [model.model_id for model in client.device.model_list] == [
            1,
            701,
            702,
            704,
            711,
            713,
            715,
            802,
        ]
        assert await client.read(1, "Mn", "SN", "DA") == ["bessctl", "B1", 1]
        assert await client.read(702, "WMaxRtg", "WChaRteMaxRtg", "VAMaxRtg") == [2.5e6] * 3
        assert await client.read(713, "WHRtg", "WHAvail", "SoC", "SoH") == [10e6, 5e6, 50, 100]
        assert await client.write(704, WSetMod=1, WSet=-1_200_000, WSetEna=1) == -1200
        await asyncio.sleep(360)
        settle(client.hardware)
        assert await client.read(
            701, "W", "VA", "Hz", "LLV", "A", "TotWhAbs", "TotWhInj", "St"
        ) == pytest.approx([-1.2e6, 1.2e6, 50, 690, 1004, 120_000, 0, 1])
        assert await client.read(802, "W", "A", "V", "SoCMin", "ChaSt") == [-1.2e6, -1500, 800, 20, 4]


@virtual
async def test_pysunspec2_moves_the_power_in_both_modes_and_caps_it():
    async with scanned() as client:
        assert await client.write(704, WSetMod=1, WSet=1_000_000) == 0
        assert await client.write(704, WSetEna=1) == 1000
        assert await client.write(704, WSet=9_000_000) == 2500
        assert await client.write(704, WMaxLimPct=30, WMaxLimPctEna=1) == pytest.approx(750)
        assert await client.write(704, WSetMod=0, WSetPct=-40) == pytest.approx(-1000)
        assert await client.write(704, WSetEna=0) == 0


@virtual
async def test_stop_start_and_standby():
    async with scanned() as client:
        await client.write(704, WSetMod=1, WSet=500_000, WSetEna=1)
        for operation, power_kw, state in ((0, 0, 0), (3, 0, 0), (1, 500, 3), (2, 0, 7), (3, 500, 3)):
            assert await client.write(715, OpCtl=operation) == power_kw
            assert await client.read(701, "InvSt") == [state]


@virtual
async def test_the_set_point_reverts_when_its_time_is_up():
    async with scanned() as client:
        await client.write(
            704, WSetMod=1, WSet=500_000, WSetRvrt=-100_000, WSetEnaRvrt=1, WSetRvrtTms=10, WSetEna=1
        )
        for wait_s, power_kw, left_s in ((4, 500, 6), (5, 500, 1), (2, -100, 0)):
            await asyncio.sleep(wait_s)
            assert settle(client.hardware) == power_kw
            assert await client.read(704, "WSet", "WSetRvrtRem") == [1000 * power_kw, left_s]


@pytest.mark.parametrize(
    ("model", "values", "code"), [(704, {"VarSet": 1}, 2), (701, {"W": 1}, 2), (715, {"OpCtl": 9}, 3)]
)
@virtual
async def test_a_bad_write_gets_an_exception(model, values, code):
    async with scanned() as client:
        for name, value in values.items():
            getattr(client.device.models[model][0], name).value = value
        with pytest.raises(ModbusClientException, match=f"exception:? {code}"):
            await client.write(model)
        assert client.hardware.writes == 0


@pytest.mark.parametrize("model", [203, 213])
@virtual
async def test_pysunspec2_reads_the_meter(model):
    async with scanned("meter", **{"simulation.sunspec_models.meter": [1, model]}) as client:
        assert await client.read(model, "W", "Hz") == [-30e6, 50]


@pytest.mark.parametrize("address", ["127.0.0.1:1", "/line"], ids=["tcp", "rtu"])
async def test_mbpoll_reads_and_moves_the_power(address):
    program = system_program("mbpoll")
    async with wind_farm(**{"devices.B1.address": address}) as hardware:
        endpoint = hardware.servers["B1"].endpoint
        way = ["-m", "rtu", "-b", "9600", "-P", "none"] if address == "/line" else ["-p", endpoint.port]

        async def mbpoll(register, kind, *values):
            words = [
                program,
                *way,
                "-0",
                "-1",
                "-B",
                "-o",
                10,
                "-r",
                register,
                "-t",
                kind,
                endpoint[0],
                "--",
                *values,
            ]
            done = await asyncio.to_thread(
                subprocess.run, map(str, words), capture_output=True, text=True, check=True
            )
            return None if values else int(re.search(r"\]:\s+(\w+)", done.stdout)[1], 0)

        # Models 1, 701 and 702 have published lengths of 66, 153 and 50.
        measurements, controls = 40070, 40277
        assert (await mbpoll(40000, "4:hex"), await mbpoll(controls, "4")) == (0x5375, 704)
        await mbpoll(controls + 24, "4:int", -750_000)
        await mbpoll(controls + 22, "4", 1, 1)
        assert settle(hardware) == -750
        watts, exponent = await mbpoll(measurements + 10, "4") - 65536, await mbpoll(measurements + 116, "4")
        assert watts * 10**exponent == -750_000
