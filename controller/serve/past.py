"""The routes that read the history. They need no running controller."""

import asyncio
from collections.abc import Callable
from typing import Any

from aiohttp import web

from controller.errors import InputError
from controller.runtime.events import Severity
from controller.runtime.history.reader import HistoryReader, open_history
from controller.serve.watch import Watch

LONGEST_HOURS = 31 * 24
POINTS = 480
LOG_LINES = 200
DECIMALS = 3


def routes(watch: Watch) -> list[web.RouteDef]:
    # One query at a time, so that no crowd of browsers can take the disk from the controller.
    reading = asyncio.Lock()

    async def answer(query: Callable[[HistoryReader], dict[str, Any]]) -> web.Response:
        def read() -> dict[str, Any]:
            with open_history(watch.folder) as history:
                return query(history)

        try:
            async with reading:
                response = web.json_response(await asyncio.to_thread(read))
        except InputError as error:
            raise web.HTTPServiceUnavailable(text=str(error)) from None
        response.enable_compression()
        return response

    async def curves(request: web.Request) -> web.Response:
        hours = request.query.get("hours", "24")
        if not (hours.isdecimal() and len(hours) < 5 and 1 <= int(hours) <= LONGEST_HOURS):
            raise web.HTTPBadRequest(text=f"hours: give a whole number from 1 to {LONGEST_HOURS}")
        return await answer(lambda history: _curves(history, int(hours)))

    async def log(request: web.Request) -> web.Response:
        severity = request.query.get("severity", Severity.INFO)
        if severity not in list(Severity):
            raise web.HTTPBadRequest(text=f"severity: give one of {', '.join(Severity)}")
        return await answer(lambda history: _log(history, Severity(severity)))

    return [web.get("/api/history", curves), web.get("/api/log", log)]


def _curves(history: HistoryReader, hours: int) -> dict[str, Any]:
    """Up to the last record, which is not the wall clock's now in a demo or after an outage."""
    end_s = (history.latest_s() or 0.0) + 1
    curves = history.series(end_s - hours * 3600, end_s, POINTS)
    if curves.times_s and end_s - curves.times_s[0] < hours * 3600 / 2:
        curves = history.series(curves.times_s[0], end_s, POINTS)  # a young history gets finer steps
    columns = {
        name: [None if value is None else round(value, DECIMALS) for value in values]
        for name, values in curves.columns.items()
        if any(value is not None for value in values)
    }
    return {"step_s": curves.step_s, "times_s": curves.times_s, "columns": columns}


def _log(history: HistoryReader, severity: Severity) -> dict[str, Any]:
    events = history.events(severity=severity, limit=LOG_LINES).values()
    return {"events": [event._asdict() for event in reversed(events)]}
