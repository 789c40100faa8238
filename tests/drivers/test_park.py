import asyncio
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
    unit = pv_inverter(W=7000, W_SF=0)
    assert unit.starts[123] == 0x9C86
    async with driven("sunspec-pv", unit) as pv:
        await pv.read()
        await pv.command(40.7, 10.0)
        assert unit.take_writes() == [
            "10 9c 8b 00 03 06 00 32 00 00 00 00",  # 50.9 % of 80 kW, at once and with no reversion
            "10 9c 8f 00 01 02 00 01",
        ]
        reading = await pv.read()
        assert (reading.limit_kw, reading.health.not_in_force) == (40, None)
        await pv.command(1000.0, 10.0)
        assert unit.take_writes() == ["10 9c 8b 00 03 06 00 64 00 00 00 00", "10 9c 8f 00 01 02 00 01"]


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


async def limited(pv, *limits_kw):
    for limit_kw in limits_kw:
        await pv.read()
        await pv.command(limit_kw, 8.0)
        await asyncio.sleep(3)
    return await pv.read()


@virtual
async def test_model_123_is_enabled_again_with_each_new_limit_and_keeps_its_ramp():
    unit = pv_inverter(W=7000, W_SF=0)
    unit.put(123, WMaxLimPct_RmpTms=7)
    async with driven("sunspec-pv", unit) as pv:
        await limited(pv, 40.0, 40.0, 8.0)
    assert unit.take_writes() == [
        "10 9c 8b 00 05 0a 00 32 00 00 00 00 00 07 00 01",
        "10 9c 8b 00 01 02 00 32",
        "10 9c 8b 00 05 0a 00 0a 00 00 00 00 00 07 00 01",
    ]


@virtual
async def test_a_fronius_has_its_limit_switched_off_and_on():
    unit = pv_inverter(W=7000, W_SF=0)
    unit.put(123, WMaxLim_Ena=1, WMaxLimPct_RvrtTms=0)
    async with driven("fronius-pv", unit) as pv:
        await limited(pv, 40.0)
    assert unit.take_writes() == [
        "10 9c 8b 00 01 02 00 32",
        "10 9c 8f 00 01 02 00 00",
        "10 9c 8f 00 01 02 00 01",
    ]


@pytest.mark.parametrize("profile", ["sunspec-pv", "sma-pv"])
@virtual
async def test_a_limit_that_cannot_be_read_is_written_alone(profile):
    unit = pv_inverter(W=7000, W_SF=0)
    unit.put(123, WMaxLimPct=None, WMaxLim_Ena=1, WMaxLimPct_RvrtTms=0)
    unit.forgets = [unit.address(123, "WMaxLimPct")]
    async with driven(profile, unit) as pv:
        reading = await limited(pv, 40.0, 40.0, 8.0)
    assert unit.take_writes() == [*["10 9c 8b 00 01 02 00 32"] * 2, "10 9c 8b 00 01 02 00 0a"]
    assert (reading.limit_kw, reading.health.not_in_force) == (8, None)


@pytest.mark.parametrize(("fallback", "timer_s"), [(1000, 30), (None, 0)])
@virtual
async def test_model_704s_timer_runs_only_if_it_leads_to_a_fallback(fallback, timer_s):
    limits = {"WMaxLimPctEna": 0, "WMaxLimPct": 1000, "WMaxLimPctEnaRvrt": 0, "WMaxLimPctRvrtTms": 60}
    limits |= {"WMaxLimPctRvrt": fallback, "WMaxLimPct_SF": -1}
    measured = {"W": 4550, "W_SF": 1, "InvSt": 3}
    unit = SunSpecUnit({1: COMMON, 701: measured, 702: {"WMaxRtg": 8000, "W_SF": 1}, 704: limits})
    async with driven("sunspec-pv", unit) as pv:
        reading = await limited(pv, 20.0)
    assert (reading.power_kw, reading.limit_kw, reading.health.has_watchdog) == (45.5, 20, bool(timer_s))
    assert [unit.get(704, f"WMaxLimPct{name}") for name in ("", "Ena", "RvrtTms")] == [250, 1, timer_s]
    assert not timer_s or (unit.get(704, "WMaxLimPctRvrt"), unit.get(704, "WMaxLimPctEnaRvrt")) == (100, 1)


@pytest.mark.parametrize(
    ("watts", "state", "limit_kw", "is_dusk", "per_cent"),
    [
        (0, 2, 80.0, True, 10),
        (500, 4, 80.0, True, 100),
        (0, 4, 0.0, False, 0),
        (0, 7, 80.0, False, 100),
        (30000, 2, 80.0, False, 100),
    ],
)
@virtual
async def test_dusk_is_a_want_of_light_and_no_fault_or_curtailment(watts, state, limit_kw, is_dusk, per_cent):
    unit = pv_inverter(W=30000, W_SF=0, St=4)
    async with driven("sunspec-pv", unit) as pv:
        assert not (await limited(pv, limit_kw)).is_dusk
        unit.put(103, W=watts, St=state)
        assert (await pv.read()).is_dusk == (is_dusk and state == 2)
        assert (await limited(pv, limit_kw, limit_kw)).is_dusk == is_dusk
    assert unit.get(123, "WMaxLimPct") == per_cent


@virtual
async def test_the_nonsense_of_a_boot_in_twilight_does_not_end_the_night():
    unit = pv_inverter(W=0, W_SF=1, St=2)
    async with driven("sunspec-pv", unit) as pv:
        for watts, state in ((0, 2), (32000, None), (0, 3)):
            unit.put(103, W=watts, St=state)
            reading = await limited(pv, 80.0)
    assert reading.is_dusk and unit.get(123, "WMaxLimPct") == 10
