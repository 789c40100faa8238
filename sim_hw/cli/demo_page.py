"""The demo's page, in a process of its own. Run as a module, this file is that process."""

import os
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from controller.cli.output import warn
from controller.errors import InputError
from controller.site.servers import Web


@contextmanager
def demo_page(folder: Path, settings: Web) -> Iterator[str | None]:
    """Yields the address, or None if there is no page. The port is opened here, so that nothing waits."""
    try:
        with socket.create_server(("127.0.0.1", 0)) as listener:
            handle, port = listener.fileno(), listener.getsockname()[1]
            page = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(handle), folder, settings.model_dump_json()],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[handle],
                process_group=0,  # Ctrl-C is for the demo alone
            )
    except OSError as error:
        warn(f"the demo runs without its page: {error.strerror}")
        yield None
        return
    with page:
        try:
            yield f"http://127.0.0.1:{port}/"
        finally:
            page.kill()


def _end_with_the_demo() -> None:
    """The pipe closes however the demo ends, even by SIGKILL."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _serve(handle: str, folder: str, settings: str) -> None:
    threading.Thread(target=_end_with_the_demo, daemon=True).start()
    from controller.serve import web

    try:
        app = web.application(Path(folder), Web.model_validate_json(settings))
    except InputError as error:
        warn(f"the demo runs without its page: {error}")
        return
    web.serve(app, socket.socket(fileno=int(handle)))


if __name__ == "__main__":
    _serve(*sys.argv[1:])
