import asyncio
import math

import pytest

from drivers.errors import DeviceError
from drivers.profile import SHIPPED_PROFILES
from drivers.readings import Droop
from tests.drivers.models import COMMON, SunSpecUnit, battery_inverter
from tests.drivers.peer import TcpPeer, driven, driver_on, linked, virtual

ASKED = Droop(0.1, 0.01, 0.1, 0.01, 0.2)
BATTERY = {
    "SoC": 50,
    "SoC_SF": 0,
    "State": 3,
    "V": 8000,
    "V_SF": -1,
    "AChaMax": 50,
    "ADisChaMax": 500,
    "AMax_SF": 0,
}


async def cycle(inverter, power_kw, wait_s=1):
    reading = await inverter.read()
    await inverter.command(power_kw)
    await asyncio.sleep(wait_s)
    return reading


@virtual
async def test_the_set_point_and_its_fallback_are_in_place_before_they_are_enabled():
    unit = SunSpecUnit(battery_inverter())
    assert unit.starts[704] == 0x9D55
    async with driven("sunspec-inverter", unit) as inverter:
        await cycle(inverter, -50.0)
    assert unit.take_writes() == [
        "10 9d 6d 00 04 08 ff ff ec 78 00 00 00 00",  # WSet = -5000 tens of watts, and WSetRvrt = 0
        "10 9d 74 00 02 04 00 00 00 1e",  # WSetRvrtTms = 30
        "10 9d a6 00 02 04 00 00 00 01",  # ControllerHb
        "10 9d 6c 00 01 02 00 01",  # WSetMod = watts
        "10 9d 73 00 01 02 00 01",  # WSetEnaRvrt
        "10 9d 6b 00 01 02 00 01",  # WSetEna
    ]


@virtual
async def test_with_no_watt_set_point_it_sends_per_cent_of_the_devices_own_maximum():
    unit = SunSpecUnit(battery_inverter(WSet=None, WSetRvrt=None, WSetMod=1))
    unit.put(702, WMax=12500)
    async with driven("sunspec-inverter", unit) as inverter:
        await cycle(inverter, -50.0)
    assert [unit.get(704, name) for name in ("WSetPct", "WSetPctRvrt", "WSetMod", "WSetEna")] == [
        -400,
        0,
        0,
        1,
    ]


@pytest.mark.parametrize(
    ("power_kw", "invert", "raw"), [(1e9, False, 10000), (-math.inf, False, -10000), (7, True, -700)]
)
@virtual
async def test_commands_are_clamped_and_signed(power_kw, invert, raw):
    unit = SunSpecUnit(battery_inverter())
    async with driven("sunspec-inverter", unit, invert=invert) as inverter:
        assert (await cycle(inverter, power_kw)).power_kw == pytest.approx(-12.34 if invert else 12.34)
    assert unit.get(704, "WSet") == raw


@virtual
async def test_nan_is_not_sent_as_full_power():
    unit = SunSpecUnit(battery_inverter())
    async with driven("sunspec-inverter", unit) as inverter:
        with pytest.raises(DeviceError, match="not a number"):
            await cycle(inverter, math.nan)
    assert unit.take_writes() == []


@pytest.mark.parametrize(
    ("model", "values", "reason"),
    [
        (701, {"InvSt": None}, None),
        (701, {"InvSt": 6}, "is faulted"),
        (701, {"InvSt": 42}, "is in unknown state 42"),
        (715, {"LocRemCtl": 1}, "is under local control"),
        (802, {"State": 1}, "has a battery that is disconnected"),
        (704, {"WSet": None, "WSetPct": None}, "implements no power set-point"),
    ],
)
@virtual
async def test_why_it_is_unavailable(model, values, reason):
    unit = SunSpecUnit(battery_inverter() | {802: BATTERY})
    unit.put(model, **values)
    async with driven("sunspec-inverter", unit) as inverter:
        assert (await inverter.read()).unavailable == reason


@virtual
async def test_limits_follow_the_battery_and_a_lost_one_is_zero():
    unit = SunSpecUnit(battery_inverter(WMaxLimPctEna=1, WMaxLimPct=70, WMaxLimPct_SF=0) | {802: BATTERY})
    async with driven("sunspec-inverter", unit) as inverter:
        assert (await inverter.read())[4:6] == pytest.approx((40, 70))
        unit.put(802, ADisChaMax=None)
        assert (await inverter.read())[4:6] == pytest.approx((40, 0))


@pytest.mark.parametrize(("state", "requests"), [(7, 5), (1, 5), (0, 0), (6, 0)])
@virtual
async def test_it_is_woken_from_standby_but_never_started_when_off_or_faulted(state, requests):
    unit = SunSpecUnit(battery_inverter())
    unit.put(701, InvSt=state)
    async with driven("sunspec-inverter", unit) as inverter:
        for _ in range(10):
            await cycle(inverter, 20.0, 5.1)
    assert unit.take_writes().count("10 9d a9 00 01 02 00 03") == requests


@virtual
async def test_droop_counts_only_once_the_settings_in_force_show_it():
    droop = {
        "Ena": 0,
        "AdptCtlReq": 0,
        "DbOf": 500,
        "DbUf": 500,
        "KOf": 50,
        "KUf": 50,
        "Db_SF": -3,
        "K_SF": -3,
    }
    unit = SunSpecUnit(battery_inverter() | {711: droop})
    async with driven("sunspec-inverter", unit, droop=ASKED) as inverter:
        await inverter.read()
        unit.put(711, Db_SF=-2)
        await cycle(inverter, None)
        names = ("Ena", "AdptCtlReq", "DbOf", "DbUf", "KOf", "KUf")
        assert [unit.get(711, name) for name in names] == [1, 2, 10, 10, 10, 10]
        assert unit.get(704, "WSetEna") == 0
        assert (await inverter.read()).droop.under_share == 0.05
        unit.holding |= {unit.starts[711] + 17: 10, unit.starts[711] + 19: 10}
        assert (await inverter.read()).droop[:2] == pytest.approx((0.1, 0.01))


@pytest.mark.parametrize(
    ("lost", "point"), [(None, None), ("WSet", "setpoint_kw"), ("WSetEna", "setpoint_enabled")]
)
@virtual
async def test_a_write_that_is_acknowledged_and_dropped_is_named(lost, point):
    unit = SunSpecUnit(battery_inverter())
    if lost:
        unit.forgets = range(unit.address(704, lost), unit.address(704, lost) + (2 if lost == "WSet" else 1))
    async with driven("sunspec-inverter", unit) as inverter:
        readings = [await cycle(inverter, 30.0 + n) for n in range(5)]
    assert readings[-1].health.not_in_force == point


@virtual
async def test_settings_come_back_after_a_reboot():
    unit = SunSpecUnit(battery_inverter())
    async with driven("sunspec-inverter", unit) as inverter:
        await cycle(inverter, 30.0, 2)
        unit.lay_out(battery_inverter())
        await cycle(inverter, 30.0)
    assert [unit.get(704, name) for name in ("WSet", "WSetEna", "WSetRvrtTms")] == [3000, 1, 30]


def writes_to(unit, *names):
    addresses = [unit.address(704, name).to_bytes(2) for name in names]
    return sum(request[0] == 16 and request[1:3] in addresses for request in unit.requests)


@virtual
async def test_a_month_with_restarts_writes_each_setting_once(tmp_path):
    profile = tmp_path / "flash.toml"
    text = (SHIPPED_PROFILES / "sunspec-inverter.toml").read_text()
    profile.write_text(text.replace("address = 31,", "address = 31, persistent = true,"))
    unit = SunSpecUnit(battery_inverter())
    async with linked(TcpPeer({1: unit})) as link:
        for cycles, wait_s in [(24, 3600)] * 30 + [(1, 5)] * 30:  # daily restarts, then a restart loop
            inverter = driver_on(link, profile)
            for number in range(cycles):
                await cycle(inverter, float(number), wait_s)
    assert writes_to(unit, "WSet") == 750
    assert writes_to(unit, "WSetEna", "WSetMod", "WSetEnaRvrt", "WSetRvrtTms") == 4
    assert (
        sum(request[0] == 16 and request[3:5] == b"\0\4" for request in unit.requests) == 1
    )  # with WSetRvrt


@virtual
async def test_a_setting_that_never_holds_is_rationed():
    unit = SunSpecUnit(battery_inverter())
    unit.forgets = [unit.address(704, "WSetEna")]
    async with driven("sunspec-inverter", unit) as inverter:
        for _ in range(24 * 12):
            await cycle(inverter, 10.0, 300)
    assert 90 <= writes_to(unit, "WSetEna") <= 100


def kaco(state):
    """Model 64201 by offset from its ID register, and a charge of 73 % in 64203."""
    control = {4: 1, 5: state, 35: 0xF63C, 37: 5001, 46: 0xFFFF, 51: 1, 53: 0xFFFE}
    return SunSpecUnit(
        {
            1: COMMON,
            121: {"WMax": 9200, "WMax_SF": 1},
            64201: [control.get(offset, 0) for offset in range(2, 54)],
            64203: [0] * 7 + [73] + [0] * 18,
        }
    )


@virtual
async def test_kaco_takes_per_cent_and_has_its_watchdog_wound():
    unit = kaco(state=11)
    assert unit.starts[64201] == 0x9CA6
    async with driven("kaco-gridsave", unit, rated_kw=92.0) as inverter:
        reading = await cycle(inverter, -23.0)
        assert reading[1:6] == pytest.approx((-25, 50.01, 0.73, 92, 92))
        assert (reading.unavailable, reading.health.has_watchdog) == (None, True)
        assert unit.take_writes() == ["10 9c af 00 01 02 ff 06", "10 9c ae 00 01 02 00 1e"]
        for _ in range(30):
            await cycle(inverter, 46.0)
    writes = unit.take_writes()
    assert (writes.count("10 9c af 00 01 02 01 f4"), writes.count("10 9c ae 00 01 02 00 1e")) == (30, 15)


@pytest.mark.parametrize(("state", "connects"), [(1, True), (8, True), (9, False), (7, False), (12, False)])
@virtual
async def test_kaco_is_asked_to_connect_but_its_errors_are_left_for_a_person(state, connects):
    unit = kaco(state)
    async with driven("kaco-gridsave", unit) as inverter:
        reading = await cycle(inverter, 20.0)
    assert (reading.is_asleep, reading.unavailable is None) == (connects, connects)
    assert ("10 9c aa 00 01 02 00 0b" in unit.take_writes()) == connects


@pytest.mark.parametrize(
    ("model", "values", "reason"),
    [
        (701, {"St": 1, "ConnSt": 0}, "is disconnected"),
        (701, {"InvSt": None, "St": 0, "ConnSt": 1}, "is off"),
        (701, {"InvSt": 7, "St": 0, "ConnSt": 0}, None),
        (713, {"Sta": 1}, None),
        (713, {"Sta": 2}, "has a battery that reports an error"),
        (802, {"LocRemCtl": 1}, "has a battery that is under local control"),
    ],
)
@virtual
async def test_every_status_is_honoured(model, values, reason):
    unit = SunSpecUnit(battery_inverter() | {802: BATTERY})
    unit.put(model, **values)
    async with driven("sunspec-inverter", unit) as inverter:
        assert (await inverter.read()).unavailable == reason


@pytest.mark.parametrize(
    ("model", "names", "limits_kw"),
    [
        (702, ["WChaRteMax"], (30, 100)),
        (702, ["WDisChaRteMax"], (100, 30)),
        (702, ["WMax"], (30, 30)),
        (802, ["WChaRteMax"], (30, 100)),
        (802, ["WDisChaRteMax"], (100, 30)),
    ],
)
@virtual
async def test_a_lower_limit_counts_in_the_next_poll(model, names, limits_kw):
    unit = SunSpecUnit(battery_inverter() | {802: {"State": 3, "WChaDisChaMax_SF": 1}})
    unit.put(model, **dict.fromkeys(names, 10000))
    async with driven("sunspec-inverter", unit) as inverter:
        for _ in range(5):
            assert (await inverter.read())[4:6] == pytest.approx((100, 100))
        unit.put(model, **dict.fromkeys(names, 3000))
        assert (await inverter.read())[4:6] == pytest.approx(limits_kw)


@pytest.mark.parametrize(
    ("lacking", "is_one"), [((), True), (("WSetRvrt",), False), (("WSetRvrt", "WSetPctRvrt"), False)]
)
@virtual
async def test_a_timer_is_a_watchdog_only_with_the_fallback_of_the_set_point_in_use(lacking, is_one):
    unit = SunSpecUnit(battery_inverter(**dict.fromkeys(lacking)))
    async with driven("sunspec-inverter", unit) as inverter:
        assert (await cycle(inverter, 10.0)).health.has_watchdog == is_one
    assert unit.get(704, "WSetEnaRvrt") == is_one


def is_woken(unit):
    was_asked = unit.get(715, "OpCtl") == 3
    unit.put(715, OpCtl=2)
    return was_asked


@pytest.mark.parametrize(
    ("power_kw", "is_reserve", "woken"),
    [(0.0, False, False), (0.2, False, False), (-1.0, False, True), (0.0, True, True)],
)
@virtual
async def test_it_is_woken_each_time_that_there_is_a_use_for_it_and_only_then(power_kw, is_reserve, woken):
    unit = SunSpecUnit(battery_inverter())
    async with driven("sunspec-inverter", unit, is_reserve=is_reserve) as inverter:
        for _ in range(8):
            unit.put(701, InvSt=7)
            unit.put(704, WSetEna=0)
            reading = await cycle(inverter, power_kw, 2)
            assert (reading.is_asleep, reading.unavailable) == (True, None)
            assert is_woken(unit) == unit.get(704, "WSetEna") == woken
            unit.put(701, InvSt=2)
            assert (await inverter.read()).is_asleep
            unit.put(701, InvSt=3)
            assert not (await inverter.read()).is_asleep


@virtual
async def test_one_that_refuses_set_points_in_its_sleep_is_still_woken():
    unit = SunSpecUnit(battery_inverter())
    unit.put(701, InvSt=7)
    answer, start = unit.answer, unit.address(715, "OpCtl").to_bytes(2)
    unit.answer = lambda request: b"\x90\3" if request[0] == 16 and request[1:3] != start else answer(request)
    async with driven("sunspec-inverter", unit) as inverter:
        await cycle(inverter, 5.0)
        assert is_woken(unit) and (await inverter.read()).health.not_in_force is None


@virtual
async def test_one_that_does_not_wake_is_unavailable_and_is_still_asked():
    unit = SunSpecUnit(battery_inverter())
    unit.put(701, InvSt=7)
    async with driven("sunspec-inverter", unit) as inverter:
        assert [(await cycle(inverter, 5.0, 35)).unavailable for _ in range(3)] == [
            *(None, None),
            "does not wake from standby",
        ]
        is_woken(unit)
        await cycle(inverter, 0.0)
        assert is_woken(unit)
        unit.put(701, InvSt=3)
        assert (await inverter.read()).unavailable is None
