import asyncio

import pytest

from tests.drivers.peer import Unit, at, driven, virtual

DSE_START, DSE_CANCEL = "10 10 08 00 02 04 8b 94 74 6b", "10 10 08 00 02 04 8b 95 74 6a"
DEIF_START, DEIF_STOP = "06 00 06 08 01", "06 00 06 00 01"


def deep_sea(running):
    identity = at(768, 1, 32840, 0x0001, 0xE240, 1) | at(1798, 0x0036, 0xEE80) | at(4104, 0, 0)
    if running:
        return Unit(identity | at(1030, 1500, 501) | at(1408, 3) | at(1536, 0x0003, 0xD090))
    return Unit(identity | at(1030, 0, 0) | at(1408, 0) | at(1536, 0, 0))


def deif(running):
    identity = at(500, 1160) | at(770, 0x4147, 0x4331, 0x3530, 0x4745, 0x4E00, 0) | at(554, 0, 1000)
    measured = at(507, 5010 * running) | at(519, 250 * running) | at(1018, 0x0040 * running | 0x0003, 0x0008)
    return Unit(at(6, 0), identity | measured)


MAKES = pytest.mark.parametrize(
    ("profile", "make", "start", "stop"),
    [("deepsea-gencomm", deep_sea, DSE_START, DSE_CANCEL), ("deif-agc150", deif, DEIF_START, DEIF_STOP)],
)


async def told(genset, run, seconds, every_s=1):
    for _ in range(seconds // every_s):
        await genset.read()
        await genset.command(run, run, 300.0)
        await asyncio.sleep(every_s)


def become(unit, other):
    unit.holding, unit.inputs = other.holding, other.inputs


@pytest.mark.parametrize(
    ("profile", "make", "identity"),
    [
        ("deepsea-gencomm", deep_sea, ("1", "32840", None, "123456")),
        ("deif-agc150", deif, (None, "AGC150GEN", "1160", None)),
    ],
)
@virtual
async def test_literal_registers(profile, make, identity):
    async with driven(profile, make(running=True), rated_kw=500.0) as genset:
        reading = await genset.read()
        assert genset.device.values["frequency_hz"] == pytest.approx(50.1)
    assert reading[1:5] == (250, "online", True, 3_600_000)
    assert (reading.health.identity, reading.health.has_watchdog) == (identity, False)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (at(772, 2), (0, "stopped", False)),
        (at(772, 0xFFFF), (0, "stopped", False)),
        (at(772, 4), (0, "stopped", True)),
        (at(1408, 1), (0, "starting", True)),
        (at(1408, 2), (0, "running", True)),
        (at(1408, 6), (0, "stopped", True)),
        (at(1408, 15) | at(1030, 1500), (0, "running", True)),
        (at(1408, 15) | at(1030, 0xFFFC), (0, None, True)),
        (at(1408, 3) | at(1536, 0x7FFF, 0xFFFC), (None, None, True)),
        (at(1408, 3) | at(1536, 0xFFFF, 0xB1E0), (-20, "online", True)),
    ],
)
@virtual
async def test_deep_sea_modes_states_and_sensor_faults(changes, expected):
    unit = deep_sea(running=False)
    unit.holding |= changes
    async with driven("deepsea-gencomm", unit, rated_kw=500.0) as genset:
        assert (await genset.read())[1:4] == expected


@virtual
async def test_a_deep_sea_with_no_state_register_goes_by_its_speed():
    unit = deep_sea(running=True)
    del unit.holding[1408]
    async with driven("deepsea-gencomm", unit) as genset:
        assert [(await genset.read()).state for _ in range(3)] == ["online"] * 3


@virtual
async def test_a_deif_out_of_auto_is_not_ready():
    unit = deif(running=False)
    unit.inputs[1019] = 0x0007
    async with driven("deif-agc150", unit) as genset:
        assert (await genset.read())[2:4] == ("stopped", False)


@MAKES
@virtual
async def test_each_key_is_pressed_once(profile, make, start, stop):
    unit = make(running=False)
    async with driven(profile, unit) as genset:
        await told(genset, False, 100, 20)
        assert unit.take_writes() == []
        await told(genset, True, 10)
        become(unit, make(running=True))
        await told(genset, True, 600, 60)
        assert unit.take_writes() == [start]
        await told(genset, False, 10)
        become(unit, make(running=False))
        await told(genset, False, 600, 60)
        assert unit.take_writes() == [stop]


@MAKES
@virtual
async def test_a_key_that_is_not_obeyed_is_repeated_each_minute(profile, make, start, stop):
    unit = make(running=False)
    async with driven(profile, unit) as genset:
        await told(genset, True, 150, 10)
    assert unit.take_writes() == [start] * 3


@MAKES
@virtual
async def test_a_genset_found_running_gets_no_stop_on_first_contact(profile, make, start, stop):
    unit = make(running=True)
    async with driven(profile, unit) as genset:
        await told(genset, False, 9)
        assert unit.take_writes() == []
        await told(genset, False, 3)
        assert unit.take_writes() == [stop]


@virtual
async def test_with_no_breaker_status_a_dip_is_ridden_out_but_an_open_breaker_is_not():
    unit = deif(running=True)
    async with driven("deif-agc150", unit) as genset:
        states = []
        for power_kw in (250, 0, 0, 250, 0, 0, 0, 0):
            unit.inputs[519] = power_kw
            states.append((await genset.read()).state)
            await asyncio.sleep(2)
    assert states == ["online"] * 7 + ["running"]


@pytest.mark.parametrize(
    ("power_kw", "shares_load", "frame"),
    [
        (70.0, False, "00 00 00 01 11 70"),
        (None, False, "00 01 00 00 00 00"),
        (70.0, True, "00 01 00 00 00 00"),
    ],
)
@virtual
async def test_the_generic_map_takes_one_read_and_one_write(power_kw, shares_load, frame):
    unit = Unit(at(0, 9, 3, 1, 0, 0x0001, 0x86A0, 0, 3600, *[0] * 7) | at(200, 0x4700, *[0] * 15))
    async with driven("generic-genset", unit, shares_load=shares_load) as genset:
        await genset.read()
        unit.requests.clear()
        assert (await genset.read())[1:5] == (100, "online", True, 3600)
        await genset.command(True, True, power_kw)
    assert len(unit.requests) == 2
    assert unit.take_writes() == [f"10 00 08 00 07 0e 00 01 00 01 {frame} 00 00 00 1e"]


NO_ALARMS = at(774, 0) | at(39425, *[0x1111] * 8)


@pytest.mark.parametrize(
    ("changes", "ready", "alarms"),
    [
        ({}, True, ""),
        (at(774, 0x1000), False, ""),
        (at(774, 0x0800), False, ""),
        (at(774, 0x0400) | at(39430, 0x1121), True, "low fuel level"),
        (at(39425, 0x13FF, 0x1114), False, "low oil pressure, high frequency"),
        (at(774, 0xFFFF) | at(39425, 0xFFFF), True, ""),
    ],
)
@virtual
async def test_deep_sea_alarms(changes, ready, alarms):
    unit = deep_sea(running=False)
    unit.holding |= NO_ALARMS | changes
    async with driven("deepsea-gencomm", unit) as genset:
        reading = await genset.read()
    assert (reading.ready, reading.has_fault, reading.alarms) == (ready, not ready, alarms)


@pytest.mark.parametrize(
    ("changes", "ready", "alarms"),
    [
        (at(1000, 0x0018) | at(1057, 0x0002), True, "overcurrent"),
        (at(1000, 0x0001) | at(1057, 0x0004), False, "reverse power"),
        (at(1010, 0x1000) | at(1057, 0x0010), False, "emergency stop"),
        (at(1013, 0x8000) | at(1057, 0x0001), False, "failure to start"),
    ],
)
@virtual
async def test_a_deif_alarm_is_named_and_its_class_decides(changes, ready, alarms):
    unit = deif(running=False)
    unit.inputs |= at(1000, *[0] * 15) | changes
    async with driven("deif-agc150", unit) as genset:
        reading = await genset.read()
    assert (reading.ready, reading.alarms) == (ready, alarms)


@pytest.mark.parametrize(
    ("profile", "make", "idle", "closed", "opened"),
    [
        ("deepsea-gencomm", deep_sea, at(1536, 0, 900), at(3328, 0x5555), at(3328, 0x5455)),
        ("deif-agc150", deif, at(519, 1), at(1018, 0x0050), at(1018, 0x0040)),
    ],
)
@virtual
async def test_the_breaker_keeps_a_lightly_loaded_genset_online(profile, make, idle, closed, opened):
    unit = make(running=True)
    registers = unit.inputs or unit.holding
    registers |= idle | closed
    async with driven(profile, unit, rated_kw=500.0) as genset:
        await told(genset, True, 10)
        assert (await genset.read()).state == "online"
        registers |= opened
        assert (await genset.read()).state == "running"


class ComAp(Unit):
    coil = 0

    def __init__(self, state, mode=2):
        name = at(1307, 0x496E, 0x7465, 0x6C69, 0x4C69, 0x7465, 0x3400, *[0] * 18)
        super().__init__(
            name | at(1013, 0, 125) | at(1020, 80) | at(1036, 500) | at(1298, state) | at(1382, mode)
        )

    def answer(self, request):
        if request[0] not in (1, 5):
            return super().answer(request)
        self.requests.append(request)
        if request[0] == 5:
            self.coil = request[3] & 1
        return request if request[0] == 5 else bytes([1, 1, self.coil])


@pytest.mark.parametrize(
    ("unit", "expected"),
    [
        (ComAp(1), ("stopped", True)),
        (ComAp(1, mode=1), ("stopped", False)),
        (ComAp(4), ("starting", True)),
        (ComAp(7), ("running", True)),
        (ComAp(8), ("online", True)),
        (ComAp(12), ("stopped", False)),
    ],
)
@virtual
async def test_comap_states(unit, expected):
    async with driven("comap-intelilite4", unit) as genset:
        reading = await genset.read()
    assert reading[1:5] == (80, *expected, 45000) and reading.health.identity[1] == "InteliLite4"


@virtual
async def test_comap_starts_and_stops_on_a_coil_that_is_read_back():
    unit = ComAp(1)
    async with driven("comap-intelilite4", unit) as genset:
        await told(genset, True, 1)
        await told(genset, False, 1)
        assert unit.take_writes() == ["05 12 5c ff 00", "05 12 5c 00 00"]
        await told(genset, False, 5)
        assert (await genset.read()).health.not_in_force is None
        unit.coil = 1
        assert (await genset.read()).health.not_in_force == "run"
