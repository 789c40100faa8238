"""Small JSON files that carry a format version and outlive a power cut."""

import contextlib
import json
import os
from pathlib import Path
from typing import Any

SET_ASIDE = ".unreadable"


def write_document(path: Path, version: int, document: dict[str, Any]) -> None:
    """Atomically, keeping the last good copy."""
    fresh = path.with_suffix(".new")
    with fresh.open("w", encoding="utf-8") as file:
        json.dump({"format": version, **document}, file)
        file.flush()
        os.fsync(file.fileno())
    with contextlib.suppress(FileNotFoundError):
        path.replace(path.with_suffix(".last"))
    fresh.replace(path)


def read_document(path: Path, version: int, as_owner: bool = True) -> dict[str, Any] | None:
    """The file, or else its last good copy. Its owner sets an unreadable one aside, never to overwrite it."""
    for candidate in (path, path.with_suffix(".last")):
        try:
            document = json.loads(candidate.read_bytes())
            if isinstance(document, dict) and document.get("format") == version:
                return document
        except FileNotFoundError:
            continue
        except (OSError, ValueError, RecursionError):
            pass
        if as_owner:
            set_aside(candidate)
    return None


def set_aside(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.replace(f"{path}{SET_ASIDE}")
