"""Discovery, surveys and identity."""

import asyncio

import pytest

from drivers.errors import DeviceError
from tests.drivers.models import COMMON, SunSpecUnit, battery_inverter
from tests.drivers.peer import SerialPeer, TcpPeer, Unit, at, driven, driver_on, linked, virtual

METER = {"W": -1234, "W_SF": 1, "Hz": 4999, "Hz_SF": -2}


async def polled(driver, times):
    return [await driver.read() for _ in range(times)][-1]


@pytest.mark.parametrize(("base", "configured"), [(40000, None), (0, None), (50000, None), (4096, 4096)])
@virtual
async def test_the_marker_is_found(base, configured):
    async with driven("sunspec-meter", SunSpecUnit({1: COMMON, 203: METER}, base), base=configured) as meter:
        assert (await meter.read())[1:3] == pytest.approx((-12.34, 49.99))


@virtual
async def test_short_models_vendor_models_any_order_and_no_end_model():
    short_204 = [0x8000] * 81
    short_204[16], short_204[20] = 500, 2
    unit = SunSpecUnit({64999: [7] * 300, 204: short_204, 1: [0x4142, *[0] * 64]})
    for _ in range(2):
        del unit.holding[max(unit.holding)]
    async with driven("sunspec-meter", unit) as meter:
        reading = await meter.read()
    assert (reading.power_kw, reading.frequency_hz, reading.health.identity[0]) == (50, None, "AB")


@virtual
async def test_a_point_past_the_end_of_its_model_is_not_taken_from_the_next():
    async with driven("sunspec-meter", SunSpecUnit({203: [1] * 18, 64999: [1] * 50})) as meter:
        assert (await meter.read()).power_kw is None


class StrictUnit(SunSpecUnit):
    """Refuses a read that crosses from one model into the next."""

    def answer(self, request):
        first, count = int.from_bytes(request[1:3]), int.from_bytes(request[3:5])
        crosses = any(first < start < first + count for start in self.starts.values())
        return b"\x83\x02" if crosses else super().answer(request)


@virtual
async def test_a_device_that_refuses_reads_across_models():
    async with driven("sunspec-inverter", StrictUnit(battery_inverter())) as inverter:
        for _ in range(4):
            assert (await inverter.read())[1:4] == pytest.approx((12.34, 50.02, 0.615))


@virtual
async def test_a_busy_moment_does_not_cut_the_chain_short():
    class BusyOnce(SunSpecUnit):
        def answer(self, request):
            self.exception = 6 if len(self.requests) == 3 else None
            return super().answer(request)

    async with driven("sunspec-inverter", BusyOnce(battery_inverter())) as inverter:
        assert (await inverter.read()).soc == pytest.approx(0.615)


@pytest.mark.parametrize("booting_polls", [1, 130])
@pytest.mark.parametrize("missing", ["points", "models"])
@virtual
async def test_what_is_missing_while_a_device_boots_is_found_later(missing, booting_polls):
    blank = {number: {} for number in battery_inverter()} if missing == "points" else {}
    unit = SunSpecUnit(blank | {1: COMMON})
    async with driven("sunspec-inverter", unit) as inverter:
        booting = await polled(inverter, booting_polls)
        assert (booting.soc, booting.health.has_watchdog) == (None, False) and booting.unavailable
        unit.lay_out(battery_inverter())
        booted = await polled(inverter, min(64, 2 * booting_polls))
        assert (booted.unavailable, booted.health.has_watchdog) == (None, True)
        await inverter.command(20.0)
    assert unit.get(704, "WSet") == 2000


@virtual
async def test_placeholders_read_as_unknown_and_lose_no_control():
    unit = SunSpecUnit(battery_inverter())
    async with driven("sunspec-inverter", unit) as inverter:
        await inverter.read()
        unit.lay_out({number: {} for number in battery_inverter()} | {1: COMMON})
        assert (await polled(inverter, 4))[1:4] == (None, None, None)
        unit.lay_out(battery_inverter())
        assert (await inverter.read()).unavailable is None and inverter.device.number("rated_kw") == 100
        await inverter.command(-5.0)
    assert unit.get(704, "WSet") == -500


@virtual
async def test_a_value_and_its_scale_factor_come_in_one_request():
    class Rescaling(SunSpecUnit):
        def answer(self, request):
            self.put(701, **({"W": 1200, "W_SF": 1}, {"W": 12, "W_SF": 3})[len(self.requests) % 2])
            return super().answer(request)

    async with driven("sunspec-inverter", Rescaling(battery_inverter())) as inverter:
        assert [(await inverter.read()).power_kw for _ in range(9)] == pytest.approx([12] * 9)


@virtual
async def test_a_write_follows_a_changed_scale_factor():
    unit = SunSpecUnit(battery_inverter())
    async with driven("sunspec-inverter", unit) as inverter:
        for exponent, raw in ((1, 4000), (3, 40), (-1, 400_000)):
            unit.put(704, WSet_SF=exponent)
            await inverter.read()
            await inverter.command(40.0)
            assert unit.get(704, "WSet") == raw


@pytest.mark.parametrize(
    ("exponent", "cause"), [(-6, "does not fit"), (11, "scale factor"), (None, "scale factor")]
)
@virtual
async def test_a_set_point_that_cannot_be_encoded_writes_nothing(exponent, cause):
    unit = SunSpecUnit(battery_inverter())
    async with driven("sunspec-inverter", unit) as inverter:
        await inverter.read()
        unit.put(704, WSet_SF=exponent)
        await inverter.read()
        with pytest.raises(DeviceError, match=cause):
            await inverter.command(90.0)
    assert unit.take_writes() == []


@virtual
async def test_new_firmware_is_noticed_after_a_reboot_between_two_polls():
    unit = SunSpecUnit(battery_inverter())
    peer = TcpPeer({1: unit})
    async with linked(peer) as link:
        inverter = driver_on(link, "sunspec-inverter")
        await polled(inverter, 3)
        changes = {1: COMMON | {"Vr": "2.0"}, 64001: [0] * 9}
        unit.lay_out(changes | battery_inverter() | changes | {702: {"WMaxRtg": 6000, "W_SF": 1}})
        peer.reset()
        await asyncio.sleep(1)
        reading = await inverter.read()
    assert reading.health.identity == ("Maker", "Model 7", "2.0", "A100")
    assert (reading.power_kw, reading.discharge_kw) == pytest.approx((12.34, 60))


@virtual
async def test_a_command_never_reaches_the_device_on_a_swapped_serial_link(tmp_path):
    ours, other = (Unit(at(0, *[0] * 7) | at(200, letter, *[0] * 15)) for letter in (0x4100, 0x4200))
    peer = SerialPeer({1: ours}, tmp_path / "by-path")
    async with linked(peer) as link:
        dump = driver_on(link, "generic-dump")
        assert (await dump.read()).health.identity[-1] == "A"
        peer.close()
        peer.units = {1: other}
        await peer.open()
        for _ in range(2):
            with pytest.raises(DeviceError):
                await dump.command(50.0)
        assert (await dump.read()).health.identity[-1] == "B"
    assert other.take_writes() == []


@virtual
async def test_a_steady_cycle_takes_few_requests():
    unit = SunSpecUnit(battery_inverter())
    async with driven("sunspec-inverter", unit) as inverter:
        for cycle in range(256):
            if cycle == 128:
                unit.requests.clear()
            await inverter.read()
            await inverter.command(10.0)
            await asyncio.sleep(1)
    reads = sum(request[0] == 3 for request in unit.requests)
    assert reads / 128 < 2.1 and len(unit.take_writes()) / 128 < 2.6
