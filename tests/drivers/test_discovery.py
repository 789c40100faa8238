"""Finding the marker, the end of the chain, and the right device in a unit."""

import contextlib

import pytest

from controller.runtime.channels import Channels
from controller.site.devices import Device
from controller.site.wiring import Wire, load_profile
from drivers.driver import Setup
from drivers.errors import DeviceError
from sim_hw.hil.virtual_time import hold_time_while
from tests.drivers.models import COMMON, SunSpecUnit, battery_inverter
from tests.drivers.peer import SerialPeer, TcpPeer, driven, driver_on, linked, now_s, virtual


def meter(name, watts):
    return [(1, COMMON | {"Md": name}), (203, {"W": watts, "W_SF": 0})]


INVERTER = [(1, COMMON), (103, {"W": 9000, "W_SF": 0})]
TWO_METERS = [*INVERTER, *meter("Production", 5000), *meter("Grid", -2000)]


class Terse(SunSpecUnit):
    """For an address that it lacks it gives the exception `code`, or with None, nothing."""

    code = None

    def answer(self, request):
        reply = super().answer(request)
        return reply if reply[0] < 0x80 else self.code and bytes([reply[0], self.code])


@pytest.mark.parametrize("code", [None, 4, 11])
@pytest.mark.parametrize("base", [0, 50000])
@pytest.mark.parametrize("serial", [False, True])
@virtual
async def test_silence_or_failure_at_one_base_leads_to_the_next(tmp_path, serial, base, code):
    unit = Terse(meter("Grid", -2000), base)
    unit.code = code
    async with linked(SerialPeer({1: unit}, tmp_path / "line") if serial else TcpPeer({1: unit})) as link:
        driver = driver_on(link, "sunspec-meter")
        assert (await driver.read()).power_kw == -2
        unit.silent = True
        with pytest.raises(DeviceError):
            await driver.read()
        unit.silent, back_s = False, now_s()
        assert (await driver.read()).power_kw == -2 and now_s() - back_s < link.timeout_s


@virtual
async def test_a_unit_that_is_dead_at_first_costs_one_timeout_a_try_and_is_found_at_any_base():
    unit = Terse(meter("Grid", -2000), 50000)
    unit.silent = True
    async with driven("sunspec-meter", unit) as driver:
        for _ in range(4):
            with pytest.raises(DeviceError, match="no answer"):
                await driver.read()
        assert now_s() == pytest.approx(3 + 1 + 1 + 1)
        unit.silent = False
        for _ in range(2):
            with contextlib.suppress(DeviceError):
                await driver.read()
        assert (await driver.read()).power_kw == -2


@pytest.mark.parametrize("code", [None, 4, 6])
@virtual
async def test_only_a_refused_address_ends_a_chain(code):
    unit = Terse(battery_inverter())
    unit.code, number = code, unit.holding.pop(unit.starts[713])
    async with driven("sunspec-inverter", unit) as inverter:
        with pytest.raises(DeviceError):
            await inverter.read()
        unit.holding[unit.starts[713]] = number
        assert (await inverter.read()).soc == pytest.approx(0.615)


@pytest.mark.parametrize(
    ("models", "picked", "name", "power_kw", "is_in_doubt"),
    [
        (TWO_METERS, None, "Production", 5, True),
        (TWO_METERS, 2, "Production", 5, False),
        (TWO_METERS, 3, "Grid", -2, False),
        (TWO_METERS, 1, "Model 7", None, False),
        (TWO_METERS[:4], None, "Production", 5, False),
        ([*meter("Twin", 5000), meter("", -2000)[1]], None, "Twin", 5, True),
        ([*meter("Twin", 5000), meter("", -2000)[1]], 2, "Twin", -2, False),
    ],
)
@virtual
async def test_one_device_of_several_in_a_unit(models, picked, name, power_kw, is_in_doubt):
    async with driven("sunspec-meter", SunSpecUnit(models), picked=picked) as driver:
        reading = await driver.read()
    assert (reading.health.identity[1], reading.power_kw) == (name, power_kw)
    assert bool(driver.device.choice.doubt) == is_in_doubt


@pytest.mark.parametrize(("picked", "codes"), [(None, ["device.ambiguous"]), (3, [])])
@virtual
async def test_the_running_controller_says_when_it_had_to_guess(picked, codes):
    async with linked(peer := TcpPeer({1: SunSpecUnit(TWO_METERS)})):
        hold_time_while(lambda: True)
        config = Device(role="meter", address=str(peer.endpoint), sunspec_device=picked)
        channels = Channels([Wire("M", config, peer.endpoint, load_profile("sunspec-meter"), Setup(10, 20))])
        await channels.poll(1)
        await channels.close()
    assert [concern.code for concern in channels.concerns] == codes


@virtual
async def test_a_device_that_the_unit_does_not_hold():
    async with driven("sunspec-meter", SunSpecUnit(TWO_METERS), picked=4) as driver:
        with pytest.raises(DeviceError, match="no SunSpec device 4: its unit holds 3"):
            await driver.read()


@virtual
async def test_an_inverter_takes_the_battery_that_follows_it_and_only_it_is_commanded():
    inverter = [(number, body) for number, body in battery_inverter().items() if number != 713]
    batteries = [[(1, COMMON), (802, {"SoC": soc, "SoC_SF": 0})] for soc in (30, 70)]
    unit = SunSpecUnit([*inverter, *batteries[0], *inverter, *batteries[1]])
    before = dict(unit.holding)
    async with driven("sunspec-inverter", unit, picked=3) as driver:
        assert (await driver.read()).soc == pytest.approx(0.7)
        await driver.command(20.0)
    assert unit.get(704, "WSet") == 2000  # of the last such model
    assert all(unit.holding[address] == before[address] for address in range(40000, unit.starts[701]))
