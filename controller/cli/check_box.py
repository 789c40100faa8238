"""The part of `check` that looks at this box: what would otherwise show only once the services run."""

import os
import socket
import stat
import tempfile
import time
from collections.abc import Iterator
from ipaddress import ip_address
from pathlib import Path

from controller.errors import InputError
from controller.series.folder_feeds import FolderFeeds
from controller.site.model import Site
from controller.site.wiring import Wire
from drivers.endpoints import SerialLine, TcpEndpoint

FIRST_OPEN_PORT = 1024
_EVERY_ADDRESS = ("0.0.0.0", "::")


def secrets_of(site: Site) -> dict[str, Path | None]:
    return {
        "web.token_file": site.web.token_file,
        "notify.urls_file": site.notify.urls_file if site.notify else None,
    }


def box_warnings(site: Site, wires: list[Wire], place: str) -> list[str]:
    """Raises InputError for what would keep a service from starting on any box."""
    try:
        return [*_secrets(site), *_servers(site, wires), *_files(site), *_feeds(site), *_serial_ports(wires)]
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _secrets(site: Site) -> Iterator[str]:
    for key, path in secrets_of(site).items():
        if path is None:
            continue
        if _is_forbidden(path):
            yield f"{key}: you may not read {path}, so it was not checked; use sudo to check it"
            continue
        if key == "web.token_file":
            from controller.serve.guard import read_token

            read_token(path)
        else:
            from controller.notify.recipients import read_recipients

            read_recipients(path)
        if path.stat().st_mode & stat.S_IROTH:
            yield f"{key}: every user of this box may read {path}; `chmod o-r` it"


def _is_forbidden(path: Path) -> bool:
    try:
        path.stat()
    except OSError as error:
        return isinstance(error, PermissionError)
    return not os.access(path, os.R_OK)


def _servers(site: Site, wires: list[Wire]) -> Iterator[str]:
    servers = {"web": (site.web.host, site.web.port)}
    if scada := site.scada:
        servers["scada"] = scada.host, scada.port
        is_shared = scada.host == site.web.host or {scada.host, site.web.host} & set(_EVERY_ADDRESS)
        if scada.port == site.web.port and is_shared:
            raise InputError("scada.port: the page is served on the same port; change it, or web.port")
        if scada.writers and site.grid is None:
            yield "scada.writers: an island has no export limit to set, so every write is refused"
    for table, (host, port) in servers.items():
        if not _is_own_address(host):
            yield f"{table}.host: {host} is not an address of this box, so nothing could listen on it"
        if 0 < port < FIRST_OPEN_PORT:
            yield f"{table}.port: as installed, the service may not listen below port {FIRST_OPEN_PORT}"
        for wire in wires:
            if isinstance(wire.endpoint, TcpEndpoint) and wire.endpoint[:2] == (host, port):
                yield f"devices.{wire.name}.address: this is the address of our own [{table}] server"


def _is_own_address(host: str) -> bool:
    """A name is not looked up. The trial socket never listens."""
    try:
        family = socket.AF_INET6 if ip_address(host).version == 6 else socket.AF_INET
        with socket.socket(family) as trial:
            trial.bind((host, 0))
    except ValueError:
        return True
    except OSError:
        return False
    return True


def _files(site: Site) -> Iterator[str]:
    for key, path in (("series.file", site.series.file), ("series.prices", site.series.prices)):
        if path is not None and not path.exists():
            yield f"{key}: {path} does not exist; `run` does not need it, but `simulate` does"


def _feeds(site: Site) -> Iterator[str]:
    folders = {"prices": site.feeds.prices, "forecasts": site.feeds.forecasts}
    missing = [feed for feed, path in folders.items() if path is not None and not path.is_dir()]
    for feed in missing:
        yield f"feeds.{feed}: {folders[feed]} is not a folder; create it, or `run` raises an alarm"
    if any(folders.values()):
        with tempfile.TemporaryDirectory() as cache:
            problems = FolderFeeds(site, Path(cache)).refresh(time.time())
        for problem in problems:
            if (feed := problem.subject.partition("/")[0]) not in missing:
                yield f"feeds.{feed}: {problem.detail}"


def _serial_ports(wires: list[Wire]) -> Iterator[str]:
    lines = {wire.endpoint.path: wire.name for wire in wires if isinstance(wire.endpoint, SerialLine)}
    for path, name in lines.items():
        if not Path(path).exists():
            yield f"devices.{name}.address: there is no serial port {path} on this box now"
        elif not os.access(path, os.R_OK | os.W_OK):
            yield f"devices.{name}.address: you may not open {path}; join the group that owns it"
        if path.startswith(("/dev/ttyUSB", "/dev/ttyACM")):
            yield f"devices.{name}.address: {path} may change at a restart; use its name in /dev/serial/by-id"
