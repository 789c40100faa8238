"""Makes the pymodbus clients of one link."""

import logging
from typing import Any

from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient, ModbusBaseClient
from pymodbus.exceptions import ConnectionException, ModbusException

from drivers.endpoints import Endpoint, TcpEndpoint
from drivers.rtu import AdapterFramer

# Every failure reaches the caller as a DeviceError; the library would log it again on every cycle.
logging.getLogger("pymodbus").addHandler(logging.NullHandler())
logging.getLogger("pymodbus").propagate = False


class Clients:
    def __init__(self, endpoint: Endpoint, timeout_s: float) -> None:
        self._endpoint, self._timeout_s = endpoint, timeout_s
        self._framer = AdapterFramer()  # what it learns of the line outlasts a connection
        self.sent = self.heard = b""  # the last request, and the most bytes that came at once since

    @property
    def echoes(self) -> bool:
        return self._framer.echoes

    def new(self) -> ModbusBaseClient:
        endpoint = self._endpoint
        client: ModbusBaseClient
        # The library's own retries would repeat writes, and its own reconnection waits for minutes.
        if isinstance(endpoint, TcpEndpoint):
            client = AsyncModbusTcpClient(
                endpoint.host, port=endpoint.port, timeout=self._timeout_s, retries=0, reconnect_delay=0
            )
        else:
            client = AsyncModbusSerialClient(
                endpoint.path,
                baudrate=endpoint.baud,
                parity=endpoint.parity,
                stopbits=endpoint.stop_bits,
                timeout=self._timeout_s,
                retries=0,
                reconnect_delay=0,
            )
        manager, decode = client.ctx, client.ctx.callback_data

        def end_the_wait(is_connected: bool) -> None:
            """The library would wait out its timeout for a peer that has gone."""
            if not is_connected and not (reply := manager.response_future).done():
                reply.set_exception(ConnectionException("closed"))
                reply.exception()  # there may be nobody waiting

        def pass_over_nonsense(data: bytes, addr: Any = None) -> int:
            """The library would leave asyncio to print a traceback and drop the connection."""
            try:
                return decode(data, addr)
            except ModbusException:
                return len(data)

        manager.callback_data = pass_over_nonsense  # type: ignore[method-assign]
        manager.trace_connect, manager.trace_packet = end_the_wait, self._note
        if endpoint.framing == "rtu":
            manager.framer, manager.max_buffer_size = self._framer, self._framer.MAX_SIZE
        return client

    def _note(self, is_sent: bool, data: bytes) -> bytes:
        if is_sent:
            self.sent, self.heard = data, b""
        else:
            self.heard = max(self.heard, data, key=len)
        return data
