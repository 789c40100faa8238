"""A Modbus server that shares no code with pymodbus or our simulator, and misbehaves on request."""

import asyncio
import functools
import itertools
import os
import struct
import tty
from collections import deque
from contextlib import asynccontextmanager

from controller.runtime.channels import DRIVERS
from controller.site.wiring import load_profile
from drivers.device import Device
from drivers.driver import Setup
from drivers.link import Link, SerialLine, TcpEndpoint
from sim_hw.hil.virtual_time import hold_time_while, run_in_virtual_time


def virtual(test):
    """Run an async test with real sockets and virtual timeouts."""

    @functools.wraps(test)
    def run(*arguments, **named):
        run_in_virtual_time(test(*arguments, **named))

    return run


def now_s():
    return asyncio.get_running_loop().time()


def at(address, *registers):
    return dict(enumerate(registers, address))


def crc(frame):
    value = 0xFFFF
    for byte in frame:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return struct.pack("<H", value)


class Unit:
    """One device. It refuses every address that it was not given."""

    def __init__(self, holding=(), inputs=()):
        self.holding, self.inputs = dict(holding), dict(inputs)
        self.coils = {}
        self.requests = []
        self.silent = self.short = False
        self.exception = None
        self.forgets = ()  # addresses whose writes are acknowledged and dropped
        self.delays_s = deque()  # for the next replies

    def take_writes(self):
        """The write requests since the last call, as hexadecimal."""
        writes = [request.hex(" ") for request in self.requests if request[0] > 4]
        self.requests.clear()
        return writes

    def answer(self, request):
        self.requests.append(request)
        function, address, count = struct.unpack(">BHH", request[:5])
        if function in (1, 5) and not self.exception:
            return self._answer_for_coils(request, function, address, count)
        table = self.inputs if function == 4 else self.holding
        addresses = range(address, address + (1 if function == 6 else count))
        if self.exception or not all(address in table for address in addresses):
            return bytes([function | 0x80, self.exception or 2])
        if function in (3, 4):
            values = [table[address] for address in addresses[: -1 if self.short else None]]
            return struct.pack(f">BB{len(values)}H", function, 2 * len(values), *values)
        values = [count] if function == 6 else struct.unpack(f">{count}H", request[6:])
        table.update({a: v for a, v in zip(addresses, values, strict=True) if a not in self.forgets})
        return request[:5]

    def _answer_for_coils(self, request, function, address, count):
        if not all(a in self.coils for a in range(address, address + (count if function == 1 else 1))):
            return bytes([function | 0x80, 2])
        if function == 5:
            self.coils[address] = count == 0xFF00
            return request
        size = (count + 7) // 8
        bits = sum(self.coils[address + n] << n for n in range(count))
        return bytes([1, size]) + bits.to_bytes(size, "little")


class TcpPeer:
    def __init__(self, units):
        self.units, self.port, self.accepted = units, 0, 0
        self.writers = set()
        self.replies_per_connection = None  # it hangs up after so many
        self.lingers = False  # and then only when the next request comes
        self.mangle = lambda frame: frame

    @property
    def endpoint(self):
        return TcpEndpoint("127.0.0.1", self.port)

    async def open(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self.port)
        self.port = self._server.sockets[0].getsockname()[1]

    def reset(self):
        for writer in self.writers:
            writer.transport.abort()

    def close(self):
        self._server.close()
        self.reset()

    def admits(self):
        return True

    def hears(self):
        return True

    async def _serve(self, reader, writer):
        if not self.admits():
            return writer.transport.abort()
        self.accepted += 1
        self.writers.add(writer)
        try:
            for _ in itertools.islice(itertools.count(), self.replies_per_connection):
                number, request, wrap = await self._next_request(reader, writer)
                unit = self.units.get(number)
                if unit and not unit.silent and self.hears() and (reply := unit.answer(request)):
                    frame, delay_s = self.mangle(wrap(reply)), self._delay_s(unit)
                    if delay_s:
                        asyncio.get_running_loop().call_later(delay_s, _send, writer, frame)
                    else:
                        _send(writer, frame)
            if self.lingers:
                await reader.read(1)
        except (asyncio.IncompleteReadError, ConnectionError, asyncio.CancelledError):
            return None
        finally:
            self.writers.discard(writer)
            writer.close()

    def _delay_s(self, unit):
        return unit.delays_s.popleft() if unit.delays_s else 0

    async def _next_request(self, reader, writer):
        """The unit, the request, and how to frame its reply."""
        transaction, _, length, number = struct.unpack(">HHHB", await reader.readexactly(7))
        request = await reader.readexactly(length - 1)
        return (
            number,
            request,
            lambda reply: struct.pack(">HHHB", transaction, 0, len(reply) + 1, number) + reply,
        )


class ConverterPeer(TcpPeer):
    """RTU frames over TCP. A unit answers in order."""

    def __init__(self, units):
        super().__init__(units)
        self.echoes, self._busy_until_s = False, {}

    def _delay_s(self, unit):
        delay_s = max(0, self._busy_until_s.get(unit, 0) - now_s()) + super()._delay_s(unit)
        self._busy_until_s[unit] = now_s() + delay_s + (0.001 if delay_s else 0)
        return delay_s

    @property
    def endpoint(self):
        return TcpEndpoint("127.0.0.1", self.port, "rtu")

    async def _next_request(self, reader, writer):
        while frame := await reader.read(512):
            if self.echoes:
                writer.write(frame)
            if crc(frame[:-2]) == frame[-2:]:
                return frame[0], frame[1:-2], lambda reply: frame[:1] + reply + crc(frame[:1] + reply)
        raise ConnectionError


def _send(writer, frame):
    if not writer.is_closing():
        writer.write(frame)


class SerialPeer:
    """A pseudo-terminal behind a link. Frames take their time at 9600 baud, and a unit answers in order."""

    def __init__(self, units, link):
        self.units, self.link = units, link
        self.endpoint = SerialLine(str(link))
        self.frames = []
        self.echoes = False
        self.mangle = lambda frame: frame

    async def open(self):
        self._near, self._far = os.openpty()
        hold_time_while(lambda: False)
        tty.setraw(self._far)
        self.link.unlink(missing_ok=True)
        self.link.symlink_to(os.ttyname(self._far))
        self._busy_until_s, self._replies = {}, []
        asyncio.get_running_loop().add_reader(self._near, self._receive)

    def close(self):
        asyncio.get_running_loop().remove_reader(self._near)
        for reply in self._replies:
            reply.cancel()
        for end in (self._near, self._far):
            os.close(end)

    def _receive(self):
        frame = os.read(self._near, 512)
        self.frames.append(frame.hex(" "))
        if self.echoes:  # in two parts, as an adapter's buffer may cut it
            os.write(self._near, frame[:7])
            self._replies.append(
                asyncio.get_running_loop().call_later(0.002, os.write, self._near, frame[7:])
            )
        unit = self.units.get(frame[0])
        if crc(frame[:-2]) != frame[-2:] or unit is None or unit.silent:
            return
        if (answer := unit.answer(frame[1:-2])) is None:
            return
        reply = frame[:1] + answer
        due_s = max(now_s(), self._busy_until_s.get(unit, 0)) + (len(frame) + len(reply) + 2) * 10 / 9600
        self._busy_until_s[unit] = due_s = due_s + (unit.delays_s.popleft() if unit.delays_s else 0)
        self._replies.append(
            asyncio.get_running_loop().call_at(due_s, os.write, self._near, self.mangle(reply + crc(reply)))
        )


@asynccontextmanager
async def linked(peer, **pacing):
    hold_time_while(lambda: link.awaiting_reply)  # a serial peer knows better, and says so as it opens
    await peer.open()
    link = Link(peer.endpoint, **pacing)
    try:
        yield link
    finally:
        link.close()
        peer.close()


def driver_on(link, profile, rated_kw=100.0, base=None, picked=None, **setup):
    profile = load_profile(str(profile))
    return DRIVERS[profile.role](Device(link, 1, profile, base, picked), Setup(rated_kw, 30.0, **setup))


@asynccontextmanager
async def driven(profile, unit, **setup):
    async with linked(TcpPeer({1: unit})) as link:
        yield driver_on(link, profile, **setup)
