"""The writes that open and close a breaker, energise a bus, and lay a genset up."""

from tests.drivers.peer import Unit, at, driven, virtual

SERIAL = at(200, *[0x4141] * 16)


@virtual
async def test_a_feeder_is_written_to_only_when_its_command_changes():
    unit = Unit(at(0, 1, 1, 1, 0, 0x0001, 0x86A0, 0, 0) | SERIAL)
    async with driven("generic-feeder", unit) as feeder:
        assert (await feeder.read())[1:6] == (100.0, True, True, False, False)
        writes = []
        for command in [
            (False, False),
            (True, False),
            (True, False),
            (False, True),
            (False, True),
            (False, False),
        ]:
            await feeder.read()
            await feeder.command(*command)
            writes.append([(int(each[6:8], 16), int(each[-2:], 16)) for each in unit.take_writes()])
    assert writes == [[], [(6, 1)], [], [(6, 0), (7, 1)], [], [(7, 0)]]


@virtual
async def test_a_close_that_an_earlier_controller_left_standing_is_withdrawn():
    unit = Unit(at(0, 1, 0, 1, 1, 0, 0, 0, 1) | SERIAL)
    async with driven("generic-feeder", unit) as feeder:
        assert (await feeder.read()).has_tripped
        await feeder.command(False, False)
    assert unit.holding[7] == 0


@virtual
async def test_a_dead_bus_is_energised_once():
    unit = Unit(at(0, 1, 3, 1, 0, *[0] * 6, 5000, 8000, *[0] * 12) | SERIAL)
    async with driven("generic-forming-inverter", unit) as inverter:
        said = []
        for energise in (False, True, True, False):
            reading = await inverter.read()
            await inverter.command(0.0, 0.0, None, False, energise)
            said += [int(each[-2:], 16) for each in unit.take_writes() if each[3:8] == "00 17"]
    assert (reading.can_black_start, reading.is_forming, said) == (True, False, [1, 0])


@virtual
async def test_a_genset_that_is_laid_up_has_no_watchdog_until_it_is_back():
    unit = Unit(at(0, 1, 0, 1, *[0] * 12) | SERIAL)
    async with driven("generic-genset", unit) as genset:
        timers_s = []
        for is_laid_up in (False, True, False):
            await genset.read()
            await genset.command(False, False, 0.0, is_laid_up)
            timers_s.append(unit.holding[14])
    assert timers_s[0] == timers_s[2] > timers_s[1] == 0
