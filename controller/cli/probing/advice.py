"""Words for a device that could not be read: what was seen, and what to check."""

import json
from collections.abc import Mapping

from controller.site.wiring import shipped_profiles
from drivers.errors import BusyError, DeviceError, RefusedError, SilenceError
from drivers.link import Endpoint, SerialLine
from drivers.members import NoSuchMemberError
from drivers.sunspec import NotSunSpecError

_MOST_BYTES_SHOWN = 24
_HEADER_BYTES = 7  # of Modbus TCP: transaction, protocol, length and unit


def advised(error: DeviceError, endpoint: Endpoint, stopped_at: int | None = None) -> str:
    """`stopped_at` is the register last asked of a device that has answered before."""
    said = str(error) if str(endpoint) in str(error) else f"{endpoint} {error}"
    if isinstance(error, SilenceError) and error.heard:
        said += f": {_seen(error.sent, error.heard, endpoint)}"
    if isinstance(error, NotSunSpecError):
        advice = f"check the unit and the SunSpec base, or name a profile: {', '.join(shipped_profiles())}"
    elif isinstance(error, NoSuchMemberError):
        advice = "probe it without that number to see them"
    elif isinstance(error, RefusedError):
        advice = "check that the profile and the unit are this device's"
    elif isinstance(error, BusyError):
        advice = "the link works, so check the unit, that the device has started, and any gateway's own line"
    elif isinstance(error, SilenceError) and stopped_at is not None:
        advice = f"it answered until register {stopped_at}, so check its map there, or try a longer timeout"
    elif isinstance(error, SilenceError) and error.heard and endpoint.framing == "tcp":
        advice = "check that this port speaks Modbus; a gateway that garbles it may work in transparent mode"
    elif isinstance(endpoint, SerialLine):
        advice = "check the path, unit, baud rate, parity and wiring, and that nothing else has the port open"
    else:
        advice = "check the address and the unit, that Modbus is enabled, and that no other client holds it"
    return f"{said}; {advice}"


def as_toml(keys: Mapping[str, str | int]) -> str:
    return ", ".join(f"{key} = {json.dumps(value)}" for key, value in keys.items())


def _seen(sent: bytes, heard: bytes, endpoint: Endpoint) -> str:
    if heard == sent:
        return "only the echo of the request came back"
    shown = heard[:_MOST_BYTES_SHOWN].hex(" ") + (" ..." if len(heard) > _MOST_BYTES_SHOWN else "")
    if endpoint.framing == "tcp" and len(heard) > _HEADER_BYTES and heard[2:4] == b"\0\0":
        if int.from_bytes(heard[4:6]) != len(heard) - 6:
            return f"a reply came with a wrong length in its header ({shown})"
        if heard[6:7] != sent[6:7]:
            return f"a reply came from unit {heard[6]} ({shown})"
        if heard[:2] != sent[:2]:
            return f"a reply came with another request's transaction id ({shown})"
    return f"bytes came that are no valid reply ({shown})"
