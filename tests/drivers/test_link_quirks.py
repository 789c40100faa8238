"""Links that are not by the book."""

import contextlib
import itertools

import pytest

from drivers.errors import BusyError, DeviceError, RefusedError, SilenceError
from tests.drivers.models import COMMON, SunSpecUnit, battery_inverter
from tests.drivers.peer import (
    ConverterPeer,
    SerialPeer,
    TcpPeer,
    Unit,
    at,
    crc,
    driven,
    driver_on,
    linked,
    now_s,
    virtual,
)

PASSING = [4, 5, 6, 10, 11]
READ_OF_THE_MARKER = bytes.fromhex("03 9c40 0002")


@pytest.fixture(params=["serial", "converter"])
def rtu_peer(request, tmp_path):
    return (
        ConverterPeer if request.param == "converter" else lambda units: SerialPeer(units, tmp_path / "line")
    )


class Refusing(SunSpecUnit):
    """It answers each request with the next of `codes`; None serves it."""

    codes = iter(())

    def answer(self, request):
        self.exception = next(self.codes, None)
        return super().answer(request)


@pytest.mark.parametrize("code", PASSING)
@virtual
async def test_a_device_that_refuses_two_requests_of_three_is_found_read_and_commanded(code):
    unit = Refusing(battery_inverter())
    unit.codes = itertools.cycle([code, code, None])
    async with driven("sunspec-inverter", unit) as inverter:
        for _ in range(3):
            assert (await inverter.read())[1:4] == pytest.approx((12.34, 50.02, 0.615))
            await inverter.command(20.0)
    assert unit.get(704, "WSet") == 2000


@pytest.mark.parametrize("code", [4, 11])
@virtual
async def test_a_longer_refusal_at_any_moment_loses_no_point_and_restarts_no_discovery(code):
    for served in range(2, 22):
        unit = Refusing(battery_inverter())
        unit.codes = iter([None] * served + [code] * 5)
        async with driven("sunspec-inverter", unit) as inverter:
            with pytest.raises(BusyError):
                for _ in range(20):
                    await inverter.read()
            assert (await inverter.read())[1:4] == pytest.approx((12.34, 50.02, 0.615))
        assert unit.requests.count(READ_OF_THE_MARKER) == 1


@virtual
async def test_a_gateway_that_is_slow_to_give_up_holds_the_line_for_little_over_a_timeout():
    unit = Unit()
    unit.exception = 11
    unit.delays_s.extend([0.6] * 5)
    async with linked(TcpPeer({1: unit})) as link:
        with pytest.raises(BusyError, match="gateway"):
            await link.read(1, "holding", 0, 1)
        assert now_s() < 1.3


@virtual
async def test_another_device_behind_a_gateway_is_noticed_after_its_errors():
    unit = SunSpecUnit(battery_inverter())
    async with driven("sunspec-inverter", unit) as inverter:
        for _ in range(70):
            await inverter.read()
        unit.exception = 11
        with pytest.raises(BusyError):
            await inverter.read()
        unit.exception = None
        unit.lay_out(battery_inverter() | {1: COMMON | {"SN": "B200"}})
        assert (await inverter.read()).health.identity[-1] == "B200"


@pytest.mark.parametrize("lingers", [False, True])
@pytest.mark.parametrize("replies", [1, 9])
@pytest.mark.parametrize("kind", [TcpPeer, ConverterPeer])
@virtual
async def test_a_peer_that_hangs_up_costs_no_cycle(kind, replies, lingers):
    unit = SunSpecUnit(battery_inverter())
    peer = kind({1: unit})
    peer.replies_per_connection, peer.lingers = replies, lingers
    async with linked(peer) as link:
        inverter = driver_on(link, "sunspec-inverter")
        for power_kw in range(12):
            assert (await inverter.read()).soc == pytest.approx(0.615)
            await inverter.command(power_kw)
            assert unit.get(704, "WSet") == 100 * power_kw
        assert now_s() < link.timeout_s and link.hangs_up == (replies == 1)
    assert unit.requests.count(READ_OF_THE_MARKER) == 1


@virtual
async def test_a_write_does_not_follow_a_hang_up_to_another_device():
    ours, other = (Unit(at(0, *[0] * 7) | at(200, letter, *[0] * 15)) for letter in (0x4100, 0x4200))
    peer = TcpPeer({1: ours})
    peer.replies_per_connection, peer.lingers = 2, True
    async with linked(peer) as link:
        dump = driver_on(link, "generic-dump")
        await dump.read()
        peer.units = {1: other}
        with pytest.raises(DeviceError, match="not the device"):
            await dump.command(50.0)
    assert other.take_writes() == []


@virtual
async def test_a_reply_that_outlives_its_connection_to_a_converter_lands_on_no_other_point():
    class Dropping(ConverterPeer):
        """It loses the connection with the third request on its line, and then runs one reply behind."""

        async def _next_request(self, reader, writer):
            while True:
                number, request, wrap = await super()._next_request(reader, writer)
                if len(unit.requests) != 2 and not behind:
                    return number, request, wrap
                behind.append(wrap(unit.answer(request)))
                if len(behind) == 1:
                    raise ConnectionError
                writer.write(behind.pop(0))

    unit, behind = Unit({address: address for address in range(60)}), []
    async with linked(Dropping({1: unit})) as link:
        for address in (10, 20, 30, 40, 50):
            with contextlib.suppress(DeviceError):
                assert await link.read(1, "holding", address, 2) == [address, address + 1]


@virtual
async def test_a_peer_that_hangs_up_without_a_word_is_not_pestered():
    peer = TcpPeer({})
    peer.replies_per_connection, peer.lingers = 0, True
    async with linked(peer) as link:
        with pytest.raises(DeviceError, match="closed the connection without an answer"):
            await link.read(1, "holding", 0, 1)
    assert peer.accepted == 1


@virtual
async def test_an_echo_is_passed_over_and_confirms_no_write(rtu_peer):
    unit = Unit(at(0, 5, 6))
    peer = rtu_peer({1: unit})
    peer.echoes = True
    async with linked(peer) as link:
        assert await link.read(1, "holding", 0, 2) == [5, 6] and link.echoes
        await link.write(1, 0, [7], single=True)
        await link.write(1, 1, [8])
        with pytest.raises(RefusedError):
            await link.write(1, 9, [7], single=True)
        assert await link.read(1, "holding", 0, 2) == [7, 8]
        unit.silent = True
        with pytest.raises(SilenceError):
            await link.write(1, 0, [9], single=True)


@virtual
async def test_a_reply_that_begins_like_its_request_is_no_echo(rtu_peer):
    number, low = next(
        (number, low)
        for number in range(1, 248)
        for low in range(256)
        if crc(bytes([number, 3, 2, low, 0]))[0] == 1
    )
    async with linked(rtu_peer({number: Unit({0x200 + low: low << 8})})) as link:
        assert await link.read(number, "holding", 0x200 + low, 1) == [low << 8]


@pytest.mark.parametrize(("before", "after"), [(b"\0", b"\0"), (b"\xff", b""), (b"", b"\0" * 5)])
@virtual
async def test_stray_bytes_around_a_reply(rtu_peer, before, after):
    peer = rtu_peer({1: Unit(at(0, 5, 6))})
    peer.mangle = lambda frame: before + frame + after
    async with linked(peer) as link:
        assert [await link.read(1, "holding", n, 1) for n in (0, 1, 0)] == [[5], [6], [5]]


@pytest.mark.parametrize(("baud", "gap_s"), [(9600, 0.00401), (19200, 0.002), (115200, 0.00175)])
@virtual
async def test_the_silence_between_frames(tmp_path, baud, gap_s):
    class Timed(Unit):
        def answer(self, request):
            asked_s.append(now_s())
            return super().answer(request)

    asked_s, peer = [], SerialPeer({1: Timed({0: 0})}, tmp_path / "line")
    peer.endpoint = peer.endpoint._replace(baud=baud)
    async with linked(peer) as link:
        await link.read(1, "holding", 0, 1)
        answered_s = now_s()
        await link.read(1, "holding", 0, 1)
    assert asked_s[1] - answered_s == pytest.approx(gap_s, abs=1e-5)
