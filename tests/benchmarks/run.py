"""Runs every benchmark, or those named, and prints a table for each."""

import os
import platform
import subprocess
import sys
from pathlib import Path


def main(names):
    every = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(names) - set(every):
        sys.exit(f"no benchmark {min(unknown)!r}; choose from {', '.join(every)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    failed = False
    for name in names or every:
        print(f"\n## {name}\n", flush=True)
        # A process each, or one benchmark's memory would count in the peak of the next.
        failed |= subprocess.run([sys.executable, "-m", f"tests.benchmarks.bench_{name}"]).returncode != 0
    sys.exit(failed)


if __name__ == "__main__":
    main(sys.argv[1:])
