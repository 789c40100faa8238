"""The routes that change something. The controller itself judges each request."""

import asyncio
from abc import abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import Field, ValidationError

from controller.errors import InputError
from controller.runtime.local_socket import client
from controller.serve.guard import require_token
from controller.serve.watch import Watch
from controller.site.section import Section


class _Request(Section):
    by: Annotated[str, Field(max_length=40)] = ""

    @abstractmethod
    def send(self, folder: Path, by: str) -> client.Reply: ...


class _Order(_Request):
    kind: str
    value: str | float | None = None
    for_s: float | None  # None: until it is cancelled

    def send(self, folder: Path, by: str) -> client.Reply:
        return client.give_order(folder, self.kind, self.value, self.for_s, by)


class _Cancel(_Request):
    id: int

    def send(self, folder: Path, by: str) -> client.Reply:
        return client.cancel_order(folder, self.id, by)


class _Acknowledge(_Request):
    id: int | None  # None: all

    def send(self, folder: Path, by: str) -> client.Reply:
        return client.acknowledge_alarm(folder, self.id, by)


class _Shelve(_Request):
    id: int
    for_s: float

    def send(self, folder: Path, by: str) -> client.Reply:
        return client.shelve_alarm(folder, self.id, self.for_s, by)


def routes(watch: Watch, token: str | None) -> list[web.RouteDef]:
    def handler(parse: Callable[[bytes], _Request]) -> Handler:
        async def handle(request: web.Request) -> web.Response:
            require_token(request, token)
            try:
                asked = parse(await request.read())
                by = f"{asked.by.strip() or 'someone'} on the page at {request.remote}"
                reply = await asyncio.to_thread(asked.send, watch.folder, by)
            except ValidationError as error:
                problem = error.errors()[0]
                place = problem["loc"][0] if problem["loc"] else "the body"
                raise web.HTTPBadRequest(text=f"{place}: {problem['msg']}") from None
            except client.UnreachableError as error:
                raise web.HTTPServiceUnavailable(text=str(error)) from None
            except InputError as error:
                raise web.HTTPBadRequest(text=str(error)) from None
            watch.forget()
            return web.json_response(reply._asdict())

        return handle

    requests: dict[str, type[_Request]] = {
        "order": _Order,
        "cancel": _Cancel,
        "acknowledge": _Acknowledge,
        "shelve": _Shelve,
    }
    return [web.post(f"/api/{verb}", handler(model.model_validate_json)) for verb, model in requests.items()]
