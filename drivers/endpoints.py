"""Where a link leads, and how its frames look."""

from typing import Literal, NamedTuple

Framing = Literal["tcp", "rtu"]

# RTU ends a frame with three and a half characters of silence, and with a fixed time on fast lines.
_FRAME_GAP_BITS = 38.5
_LEAST_FRAME_GAP_S = 0.00175


class TcpEndpoint(NamedTuple):
    host: str
    port: int
    framing: Framing = "tcp"

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def frame_gap_s(self) -> float:
        """A converter keeps no gap for us, and its line is taken to run at 9600 baud or more."""
        return _FRAME_GAP_BITS / 9600 if self.framing == "rtu" else 0.0


class SerialLine(NamedTuple):
    path: str
    baud: int = 9600
    parity: str = "N"
    stop_bits: int = 1

    def __str__(self) -> str:
        return self.path

    @property
    def framing(self) -> Framing:
        return "rtu"

    @property
    def frame_gap_s(self) -> float:
        return max(_FRAME_GAP_BITS / self.baud, _LEAST_FRAME_GAP_S)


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
