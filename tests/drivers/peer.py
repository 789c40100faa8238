"""A Modbus server that shares no code with pymodbus or our simulator, and misbehaves on request."""

import asyncio
import functools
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


class TcpPeer:
    def __init__(self, units):
        self.units, self.port, self.accepted = units, 0, 0
        self.writers = set()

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
            while True:
                transaction, _, length, number = struct.unpack(">HHHB", await reader.readexactly(7))
                request, unit = await reader.readexactly(length - 1), self.units.get(number)
                if unit and not unit.silent and self.hears():
                    reply = unit.answer(request)
                    frame = struct.pack(">HHHB", transaction, 0, len(reply) + 1, number) + reply
                    delay_s = unit.delays_s.popleft() if unit.delays_s else 0
                    asyncio.get_running_loop().call_later(delay_s, _send, writer, frame)
        except (asyncio.IncompleteReadError, ConnectionError, asyncio.CancelledError):
            return None
        finally:
            self.writers.discard(writer)
            writer.close()


def _send(writer, frame):
    if not writer.is_closing():
        writer.write(frame)


class SerialPeer:
    """A pseudo-terminal behind a link. Frames take their time at 9600 baud, and a unit answers in order."""

    def __init__(self, units, link):
        self.units, self.link = units, link
        self.endpoint = SerialLine(str(link))
        self.frames = []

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
        unit = self.units.get(frame[0])
        if crc(frame[:-2]) != frame[-2:] or unit is None or unit.silent:
            return
        reply = frame[:1] + unit.answer(frame[1:-2])
        due_s = max(now_s(), self._busy_until_s.get(unit, 0)) + (len(frame) + len(reply) + 2) * 10 / 9600
        self._busy_until_s[unit] = due_s = due_s + (unit.delays_s.popleft() if unit.delays_s else 0)
        self._replies.append(
            asyncio.get_running_loop().call_at(due_s, os.write, self._near, reply + crc(reply))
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


def driver_on(link, profile, rated_kw=100.0, base=None, **setup):
    profile = load_profile(str(profile))
    return DRIVERS[profile.role](Device(link, 1, profile, base), Setup(rated_kw, 30.0, **setup))


@asynccontextmanager
async def driven(profile, unit, **setup):
    async with linked(TcpPeer({1: unit})) as link:
        yield driver_on(link, profile, **setup)
