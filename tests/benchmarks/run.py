"""Runs every benchmark, or those named, and prints one table."""

import os
import platform
import sys
from importlib import import_module
from pathlib import Path

from tests.benchmarks.table import print_rows


def rows(names):
    for name in names:
        yield from import_module(f"tests.benchmarks.bench_{name}").rows()


if __name__ == "__main__":
    every = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(sys.argv[1:]) - set(every):
        sys.exit(f"no benchmark {min(unknown)!r}; choose from {', '.join(every)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print_rows(rows(sys.argv[1:] or every))
