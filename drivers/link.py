"""One Modbus connection: a TCP endpoint or a serial line. All use of the pymodbus client is here."""

import asyncio
import contextlib
import logging
from collections import defaultdict
from collections.abc import Awaitable, Callable
from typing import Literal, NamedTuple

from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient, ModbusBaseClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from drivers.errors import DeviceError, RefusedError
from drivers.late_replies import LateReplies

# Every failure reaches the caller as a DeviceError; the library would log it again on every cycle.
logging.getLogger("pymodbus").addHandler(logging.NullHandler())
logging.getLogger("pymodbus").propagate = False

Table = Literal["holding", "input"]

_EXCEPTIONS = {1: "unknown function", 2: "unknown address", 3: "bad value", 4: "device failure"}
_BUSY_EXCEPTIONS = (5, 6)
_GATEWAY_EXCEPTIONS = (10, 11)
# A reply is taken to be lost after this many timeouts.
_LATEST_REPLY_TIMEOUTS = 10
# RTU ends a frame with three and a half characters of silence.
_FRAME_GAP_BITS = 38.5


class TcpEndpoint(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class SerialLine(NamedTuple):
    path: str
    baud: int = 9600
    parity: str = "N"
    stop_bits: int = 1

    def __str__(self) -> str:
        return self.path


Endpoint = TcpEndpoint | SerialLine


def parse_address(address: str) -> Endpoint:
    """HOST:PORT, or the absolute path of a serial port. Raises ValueError for anything else."""
    if address.startswith("/"):
        return SerialLine(address)
    host, _, port = address.rpartition(":")
    host = host.removeprefix("[").removesuffix("]")
    if not host or " " in host or "/" in host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise ValueError(f"{address!r} is neither HOST:PORT nor the absolute path of a serial port")
    return TcpEndpoint(host, int(port))


class Link:
    """One request at a time, each with a deadline. It connects on demand and never gives up."""

    def __init__(
        self, endpoint: Endpoint, timeout_s: float = 1.0, pause_s: float = 0.0, settle_s: float = 0.0
    ):
        self.endpoint, self.timeout_s, self._settle_s = endpoint, timeout_s, settle_s
        self._pause_s = max(
            pause_s, _FRAME_GAP_BITS / endpoint.baud if isinstance(endpoint, SerialLine) else 0
        )
        self.awaiting_reply = False
        # Until then the line belongs to the devices that answer, so that dead ones cannot starve them.
        self.no_retry_before_s = 0.0
        self.new_client: Callable[[], ModbusBaseClient] = self._library_client  # a simulation has its own
        self._client: ModbusBaseClient | None = None
        self.connections = 0
        self._lock = asyncio.Lock()
        self._quiet_until_s = 0.0
        self._answering: set[int] = set()
        self._late: dict[int, LateReplies] = defaultdict(LateReplies)

    async def connection(self) -> int:
        """Connect if need be. The number changes with each new connection, which may reach another device."""
        if not self._is_connected:
            async with self._lock:
                if not self._is_connected:
                    await self._connect()
        return self.connections

    async def read(self, unit: int, table: Table, address: int, count: int) -> list[int]:
        late = self._late[unit]
        if late.could_pass_for(count, asyncio.get_running_loop().time()):
            with contextlib.suppress(RefusedError):
                await self._read(unit, table, address, late.size_that_clears(count))
        registers, is_fresh = await self._read(unit, table, address, count)
        if not is_fresh:
            self._fall_quiet(self.timeout_s)
            raise DeviceError("answers so late that its replies cannot be told apart")
        return registers

    async def write(self, unit: int, address: int, registers: list[int], single: bool = False) -> None:
        """`single` uses function 6, for devices that lack function 16."""

        def send(client: ModbusBaseClient) -> Awaitable[ModbusPDU]:
            if single and len(registers) == 1:
                return client.write_register(address, registers[0], device_id=unit)
            return client.write_registers(address, registers, device_id=unit)

        if (echoed := (await self._request(unit, send)).address) != address:
            self._fall_quiet(self.timeout_s)
            raise DeviceError(f"acknowledged a write to {echoed} when sent one to {address}")

    def close(self) -> None:
        client, self._client = self._client, None
        self._answering.clear()
        if isinstance(self.endpoint, TcpEndpoint):
            self._late.clear()
        if client is not None:
            client.close()

    @property
    def _is_connected(self) -> bool:
        return self._client is not None and self._client.connected

    async def _read(self, unit: int, table: Table, address: int, count: int) -> tuple[list[int], bool]:
        """The registers, and whether they are sure to answer this request."""

        def send(client: ModbusBaseClient) -> Awaitable[ModbusPDU]:
            read = client.read_holding_registers if table == "holding" else client.read_input_registers
            return read(address, count=count, device_id=unit)

        loop, patience_s = asyncio.get_running_loop(), _LATEST_REPLY_TIMEOUTS * self.timeout_s
        try:
            registers = (await self._request(unit, send)).registers
        except RefusedError:
            self._late[unit].heard(None, count, loop.time() + patience_s)
            raise
        except BaseException:
            if isinstance(self.endpoint, SerialLine) or self._is_connected:
                self._late[unit].expect(count, loop.time() + patience_s)
            raise
        is_fresh = self._late[unit].heard(len(registers), count, loop.time() + patience_s)
        if len(registers) != count:
            self._fall_quiet(self.timeout_s)
            raise DeviceError(f"answered with {len(registers)} registers when asked for {count}")
        return list(registers), is_fresh

    async def _request(
        self, unit: int, send: Callable[[ModbusBaseClient], Awaitable[ModbusPDU]]
    ) -> ModbusPDU:
        loop = asyncio.get_running_loop()
        async with self._lock:
            if not self._is_connected:
                await self._connect()
            if (wait_s := self._quiet_until_s - loop.time()) > 0:
                await asyncio.sleep(wait_s)
            if self._client is None or not self._client.connected:
                raise DeviceError(f"{self.endpoint} closed the connection")
            self.awaiting_reply = True
            try:
                reply = await send(self._client)
            except (ModbusException, OSError) as error:
                self._after_silence(unit, isinstance(error, OSError))
                raise DeviceError(f"no answer from {self.endpoint}, unit {unit}") from None
            finally:
                self.awaiting_reply = False
            self._answering.add(unit)
            self._quiet_until_s = loop.time() + self._pause_s
        # The library can swallow a cancellation that races a reply.
        if (task := asyncio.current_task()) and task.cancelling():
            raise asyncio.CancelledError
        if not reply.isError():
            return reply
        code = reply.exception_code
        if code in _GATEWAY_EXCEPTIONS:
            raise DeviceError(f"the gateway at {self.endpoint} cannot reach unit {unit}")
        if code in _BUSY_EXCEPTIONS:
            raise DeviceError(f"refused a request: busy (code {code})")
        raise RefusedError(f"refused a request: {_EXCEPTIONS.get(code, 'exception')} (code {code})")

    def _after_silence(self, unit: int, broken: bool) -> None:
        """The connection is kept only while it serves another unit."""
        self.no_retry_before_s = asyncio.get_running_loop().time() + self.timeout_s
        self._answering.discard(unit)
        if broken or not self._answering:
            self.close()
        if isinstance(self.endpoint, SerialLine):
            self._fall_quiet(self.timeout_s / 2)
            self.no_retry_before_s += self.timeout_s

    def _fall_quiet(self, seconds: float) -> None:
        """Let a reply that is still on its way pass unheard."""
        self._quiet_until_s = asyncio.get_running_loop().time() + seconds

    async def _connect(self) -> None:
        """With a fresh client each time, which also resolves a serial port's name again."""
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
        self.connections += 1
        self._quiet_until_s = max(self._quiet_until_s, asyncio.get_running_loop().time() + self._settle_s)

    def _library_client(self) -> ModbusBaseClient:
        endpoint = self.endpoint
        # The library's own retries would repeat writes, and its own reconnection waits for minutes.
        if isinstance(endpoint, TcpEndpoint):
            return AsyncModbusTcpClient(
                endpoint.host, port=endpoint.port, timeout=self.timeout_s, retries=0, reconnect_delay=0
            )
        return AsyncModbusSerialClient(
            endpoint.path,
            baudrate=endpoint.baud,
            parity=endpoint.parity,
            stopbits=endpoint.stop_bits,
            timeout=self.timeout_s,
            retries=0,
            reconnect_delay=0,
        )
