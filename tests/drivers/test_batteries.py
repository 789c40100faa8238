"""Other makers' battery inverters, against literal registers."""

import asyncio

import pytest

from tests.drivers.peer import Unit, at, driven, virtual


async def once(profile, unit, power_kw, **setup):
    async with driven(profile, unit, **setup) as inverter:
        reading = await inverter.read()
        await inverter.command(power_kw)
    return reading, unit.take_writes()


@virtual
async def test_sunny_island_gets_its_set_point_and_external_control_together_every_time():
    unit = Unit(at(30775, 0xFFFF, 0xF448) | at(30845, 0, 64) | at(40149, 0, 0, 0, 0))
    async with driven("sma-sunny-island", unit, rated_kw=6.0) as inverter:
        for _ in range(2):
            reading = await inverter.read()
            assert not any(request[1:3] == b"\x9c\xd5" for request in unit.requests)
            await inverter.command(-4.2)
            assert unit.take_writes() == ["10 9c d5 00 04 08 ff ff ef 98 00 00 03 22"]
            await asyncio.sleep(2)
    assert (reading.power_kw, reading.soc) == pytest.approx((-3, 0.64))
    assert (reading.unavailable, reading.health.not_in_force, reading.health.has_watchdog) == (
        None,
        None,
        False,
    )


def victron(state=3, active_input=0):
    return Unit(
        at(9, 5002) | at(12, 150, 100, 50) | at(29, active_input, 815, state) | at(37, 0) | at(40, 0, 0)
    )


@pytest.mark.parametrize(
    ("profile", "power_kw", "writes"),
    [
        ("victron-vebus", -1.5, ["10 00 25 00 01 02 f4 48"]),
        ("victron-vebus-3p", -3.0, ["10 00 25 00 01 02 fc 18", "10 00 28 00 02 04 fc 18 fc 18"]),
    ],
)
@virtual
async def test_victron_counts_charge_as_positive_and_by_phase(profile, power_kw, writes):
    reading, written = await once(profile, victron(), 3.0, rated_kw=12.0)
    assert reading[1:4] == pytest.approx((power_kw, 50.02, 0.815))
    assert (reading.unavailable, written) == (None, writes)


@pytest.mark.parametrize(
    ("unit", "reason"),
    [(victron(state=8), None), (victron(state=2), "is faulted"), (victron(9, 240), "is disconnected")],
)
@virtual
async def test_victrons_states(unit, reason):
    assert (await once("victron-vebus", unit, 0.0))[0].unavailable == reason


def sinexcel(status):
    measured = at(32, status) | at(107, 4998) | at(122, 0xFB1E) | at(2000, 500)
    return Unit(at(1, *[0] * 24) | measured | at(135, 0) | at(327, 0) | at(650, 0))


@pytest.mark.parametrize(
    ("status", "reason", "starts"), [(0x4C, None, False), (0x40, None, True), (0x41, "is faulted", False)]
)
@virtual
async def test_sinexcel(status, reason, starts):
    reading, writes = await once("sinexcel", sinexcel(status), -20.0, rated_kw=30.0)
    assert reading[1:4] == pytest.approx((-12.5, 49.98, 0.5)) and reading.unavailable == reason
    assert writes == ["06 00 87 ff 38", "06 01 47 00 1e", *["06 02 8a 00 01"] * starts]


def refu(state):
    measured = at(40084, 2200, 1, 5001) | at(40108, state) | at(40127, 8800) | at(41000, 425)
    return Unit(at(40000, *[0] * 240) | measured)


@pytest.mark.parametrize(
    ("state", "key"), [(5, []), (8, ["10 9d 27 00 01 02 00 04"]), (9, ["10 9d 27 00 01 02 00 01"])]
)
@virtual
async def test_refu_takes_a_signed_limit_and_wakes_in_two_steps(state, key):
    reading, writes = await once("refu-88k", refu(state), -44.0, rated_kw=88.0)
    assert reading[1:6] == pytest.approx((22, 50.01, 0.425, 88, 88)) and reading.is_asleep == bool(key)
    assert writes == ["10 9c fb 00 01 02 fe 0c", "10 9c ff 00 01 02 00 01", *key]
