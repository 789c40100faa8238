"""Keeps other websites, and anyone without the token, from using an operator's browser or the page's port."""

import hmac
import ipaddress
import socket
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from controller.errors import InputError

SHORTEST_TOKEN = 16
HEADERS = {
    # Plotly sets styles inline. Scripts come from this server alone.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def read_token(path: Path) -> str:
    advice = "fill it with `openssl rand -hex 16`, or remove the key for a read-only page"
    try:
        with path.open("rb") as file:
            token = file.read(1024).decode("utf-8-sig", "replace").strip()
    except OSError as error:
        raise InputError(f"web.token_file: {path}: {error.strerror}; {advice}") from None
    if len(token) < SHORTEST_TOKEN or not all("!" <= letter <= "~" for letter in token):
        raise InputError(
            f"web.token_file: {path}: not one word of {SHORTEST_TOKEN} or more ASCII characters; {advice}"
        )
    return token


def only_by_names(names: Iterable[str]) -> Middleware:
    """Against DNS rebinding, where a stranger's name is made to point here. An address cannot be."""
    box = socket.gethostname()
    known = {name.lower().rstrip(".") for name in ("localhost", box, f"{box}.local", *names)}

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        name = _host_name(f"//{request.host}")
        if name not in known and not _is_address(name):
            raise web.HTTPMisdirectedRequest(
                text="Unknown host name. Use the box's address, or list this name in web.names."
            )
        return await handler(request)

    return check


def require_token(request: web.Request, token: str | None) -> None:
    """The token travels in a header, never a cookie, so no other site can have a browser add it."""
    if token is None:
        raise web.HTTPForbidden(text="This page is read-only. To give orders from it, set web.token_file.")
    if _from_another_site(request):
        raise web.HTTPForbidden(text="Refused: the request came from another site.")
    offered = request.headers.get("Authorization", "").encode("utf-8", "replace")
    if not hmac.compare_digest(offered, f"Bearer {token}".encode()):
        raise web.HTTPUnauthorized(text="The token is wrong.", headers={"WWW-Authenticate": "Bearer"})


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
    response.headers.setdefault("Cache-Control", "no-cache")


def _from_another_site(request: web.Request) -> bool:
    # The browser's own word comes first, since a proxy may have rewritten Host.
    if site := request.headers.get("Sec-Fetch-Site"):
        return site != "same-origin"
    origin = request.headers.get("Origin")
    return origin is not None and origin.partition("://")[2].lower() != request.host.lower()


def _host_name(url: str) -> str:
    try:
        return (urlsplit(url).hostname or "").rstrip(".")
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
