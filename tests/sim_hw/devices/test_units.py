"""The quirks of simulated links, as a client with no help from bessctl sees them."""

import asyncio
from contextlib import asynccontextmanager

from drivers.link import Link
from sim_hw.devices.memory_link import MemoryServer
from tests.drivers.peer import crc
from tests.sim_hw.devices.rig import wind_farm

MARKER = bytes.fromhex("01 03 9c40 0002")
ANSWER = bytes.fromhex("01 03 04") + b"SunS"


@asynccontextmanager
async def connected(**settings):
    async with wind_farm(**settings) as hardware, asyncio.timeout(60):
        reader, writer = await asyncio.open_connection(*hardware.servers["B1"].endpoint[:2])
        yield hardware.devices["B1"].faults, reader, writer
        writer.close()


async def test_a_converter_that_echoes_and_hangs_up():
    async with connected(**{"devices.B1.framing": "rtu"}) as (faults, reader, writer):
        faults.echoes = faults.hangs_up = True
        writer.write(MARKER + crc(MARKER))
        assert await reader.read() == MARKER + crc(MARKER) + ANSWER + crc(ANSWER)


async def test_silence_at_an_unmapped_address_and_passing_refusals():
    async with connected() as (faults, reader, writer):
        faults.silent_when_unmapped = True
        writer.write(bytes.fromhex("0001 0000 0006 01 03 0000 0002 0002 0000 0006") + MARKER)
        assert await reader.readexactly(13) == bytes.fromhex("0002 0000 0007") + ANSWER
        faults.refusal_share, codes = 1.0, set()
        for _ in range(20):
            writer.write(bytes.fromhex("0003 0000 0006") + MARKER)
            codes.add((await reader.readexactly(9))[-1])
        assert codes == {4, 6, 11}


async def test_coils_reach_the_devices_hook():
    held = {4700: False}

    def coils(address, count, values):
        held.update(enumerate(values or [], address))
        return [held[address]]

    async with wind_farm() as hardware:
        device, server = hardware.devices["B1"], hardware.servers["B1"]
        device.coils = coils
        memory = MemoryServer(server.endpoint, [device])
        await memory.plug_in()
        over_sockets, in_memory = (Link(server.endpoint, timeout_s=60) for _ in range(2))
        memory.serve(in_memory)
        for writer, reader, value in ((over_sockets, in_memory, True), (in_memory, over_sockets, False)):
            await writer.write_coil(1, 4700, value)
            assert await reader.read_coils(1, 4700, 1) == [value]
        over_sockets.close()
