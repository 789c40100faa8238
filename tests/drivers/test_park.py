import math

import pytest

from drivers.errors import DeviceError
from tests.drivers.models import COMMON, SunSpecUnit
from tests.drivers.peer import Unit, at, driven, virtual

LIMITS = {
    "WMaxLimPct": 100,
    "WMaxLimPct_SF": 0,
    "WMaxLimPct_WinTms": 0,
    "WMaxLimPct_RvrtTms": 60,
    "WMaxLim_Ena": 0,
}


def pv_inverter(model=103, **measured):
    return SunSpecUnit({1: COMMON, 123: LIMITS, 120: {"WRtg": 8000, "WRtg_SF": 1}, model: measured})


@pytest.mark.parametrize("model", [101, 102, 103, 111, 112, 113])
@virtual
async def test_every_sunspec_pv_model(model):
    measured = {"W": 4550, "W_SF": 1} if model < 110 else {"W": 45500.0}
    async with driven("sunspec-pv", pv_inverter(model, **measured)) as pv:
        reading = await pv.read()
    assert (reading.power_kw, reading.limit_kw, reading.health.has_watchdog) == (45.5, None, False)


@virtual
async def test_the_limit_is_rounded_down_and_made_to_stand():
    unit = pv_inverter(W=0, W_SF=0)
    assert unit.starts[123] == 0x9C86
    async with driven("sunspec-pv", unit) as pv:
        await pv.read()
        await pv.command(40.7, 10.0)
        assert unit.take_writes() == [
            "10 9c 8b 00 01 02 00 32",  # 50.9 % of 80 kW
            "10 9c 8d 00 01 02 00 00",  # no reversion
            "10 9c 8f 00 01 02 00 01",
        ]
        reading = await pv.read()
        assert (reading.limit_kw, reading.health.not_in_force) == (40, None)
        await pv.command(1000.0, 10.0)
        assert unit.take_writes() == ["10 9c 8b 00 01 02 00 64"]


@pytest.mark.parametrize(("state", "power_kw"), [(2, 0), (4, None), (None, None)])
@virtual
async def test_no_power_reading_means_zero_only_while_it_says_that_it_sleeps(state, power_kw):
    unit = pv_inverter(St=state)
    async with driven("sunspec-pv", unit) as pv:
        assert (await pv.read()).power_kw == power_kw
        unit.put(103, W=2000, W_SF=0, St=4)
        assert (await pv.read()).power_kw == 2


@virtual
async def test_an_inverter_with_no_limit_says_so():
    async with driven("sunspec-pv", SunSpecUnit({1: COMMON, 103: {"W": 1, "W_SF": 0}})) as pv:
        await pv.read()
        with pytest.raises(DeviceError, match="no power limit"):
            await pv.command(10.0, 10.0)


def wind_park():
    return Unit(at(0, 7, 1250, 0, 50000, 1, 0, 1, 0x86A0, 0, 0, 0, 0) | at(200, *[0] * 16))


@virtual
async def test_a_negative_limit_is_zero_and_does_not_wrap():
    unit = wind_park()
    async with driven("generic-wind", unit) as wind:
        assert (await wind.read())[1:5] == pytest.approx((50, 65.536, 12.5, 100))
        await wind.command(-1.0, 20.0)
        with pytest.raises(DeviceError, match="not a number"):
            await wind.command(math.nan, 20.0)
    assert unit.take_writes() == ["10 00 06 00 06 0c 00 00 00 00 00 00 4e 20 00 00 00 1e"]


@virtual
async def test_the_dump_loads_map():
    unit = Unit(at(0, 7, 0, 5000, 0, 0, 0, 0) | at(200, *[0] * 16))
    async with driven("generic-dump", unit) as dump:
        assert (await dump.read()).power_kw == 5
        await dump.command(500.0)
    assert unit.take_writes() == ["10 00 03 00 04 08 00 01 86 a0 00 00 00 1e"]
