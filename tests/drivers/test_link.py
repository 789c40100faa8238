import asyncio
import contextlib
import os
import random

import pytest

from drivers.errors import DeviceError, RefusedError
from drivers.link import SerialLine, TcpEndpoint, parse_address
from tests.drivers.peer import ConverterPeer, SerialPeer, TcpPeer, Unit, linked, now_s, virtual


def numbered():
    """Each register holds its own address, so a value on the wrong point shows."""
    return Unit({address: address for address in range(100)})


@pytest.fixture(params=["tcp", "rtu", "rtu over tcp"])
def peer_of(request, tmp_path):
    if request.param == "rtu":
        return lambda units: SerialPeer(units, tmp_path / "line")
    return TcpPeer if request.param == "tcp" else ConverterPeer


@virtual
async def test_literal_rtu_frames(tmp_path):
    peer = SerialPeer({1: Unit({1: 0, 2: 0}, {0: 0x4366, 1: 0x3334})}, tmp_path / "line")
    async with linked(peer) as link:
        assert await link.read(1, "input", 0, 2) == [0x4366, 0x3334]
        await link.write(1, 1, [3], single=True)
        await link.write(1, 1, [0x000A, 0x0102])
    assert peer.frames == [
        "01 04 00 00 00 02 71 cb",
        "01 06 00 01 00 03 98 0b",
        "01 10 00 01 00 02 04 00 0a 01 02 92 30",
    ]


async def read_in_turn(link, times):
    """Two blocks of equal length, with no pause between them. Returns which reads succeeded."""
    answered = []
    for address in (10, 50) * times:
        try:
            assert await link.read(1, "holding", address, 4) == list(range(address, address + 4))
            answered.append(True)
        except DeviceError:
            answered.append(False)
    return answered


@pytest.mark.parametrize("delays_s", [[1.2], [1.7], [3.2], [1.8, 0.8, 0.8, 0.8, 0.8]])
@virtual
async def test_a_late_reply_never_lands_on_another_point(peer_of, delays_s):
    unit = numbered()
    unit.delays_s.extend(delays_s)
    async with linked(peer_of({1: unit})) as link:
        answered = await read_in_turn(link, 7)
    assert not answered[0] and all(answered[-4:])


@virtual
async def test_random_delays_on_a_connection_that_is_kept_for_another_unit(peer_of):
    unit, chance = numbered(), random.Random(1)
    unit.delays_s.extend(chance.choice([0, 0, 0.7, 1.2, 1.6, 2.4]) for _ in range(24))
    answered = []
    async with linked(peer_of({1: unit, 2: numbered()})) as link:
        for _ in range(14):
            with contextlib.suppress(DeviceError):
                assert await link.read(2, "holding", 80, 4) == [80, 81, 82, 83]
            answered += await read_in_turn(link, 1)
    assert not all(answered) and answered[-1]


@virtual
async def test_a_cancelled_read_leaves_no_answer_for_the_next(peer_of):
    unit = numbered()
    unit.delays_s.append(0.6)
    async with linked(peer_of({1: unit})) as link:
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(link.read(1, "holding", 70, 4), 0.3)
        assert (await read_in_turn(link, 2))[-1]


@virtual
async def test_coils(peer_of):
    unit = numbered()
    unit.coils = dict.fromkeys(range(4700, 4710), False)
    async with linked(peer_of({1: unit})) as link:
        await link.write_coil(1, 4708, True)
        assert await link.read_coils(1, 4700, 10) == [False] * 8 + [True, False]
        await link.write_coil(1, 4708, False)
    assert unit.take_writes() == ["05 12 64 ff 00", "05 12 64 00 00"]


@virtual
async def test_a_short_reply_is_an_error(peer_of):
    unit = numbered()
    unit.short = True
    async with linked(peer_of({1: unit})) as link:
        with pytest.raises(DeviceError, match="3 registers when asked for 4"):
            await link.read(1, "holding", 10, 4)


@virtual
async def test_an_unanswered_write_is_not_repeated_and_its_late_echo_confirms_no_other(tmp_path):
    unit = numbered()
    unit.delays_s.append(1.7)
    async with linked(SerialPeer({1: unit}, tmp_path / "line")) as link:
        with pytest.raises(DeviceError, match="no answer"):
            await link.write(1, 10, [1])
        with pytest.raises(DeviceError, match="a write to 10 when sent one to 20"):
            await link.write(1, 20, [2])
    assert len(unit.take_writes()) == 2


@pytest.mark.parametrize(
    ("code", "words", "lasting"),
    [(2, "unknown address", True), (4, "failure", False), (6, "busy", False), (11, "gateway", False)],
)
@virtual
async def test_exceptions_are_told_apart(code, words, lasting):
    unit = numbered()
    unit.exception = code
    async with linked(TcpPeer({1: unit})) as link:
        with pytest.raises(DeviceError, match=words) as raised:
            await link.read(1, "holding", 0, 1)
    assert isinstance(raised.value, RefusedError) == lasting


@virtual
async def test_recovers_at_once_from_resets_refusals_and_silence_and_leaks_nothing():
    unit, chance = numbered(), random.Random(2)
    peer = TcpPeer({1: unit})
    async with linked(peer) as link:
        held = []
        for failure in ("reset", "refusal", "silence") * 25:
            unit.silent = failure == "silence"
            if failure != "silence":
                peer.reset() if failure == "reset" else peer.close()
            if failure != "reset":
                with pytest.raises(DeviceError):
                    await link.read(1, "holding", 7, 1)
            await asyncio.sleep(chance.uniform(5, 3600))
            unit.silent = False
            if failure == "refusal":
                await peer.open()
            assert await link.read(1, "holding", 7, 1) == [7]
            held.append((len(os.listdir("/proc/self/fd")), len(asyncio.all_tasks())))  # noqa: PTH208
    assert all(files <= held[0][0] and tasks <= held[0][1] for files, tasks in held)


class FragilePeer(TcpPeer):
    """One slot, held for a minute after a drop. Deaf in the first second, and within 25 ms of a request."""

    free_at_s = deaf_until_s = 0.0

    def admits(self):
        if self.writers or now_s() < self.free_at_s:
            return False
        self.deaf_until_s = now_s() + 1
        return True

    def hears(self):
        heard, self.free_at_s = now_s() >= self.deaf_until_s, now_s() + 60
        self.deaf_until_s = max(self.deaf_until_s, now_s() + 0.025)
        return heard


@virtual
async def test_a_fragile_endpoint_works_when_paced_and_keeps_one_connection():
    peer = FragilePeer({1: numbered()})
    async with linked(peer, pause_s=0.03, settle_s=1.1) as link:
        replies = await asyncio.gather(*(link.read(1, "holding", n, 1) for n in range(30)))
        assert (replies, peer.accepted) == ([[n] for n in range(30)], 1)
        peer.reset()
        answered = []
        for _ in range(9):
            await asyncio.sleep(8)
            answered += (await read_in_turn(link, 1))[:1]
    assert not any(answered[:6]) and all(answered[7:])


@virtual
async def test_the_same_endpoint_fails_unpaced():
    async with linked(FragilePeer({1: numbered()})) as link:
        assert not any(await read_in_turn(link, 1))


@virtual
async def test_a_silent_unit_behind_a_gateway_does_not_cost_the_others_their_connection():
    peer = TcpPeer({1: numbered()})
    async with linked(peer) as link:
        for _ in range(3):
            assert await link.read(1, "holding", 3, 1) == [3]
            with pytest.raises(DeviceError, match="unit 2"):
                await link.read(2, "holding", 3, 1)
    assert peer.accepted == 1


@pytest.mark.parametrize("old_port", ["destroyed", "left dead"])
@virtual
async def test_a_serial_link_is_resolved_again(tmp_path, old_port):
    old, new = (SerialPeer({1: Unit(dict.fromkeys(range(4), n))}, tmp_path / "by-id") for n in (1, 2))
    async with linked(new) as link:
        await old.open()
        assert await link.read(1, "holding", 0, 1) == [1]
        old.units.clear()
        if old_port == "destroyed":
            old.close()
        new.close()
        await new.open()
        with contextlib.suppress(DeviceError):
            await link.read(1, "holding", 0, 1)
        assert await link.read(1, "holding", 0, 1) == [2]
        if old_port != "destroyed":
            old.close()


@pytest.mark.parametrize(
    ("address", "endpoint"),
    [
        ("localhost:502", TcpEndpoint("localhost", 502)),
        ("[::1]:1502", TcpEndpoint("::1", 1502)),
        ("/dev/ttyUSB0", SerialLine("/dev/ttyUSB0")),
    ],
)
def test_addresses(address, endpoint):
    assert parse_address(address) == endpoint
    assert str(endpoint) == address


@pytest.mark.parametrize(
    "address", ["", "localhost", ":502", "localhost:0", "localhost:70000", "tcp://localhost:502"]
)
def test_bad_addresses(address):
    with pytest.raises(ValueError, match="HOST:PORT"):
        parse_address(address)
