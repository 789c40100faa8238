"""Claims each device that a controller commands, under every name by which it is known."""

import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from ipaddress import IPv6Address, ip_address

from controller.errors import InputError
from controller.runtime.claims import TakenError, holding
from controller.site.wiring import Wire
from drivers.endpoints import Endpoint, SerialLine

# A name server that is down must not hold up a restart.
LOOK_UP_S = 2.0


@contextmanager
def sole_command(wires: list[Wire]) -> Iterator[None]:
    """Meters are only read, so two sites may share one."""
    commanded = [wire for wire in wires if wire.config.role != "meter"]
    addresses = _looked_up({w.endpoint.host for w in commanded if not isinstance(w.endpoint, SerialLine)})
    devices = {
        f"device {place} unit {wire.config.unit}": wire
        for wire in commanded
        for place in _places(wire.endpoint, addresses)
    }
    with ExitStack() as stack:
        # In one order for all, so that of two that start together one wins.
        for name, wire in sorted(devices.items()):
            try:
                stack.enter_context(holding(name))
            except TakenError as holder:
                raise InputError(
                    f"devices.{wire.name}: another controller ({holder}) already commands the device at"
                    f" {wire.endpoint}; stop that one first, or add --shadow to watch beside it"
                ) from None
        yield


def _places(endpoint: Endpoint, addresses: dict[str, set[str]]) -> set[str]:
    if isinstance(endpoint, SerialLine):
        return {os.path.normpath(endpoint.path), os.path.realpath(endpoint.path)}
    hosts = {endpoint.host.lower().rstrip("."), *addresses.get(endpoint.host, ())}
    return {f"{host} port {endpoint.port}" for host in hosts}


def _looked_up(hosts: set[str]) -> dict[str, set[str]]:
    found: dict[str, set[str]] = {}

    def look_up(host: str) -> None:
        with suppress(OSError, ValueError):
            answers = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
            found[host] = {_one_spelling(str(answer[4][0])) for answer in answers}

    threads = [threading.Thread(target=look_up, args=(host,), daemon=True) for host in hosts]
    until_s = time.monotonic() + LOOK_UP_S
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(until_s - time.monotonic())
    return dict(found)


def _one_spelling(text: str) -> str:
    address = ip_address(text)
    return str((isinstance(address, IPv6Address) and address.ipv4_mapped) or address)
