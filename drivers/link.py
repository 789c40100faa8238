"""One Modbus connection: a TCP endpoint or a serial line. All requests to the pymodbus client are here."""

import asyncio
import contextlib
from collections import defaultdict
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Literal, TypeVar

from pymodbus.client import ModbusBaseClient
from pymodbus.exceptions import ConnectionException, ModbusException
from pymodbus.pdu import ModbusPDU

from drivers.clients import Clients
from drivers.endpoints import Endpoint as Endpoint
from drivers.endpoints import SerialLine as SerialLine
from drivers.endpoints import TcpEndpoint as TcpEndpoint
from drivers.endpoints import parse_address as parse_address
from drivers.errors import BusyError, DeviceError, HungUpError, RefusedError, SilenceError
from drivers.late_replies import LateReplies

T = TypeVar("T")
Table = Literal["holding", "input"]
Send = Callable[[ModbusBaseClient], Awaitable[ModbusPDU]]

_LASTING_EXCEPTIONS = {1: "unknown function", 2: "unknown address", 3: "bad value"}
_PASSING_EXCEPTIONS = {4: "device failure", 5: "busy", 6: "busy"}
_GATEWAY_EXCEPTIONS = (10, 11)
# The waits before a request that met a passing refusal is sent again. They fit in a cycle's time to poll.
_RETRY_WAITS_S = (0.01, 0.03, 0.08, 0.2)
# A peer that ends this many connections in a row after one reply does so by habit, and has not restarted.
_HANG_UPS_OF_A_HABIT = 2
# A reply is taken to be lost after this many timeouts.
_LATEST_REPLY_TIMEOUTS = 10
_COILS = 0  # stands for the size of any read of coils, since no read of registers has it


class Link:
    """One request at a time, each with a deadline. It connects on demand and never gives up."""

    def __init__(
        self, endpoint: Endpoint, timeout_s: float = 1.0, pause_s: float = 0.0, settle_s: float = 0.0
    ):
        self.endpoint, self.timeout_s, self._settle_s = endpoint, timeout_s, settle_s
        self._pause_s = max(pause_s, endpoint.frame_gap_s)
        self.awaiting_reply = False
        # Until then the line belongs to the devices that answer, so that dead ones cannot starve them.
        self.no_retry_before_s = 0.0
        self._clients = Clients(endpoint, timeout_s)
        self.new_client: Callable[[], ModbusBaseClient] = self._clients.new  # a simulation has its own
        self._client: ModbusBaseClient | None = None
        self.connections = 0  # it changes with each new one that may reach another device
        self._replies = 0  # on this connection
        self._hang_ups = 0  # connections in a row that the peer ended after one reply
        self._lock = asyncio.Lock()
        self._quiet_until_s = 0.0
        self._answering: set[int] = set()
        self._late: dict[int, LateReplies] = defaultdict(LateReplies)

    @property
    def echoes(self) -> bool:
        return self._clients.echoes

    @property
    def hangs_up(self) -> bool:
        return self._hang_ups >= _HANG_UPS_OF_A_HABIT

    async def connection(self) -> int:
        """Connect if need be, and return `connections`."""
        if not self._is_connected:
            async with self._lock:
                if not self._is_connected:
                    await self._connect()
        return self.connections

    async def read(self, unit: int, table: Table, address: int, count: int) -> list[int]:
        return await self._persist(partial(self._read_fresh, unit, table, address, count))

    async def read_coils(self, unit: int, address: int, count: int) -> list[bool]:
        def send(client: ModbusBaseClient) -> Awaitable[ModbusPDU]:
            return client.read_coils(address, count=count, device_id=unit)

        reply, is_fresh = await self._persist(partial(self._read, unit, send, _COILS))
        self._check_fresh(is_fresh)
        if len(reply.bits) < count:
            raise DeviceError(f"answered with {len(reply.bits)} coils when asked for {count}")
        return list(reply.bits[:count])

    async def write(self, unit: int, address: int, registers: list[int], single: bool = False) -> None:
        """`single` uses function 6, for devices that lack function 16."""

        def send(client: ModbusBaseClient) -> Awaitable[ModbusPDU]:
            if single and len(registers) == 1:
                return client.write_register(address, registers[0], device_id=unit)
            return client.write_registers(address, registers, device_id=unit)

        await self._write(unit, address, send)

    async def write_coil(self, unit: int, address: int, value: bool) -> None:
        await self._write(unit, address, lambda client: client.write_coil(address, value, device_id=unit))

    def close(self) -> None:
        self._hang_ups = 0
        self._answering.clear()
        self._drop_client()

    @property
    def _is_connected(self) -> bool:
        return self._client is not None and self._client.connected

    async def _persist(self, attempt: Callable[[], Awaitable[T]]) -> T:
        """Try again after a passing refusal or a hang-up. Others may use the link in between."""
        loop = asyncio.get_running_loop()
        until_s = loop.time() + self.timeout_s
        for wait_s in _RETRY_WAITS_S:
            try:
                return await attempt()
            except HungUpError:
                continue
            except BusyError:
                # A gateway takes its own timeout to give up on a unit, and holds the line meanwhile.
                if loop.time() + wait_s > until_s:
                    raise
            await asyncio.sleep(wait_s)
        return await attempt()

    async def _write(self, unit: int, address: int, send: Send) -> None:
        """Never on a later connection, on which the caller has not seen who answers."""
        connection = await self.connection()
        reply = await self._persist(partial(self._request, unit, send, connection))
        if reply.address != address:
            self._fall_quiet(self.timeout_s)
            raise DeviceError(f"acknowledged a write to {reply.address} when sent one to {address}")

    async def _read_fresh(self, unit: int, table: Table, address: int, count: int) -> list[int]:
        def send(count: int, client: ModbusBaseClient) -> Awaitable[ModbusPDU]:
            read = client.read_holding_registers if table == "holding" else client.read_input_registers
            return read(address, count=count, device_id=unit)

        late = self._late[unit]
        if late.could_pass_for(count, asyncio.get_running_loop().time()):
            size = late.size_that_clears(count)
            with contextlib.suppress(RefusedError):
                await self._read(unit, partial(send, size), size)
        reply, is_fresh = await self._read(unit, partial(send, count), count)
        self._check_fresh(is_fresh)
        return list(reply.registers)

    def _check_fresh(self, is_fresh: bool) -> None:
        if not is_fresh:
            self._fall_quiet(self.timeout_s)
            raise DeviceError("answers so late that its replies cannot be told apart")

    async def _read(self, unit: int, send: Send, count: int) -> tuple[ModbusPDU, bool]:
        """The reply, and whether it is sure to answer this request."""
        loop, patience_s = asyncio.get_running_loop(), _LATEST_REPLY_TIMEOUTS * self.timeout_s
        try:
            reply = await self._request(unit, send)
        except (RefusedError, BusyError):
            self._late[unit].heard(None, count, loop.time() + patience_s)
            raise
        except HungUpError:
            # Unless it closes after each reply, a converter may have passed the request on before it closed.
            if self.endpoint.framing == "rtu" and self._replies > 1:
                self._late[unit].expect(count, loop.time() + patience_s)
            raise
        except BaseException:
            if self.endpoint.framing == "rtu" or self._is_connected:
                self._late[unit].expect(count, loop.time() + patience_s)
            raise
        size = len(reply.registers)
        is_fresh = self._late[unit].heard(size, count, loop.time() + patience_s)
        if size != count:
            self._fall_quiet(self.timeout_s)
            raise DeviceError(f"answered with {size} registers when asked for {count}")
        return reply, is_fresh

    async def _request(self, unit: int, send: Send, connection: int | None = None) -> ModbusPDU:
        loop = asyncio.get_running_loop()
        async with self._lock:
            if not self._is_connected:
                await self._connect()
            if connection not in (None, self.connections):
                raise HungUpError(f"{self.endpoint} closed the connection")
            if (wait_s := self._quiet_until_s - loop.time()) > 0:
                await asyncio.sleep(wait_s)
            if self._client is None or not self._client.connected:
                raise self._closed()
            self.awaiting_reply = True
            try:
                reply = await send(self._client)
            except ConnectionException:
                raise self._closed() from None
            except (ModbusException, OSError) as error:
                self._after_silence(unit, isinstance(error, OSError))
                message = f"no answer from {self.endpoint}, unit {unit}"
                raise SilenceError(message, self._clients.heard, self._clients.sent) from None
            finally:
                self.awaiting_reply = False
            self._answering.add(unit)
            self._replies += 1
            self._quiet_until_s = loop.time() + self._pause_s
        # The library can swallow a cancellation that races a reply.
        if (task := asyncio.current_task()) and task.cancelling():
            raise asyncio.CancelledError
        if not reply.isError():
            return reply
        code = reply.exception_code
        if code in _LASTING_EXCEPTIONS:
            raise RefusedError(f"refused a request: {_LASTING_EXCEPTIONS[code]} (code {code})")
        if code in _GATEWAY_EXCEPTIONS:
            raise BusyError(f"the gateway at {self.endpoint} cannot reach unit {unit} (code {code})")
        raise BusyError(f"refused a request: {_PASSING_EXCEPTIONS.get(code, 'exception')} (code {code})")

    def _closed(self) -> DeviceError:
        if self._replies:
            return HungUpError(f"{self.endpoint} closed the connection")
        self.close()
        return SilenceError(
            f"{self.endpoint} closed the connection without an answer",
            self._clients.heard,
            self._clients.sent,
        )

    def _after_silence(self, unit: int, broken: bool) -> None:
        """The connection is kept only while it serves another unit."""
        self.no_retry_before_s = asyncio.get_running_loop().time() + self.timeout_s
        self._answering.discard(unit)
        if broken or not self._answering:
            self.close()
        if self.endpoint.framing == "rtu":
            self._fall_quiet(self.timeout_s / 2)
            self.no_retry_before_s += self.timeout_s

    def _fall_quiet(self, seconds: float) -> None:
        """Let a reply that is still on its way pass unheard."""
        self._quiet_until_s = asyncio.get_running_loop().time() + seconds

    def _drop_client(self) -> None:
        client, self._client, self._replies = self._client, None, 0
        if self.endpoint.framing == "tcp":
            self._late.clear()
        if client is not None:
            client.close()

    async def _connect(self) -> None:
        """With a fresh client each time, which also resolves a serial port's name again."""
        if self._replies == 1 and isinstance(self.endpoint, TcpEndpoint):
            self._hang_ups += 1
            self._drop_client()
        else:
            self.close()
        self._client = self.new_client()
        self.awaiting_reply = True
        try:
            connected = await self._client.connect()
        except Exception:  # termios raises an error class of its own
            connected = False
        finally:
            self.awaiting_reply = False
        if not connected:
            self.close()
            raise DeviceError(f"cannot connect to {self.endpoint}")
        self.connections += not self.hangs_up
        self._quiet_until_s = max(self._quiet_until_s, asyncio.get_running_loop().time() + self._settle_s)
