"""The last good data of one feed, on disk."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from controller.documents import read_document, write_document
from controller.series.periods import Periods
from controller.series.series import COLUMNS

FORMAT = 1


@dataclass
class FeedCache:
    """`settings` tells how the files were read; `files` has the size and times of those taken in."""

    settings: str
    columns: dict[str, Periods] = field(default_factory=dict)
    files: dict[str, list[int]] = field(default_factory=dict)


def load_cache(path: Path, settings: str) -> FeedCache:
    """Empty if it is missing, damaged, or was read with other settings: the folder is then read afresh."""
    try:
        stored = read_document(path, FORMAT)
        if stored and stored["settings"] == settings:
            columns = {
                name: Periods(*np.array(rows, dtype=float)) for name, rows in stored["columns"].items()
            }
            if all(name in COLUMNS and _is_sound(periods) for name, periods in columns.items()):
                return FeedCache(settings, columns, dict(stored["files"]))
    except (ValueError, KeyError, TypeError, AttributeError, IndexError):
        pass
    return FeedCache(settings)


def _is_sound(periods: Periods) -> bool:
    in_order = (periods.start_s < periods.end_s).all() and (periods.end_s[:-1] <= periods.start_s[1:]).all()
    return bool(len(periods.values) and np.isfinite(periods).all() and in_order)


def save_cache(path: Path, cache: FeedCache) -> None:
    columns = {name: [part.tolist() for part in periods] for name, periods in cache.columns.items()}
    path.parent.mkdir(parents=True, exist_ok=True)
    write_document(path, FORMAT, {"settings": cache.settings, "columns": columns, "files": cache.files})
