"""The results of finished jobs, kept on disk until their sweep ends, so that it can resume."""

import hashlib
import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from controller.series.series import Series

FORMAT = 1
KEEP_S = 30 * 86400
JOB_PACKAGES = (
    "controller.site",
    "controller.series",
    "controller.control",
    "controller.planning",
    "controller.runtime",
    "drivers",
    "sim_hw.devices",
    "sim_hw.hil",
    "sim_hw.explore",
    "sim_hw.plant",
    "sim_hw.studies",
)

# A function of the package with its arguments. It returns what JSON can hold, and depends on nothing else.
Job = partial[Any]


@cache
def code_digest() -> str:
    """Results of other code are never mixed with this code's."""
    digest = hashlib.sha256()
    for package in JOB_PACKAGES:
        for path in sorted(Path(import_module(package).__path__[0]).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def key_of(job: Job) -> str:
    digest = hashlib.sha256(code_digest().encode())
    for part in _parts((job.func.__module__, job.func.__name__, job.args, sorted(job.keywords.items()))):
        digest.update(part + b"\0")
    return digest.hexdigest()


def _parts(value: object) -> Iterator[bytes]:
    """A pickle would differ from run to run."""
    if isinstance(value, BaseModel):
        yield value.model_dump_json().encode()
    elif isinstance(value, Series):
        yield from _parts((value.start_s, value.step_s, sorted(value.columns.items())))
    elif isinstance(value, np.ndarray):
        yield value.tobytes()
    elif isinstance(value, tuple | list):
        yield b"(%d" % len(value)
        for item in value:
            yield from _parts(item)
    else:
        yield repr(value).encode()


class Checkpoints:
    """A file for each job. A disk that fails costs only the means to resume."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        cache_home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
        self._folder = Path(cache_home) / "bessctl" / f"sweeps-{FORMAT}"
        self._warn, self._failed = warn, False
        self._used: set[str] = set()

    def load(self, key: str) -> Any:
        """The job's result, or None."""
        self._used.add(key)
        try:
            return json.loads((self._folder / key).read_bytes())
        except (OSError, ValueError):  # a file that a power cut left half written is no JSON
            return None

    def save(self, key: str, result: Any) -> None:
        if self._failed:
            return
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            (self._folder / key).write_text(json.dumps(result), encoding="ascii")
        except OSError as error:
            self._failed = True
            self._warn(
                f"{self._folder}: {error.strerror}, so this sweep could not resume if interrupted;"
                " set XDG_CACHE_HOME to a folder that can be written"
            )

    def clear(self) -> None:
        """Remove this sweep's files, and those that nobody came back for."""
        with suppress(OSError):
            for path in self._folder.iterdir():
                with suppress(OSError):
                    if path.name in self._used or path.stat().st_mtime < time.time() - KEEP_S:
                        path.unlink()
