"""Names that only one process on the box can hold, so that two controllers never command one plant.

A name is an abstract Unix socket. It is no file, so it cannot be deleted; it is the same for every user; and
the kernel frees it when its holder ends, however that happens.
"""

import errno
import hashlib
import os
import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager

SO_PEERGROUPS = 59  # Linux has it, and Python no name for it


class TakenError(Exception):
    """The message is the holder, in words."""


@contextmanager
def holding(name: str) -> Iterator[None]:
    with socket.socket(socket.AF_UNIX) as claim:
        try:
            claim.bind(address_of(name))
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise
            raise TakenError(holder_of(name) or "another process") from None
        claim.listen(socket.SOMAXCONN)  # it accepts nobody, but the kernel tells a caller whose it is
        yield


def holder_of(name: str) -> str | None:
    """Such as "process 812"."""
    with socket.socket(socket.AF_UNIX) as caller:
        caller.setblocking(False)
        try:
            caller.connect(address_of(name))
        except BlockingIOError:
            return "another process"
        except OSError:
            return None
        process, _ = peer_of(caller)
        return f"process {process}" if process else "another process"


def peer_of(connection: socket.socket) -> tuple[int, int]:
    """The process and the user at the other end, as the kernel knows them."""
    process, user, _ = _credentials(connection)
    return process, user


def is_in_our_group(connection: socket.socket) -> bool:
    """Whether the other end could have opened a file that is for our user and group alone."""
    _, user, group = _credentials(connection)
    others = memoryview(connection.getsockopt(socket.SOL_SOCKET, SO_PEERGROUPS, 1024)).cast("I")
    return user in (0, os.geteuid()) or os.getegid() in (group, *others)


def _credentials(connection: socket.socket) -> tuple[int, ...]:
    return struct.unpack("iII", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))


def address_of(name: str) -> str:
    """Every release must make the same address of a name."""
    return f"\0bessctl-claim-{hashlib.sha256(os.fsencode(name)).hexdigest()[:32]}"
