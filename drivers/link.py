"""One Modbus connection: a TCP endpoint or a serial line. All use of the pymodbus client is here."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import Literal, NamedTuple

from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient, ModbusBaseClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from drivers.errors import DeviceError, RefusedError

# Every failure reaches the caller as a DeviceError; the library would log it again on every cycle.
logging.getLogger("pymodbus").addHandler(logging.NullHandler())
logging.getLogger("pymodbus").propagate = False

Table = Literal["holding", "input"]

_EXCEPTIONS = {1: "unknown function", 2: "unknown address", 3: "bad value", 4: "device failure", 6: "busy"}
_GATEWAY_EXCEPTIONS = (10, 11)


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
        self.endpoint = endpoint
        self.timeout_s, self._pause_s, self._settle_s = timeout_s, pause_s, settle_s
        self.awaiting_reply = False
        # Until then the line belongs to the devices that answer, so that dead ones cannot starve them.
        self.no_retry_before_s = 0.0
        self._client: ModbusBaseClient | None = None
        self._lock = asyncio.Lock()
        self._quiet_until_s = 0.0
        self._may_answer_late: set[int] = set()

    async def read(self, unit: int, table: Table, address: int, count: int) -> list[int]:
        def send(client: ModbusBaseClient) -> Awaitable[ModbusPDU]:
            read = client.read_holding_registers if table == "holding" else client.read_input_registers
            return read(address, count=count, device_id=unit)

        if unit in self._may_answer_late:
            # This reply may belong to an older request, so it only serves to get back in step.
            await self._request(unit, send)
            self._may_answer_late.discard(unit)
            self._quiet_until_s = asyncio.get_running_loop().time() + self.timeout_s / 2
        registers = (await self._request(unit, send)).registers
        if len(registers) != count:
            raise DeviceError(f"answered with {len(registers)} registers when asked for {count}")
        return list(registers)

    async def write(self, unit: int, address: int, registers: list[int], single: bool = False) -> None:
        """`single` uses function 6, for devices that lack function 16."""
        if single and len(registers) == 1:
            await self._request(
                unit, lambda client: client.write_register(address, registers[0], device_id=unit)
            )
        else:
            await self._request(
                unit, lambda client: client.write_registers(address, registers, device_id=unit)
            )

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            client.close()

    async def _request(
        self, unit: int, send: Callable[[ModbusBaseClient], Awaitable[ModbusPDU]]
    ) -> ModbusPDU:
        loop = asyncio.get_running_loop()
        async with self._lock:
            if self._client is None or not self._client.connected:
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
            self._quiet_until_s = loop.time() + self._pause_s
        # The library can swallow a cancellation that races a reply.
        if (task := asyncio.current_task()) and task.cancelling():
            raise asyncio.CancelledError
        if reply.isError():
            code = reply.exception_code
            if code in _GATEWAY_EXCEPTIONS:
                raise DeviceError(f"the gateway at {self.endpoint} cannot reach unit {unit}")
            raise RefusedError(f"refused a request: {_EXCEPTIONS.get(code, 'exception')} (code {code})")
        return reply

    def _after_silence(self, unit: int, broken: bool) -> None:
        now_s = asyncio.get_running_loop().time()
        self.no_retry_before_s = now_s + self.timeout_s
        if isinstance(self.endpoint, TcpEndpoint) or broken:
            self.close()
            return
        # RTU frames carry no transaction id, so a late reply would pass for the next answer.
        self._may_answer_late.add(unit)
        self._quiet_until_s = now_s + self.timeout_s / 2
        self.no_retry_before_s += self.timeout_s

    async def _connect(self) -> None:
        """With a fresh client each time, which also resolves a serial port's name again."""
        self.close()
        endpoint = self.endpoint
        # The library's own retries would repeat writes, and its own reconnection waits for minutes.
        if isinstance(endpoint, TcpEndpoint):
            self._client = AsyncModbusTcpClient(
                endpoint.host, port=endpoint.port, timeout=self.timeout_s, retries=0, reconnect_delay=0
            )
        else:
            self._client = AsyncModbusSerialClient(
                endpoint.path,
                baudrate=endpoint.baud,
                parity=endpoint.parity,
                stopbits=endpoint.stop_bits,
                timeout=self.timeout_s,
                retries=0,
                reconnect_delay=0,
            )
        self.awaiting_reply = True
        try:
            connected = await self._client.connect()
        except Exception:  # termios raises an error class of its own
            connected = False
        finally:
            self.awaiting_reply = False
        if not connected:
            self.close()
            raise DeviceError(f"cannot connect to {endpoint}")
        self._quiet_until_s = asyncio.get_running_loop().time() + self._settle_s
