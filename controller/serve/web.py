"""The page, its data, the metrics and the health route."""

import socket
from pathlib import Path

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from controller.control.modes import Mode
from controller.errors import InputError
from controller.serve import guard, past, steering
from controller.serve.metrics import exposition
from controller.serve.plotly_script import plotly_path
from controller.serve.watch import State, Watch
from controller.site.control import STRATEGY_KINDS
from controller.site.servers import Web

FORMAT = 1
STATIC = Path(__file__).with_name("static")
LARGEST_REQUEST_BYTES = 4096


def listen(host: str, port: int) -> socket.socket:
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        return socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        cause = (getattr(error, "strerror", None) or "not a host name").partition(" (")[0]
        raise InputError(
            f"cannot listen on {host}, port {port}: {cause}; choose another --port or web.host"
        ) from None


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def application(folder: Path, settings: Web) -> web.Application:
    watch = Watch(folder)
    token = guard.read_token(settings.token_file) if settings.token_file else None

    async def status(request: web.Request) -> web.Response:
        sight = await watch.look()
        kind = sight.status["kind"] if sight.status else None
        strategies = [name for name, kinds in STRATEGY_KINDS.items() if kind in kinds]
        return web.json_response(
            {"format": FORMAT, **sight._asdict(), "read_only": token is None, "strategies": strategies}
        )

    async def metrics(request: web.Request) -> web.Response:
        return web.Response(
            body=exposition(await watch.look()), headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4}
        )

    async def health(request: web.Request) -> web.Response:
        sight = await watch.look()
        mode = sight.status["mode"] if sight.status and sight.state is State.LIVE else None
        problem = "the controller is in its safe state" if mode == Mode.SAFE else sight.problem
        return web.json_response(
            {"healthy": problem is None, "mode": mode, "problem": problem}, status=503 if problem else 200
        )

    app = web.Application(
        middlewares=[guard.only_by_names([settings.host, *settings.names])],
        client_max_size=LARGEST_REQUEST_BYTES,
    )
    app.on_response_prepare.append(guard.add_headers)
    app.add_routes(
        [
            web.get("/", _page),
            web.get("/plotly.js", _plotly),
            web.static("/static", STATIC),
            web.get("/api/status", status),
            web.get("/metrics", metrics),
            web.get("/health", health),
            *past.routes(watch),
            *steering.routes(watch, token),
        ]
    )
    return app


def serve(app: web.Application, listener: socket.socket) -> None:
    """Until SIGTERM or Ctrl-C."""
    web.run_app(app, sock=listener, print=None, access_log=None, shutdown_timeout=1.0)


async def _page(request: web.Request) -> web.FileResponse:
    return web.FileResponse(STATIC / "index.html")


async def _plotly(request: web.Request) -> web.FileResponse:
    response = web.FileResponse(plotly_path())
    response.enable_compression()
    return response
