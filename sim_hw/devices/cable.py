"""A serial line made of two pseudo-terminals."""

import asyncio
import contextlib
import os
import tty
from pathlib import Path

from controller.errors import InputError


class Cable:
    """A client opens `link`, which points at one end; the server opens `server_path`, the other."""

    def __init__(self, link: Path) -> None:
        # Only a link left by an earlier simulation may be replaced, never a real port or a file.
        if os.path.lexists(link) and not (link.is_symlink() and str(link.readlink()).startswith("/dev/pts/")):
            raise InputError(f"{link} exists, so it cannot be simulated; give the device another address")
        self._link = link
        self._ends = [os.openpty(), os.openpty()]
        (near, client), (far, server) = self._ends
        self.server_path = os.ttyname(server)
        loop = asyncio.get_running_loop()
        for source, terminal, sink in ((near, client, far), (far, server, near)):
            tty.setraw(terminal)
            os.set_blocking(source, False)
            loop.add_reader(source, _pass_on, source, sink)
        try:
            link.unlink(missing_ok=True)
            link.symlink_to(os.ttyname(client))
        except OSError as error:
            self.close()
            raise InputError(
                f"{link}: {error.strerror}; give the device an address in a writable folder"
            ) from None

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._link.unlink()
        for controlling, terminal in self._ends:
            asyncio.get_running_loop().remove_reader(controlling)
            os.close(controlling)
            os.close(terminal)


def _pass_on(source: int, sink: int) -> None:
    # Bytes that nobody reads are lost, as on a wire.
    with contextlib.suppress(BlockingIOError):
        os.write(sink, os.read(source, 4096))
