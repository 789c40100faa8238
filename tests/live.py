"""The simulator and the controller as processes of their own, at real speed."""

import json
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

from controller.site.reader import load_site
from tests.support import BESSCTL


def on_free_ports(site_name, settings=None):
    """--set arguments that move every device of a site to a free loopback port, and the ports by device."""
    with ExitStack() as stack:
        ports = {}
        for name in load_site(site_name, settings).devices:
            ports[name] = stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    # A loopback address of its own keeps other tests' connections off these ports.
    host = f"127.{1 + min(ports.values()) // 256 % 250}.{min(ports.values()) % 256}.1"
    addresses = {name: (host, port) for name, port in ports.items()}
    return [f"--set=devices.{name}.address={host}:{port}" for name, port in ports.items()], addresses


@contextmanager
def running(*arguments, **options):
    with subprocess.Popen(
        [*BESSCTL, *map(str, arguments)], stdout=subprocess.PIPE, text=True, **options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def simulator(site_name, *arguments):
    """Yields once it listens."""
    with running("sim-hw", site_name, "--json", *arguments, stderr=subprocess.PIPE) as process:
        lines = []
        while lines[-1:] != ["}\n"]:
            lines.append(process.stdout.readline())
            assert lines[-1], process.stderr.read()
        assert json.loads("".join(lines))["devices"]
        yield process


def read_until(process, text):
    """The lines of its output, up to the first that holds the text."""
    lines = []
    for line in process.stdout:
        lines.append(line)
        if text in line:
            return lines
    raise AssertionError(f"it ended without printing {text!r}:\n{''.join(lines)}")


def eventually(look, wanted=bool):
    """What `look` gives once it is as wanted."""
    deadline_s = time.monotonic() + 120
    while not wanted(seen := look()):
        assert time.monotonic() < deadline_s, seen
        time.sleep(0.1)
    return seen
