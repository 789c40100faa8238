"""Starts the page's process and talks to it, as any HTTP client does."""

import http.client
import json
import re
import subprocess
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import urlsplit

from tests.support import BESSCTL

ADDRESS = re.compile(r"http://127\.0\.0\.1:\d+/")
TOKEN = "0123456789abcdef"


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    text: str

    def json(self):
        return json.loads(self.text)


def fetch(url, body=None, headers=None):
    parts = urlsplit(url)
    connection = http.client.HTTPConnection(parts.netloc, timeout=60)
    try:
        connection.request(
            "GET" if body is None else "POST", url.partition(parts.netloc)[2], body, headers or {}
        )
        reply = connection.getresponse()
        return Reply(reply.status, reply.headers, reply.read().decode())
    finally:
        connection.close()


@contextmanager
def serving(command, **options):
    """Yields the address that the command prints."""
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield ADDRESS.search(process.stdout.readline())[0]
        finally:
            process.terminate()


def page_server(*arguments, **options):
    return serving([*BESSCTL, "web", "--port", "0", *arguments], **options)


def post(address, verb, headers=None, **body):
    return fetch(
        f"{address}api/{verb}", json.dumps(body), {"Authorization": f"Bearer {TOKEN}"} | (headers or {})
    )
