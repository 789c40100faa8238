"""RTU frames as real RS-485 adapters deliver them."""

from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU, ModbusPDU

_LAST_READ_FUNCTION = 4
# What a line without bias resistors shows as a transmitter turns on or off.
_GLITCHES = {0x00, 0xFF}


class AdapterFramer(FramerRTU):
    """Passes over the echo of our own request, and stray bytes before a reply.

    The reply to a single write is the same as its echo, so only reads can show whether the line echoes.
    """

    def __init__(self) -> None:
        super().__init__(DecodePDU(False))
        self.echoes = False
        self._echo = b""  # that may still come

    def buildFrame(self, message: ModbusPDU) -> bytes:
        frame = super().buildFrame(message)
        self._echo = frame if self.echoes or message.function_code <= _LAST_READ_FUNCTION else b""
        return frame

    def handleFrame(self, data: bytes, exp_devid: int, exp_tid: int) -> tuple[int, ModbusPDU | None]:
        stray = bytes(_GLITCHES - {exp_devid})
        rest = data.lstrip(stray)
        if self._echo and rest.startswith(self._echo):
            rest = rest.removeprefix(self._echo).lstrip(stray)
            self.echoes, self._echo = True, b""
        elif self._echo.startswith(rest) and (self.echoes or not self._is_whole(rest)):
            return 0, None
        used, reply = super().handleFrame(rest, exp_devid, exp_tid)
        if reply and self._echo:
            self.echoes, self._echo = False, b""
        return len(data) - len(rest) + used, reply

    def _is_whole(self, frame: bytes) -> bool:
        return len(frame) > self.MIN_SIZE and self.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))
