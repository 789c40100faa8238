"""Reading a series: time and memory against the number of rows, beside a bare loop over the same file."""

import csv
import json
import resource
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from controller.errors import InputError
from controller.series.source import MAX_ROWS, Source
from tests.benchmarks.table import Row, print_rows
from tests.controller.series.files import read_series

YEAR_BY_THE_MINUTE = 525_600
ZONE = ZoneInfo("Europe/Berlin")
START_S = 1_420_070_400


def write(path, rows, step_s, tidy):
    """Tidy is ISO 8601 in UTC; otherwise as a German spreadsheet saves it, in local time."""
    random = np.random.default_rng(1)
    with path.open("w") as file:
        file.write("time,load_kw,wind_kw\n" if tidy else "Zeit;Load [MW];Wind [MW]\n")
        for first in range(0, rows, 50_000):
            values = random.uniform(0, 9000, (min(50_000, rows - first), 2)).round(1).tolist()
            for row, (load, wind) in enumerate(values, first):
                at = datetime.fromtimestamp(
                    START_S + row * step_s, ZoneInfo("UTC") if tidy else ZONE
                ).isoformat()
                if tidy:
                    file.write(f"{at[:16]}Z,{load},{wind}\n")
                else:
                    file.write(
                        f"{at[8:10]}.{at[5:7]}.{at[:4]} {at[11:16]};" + f"{load};{wind}\n".replace(".", ",")
                    )


def bare_loop(path):
    with path.open() as file:
        lines = csv.reader(file)
        next(lines)
        return np.array([(datetime.fromisoformat(a).timestamp(), float(b), float(c)) for a, b, c in lines])


def reader(path):
    try:
        return read_series(Source(path, site_zone=ZONE))
    except InputError:
        return []


def peak_mb():
    """Of this program alone: `ru_maxrss` starts from the parent's."""
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1000


def measure_here(name, path):
    before_mb, started = peak_mb(), time.process_time()
    count = len({"reader": reader, "bare": bare_loop}[name](Path(path)))
    print(json.dumps([time.process_time() - started, peak_mb() - before_mb, count]))


def measure(name, path, rows, repeats=1):
    """The median CPU seconds and added megabytes, each time in a new process."""
    command = [sys.executable, "-m", "tests.benchmarks.bench_series", name, str(path)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(repeats)]
    seconds, megabytes, count = np.median(runs, axis=0).tolist()
    assert count == rows
    return seconds, megabytes


def rows():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "series.csv"
        write(path, 52_560, 600, tidy=True)
        ours_s, bare_s = (measure(name, path, 52_560, repeats=3)[0] for name in ("reader", "bare"))
        measured = f"{ours_s:.2f} s (a bare csv loop with no checks: {bare_s:.2f} s)"
        yield Row("Read a year in 10 minutes, 52,560 rows", measured, "under 0.5 s", ours_s < 0.5)
        for tidy, kind in ((True, "ISO, UTC"), (False, "German local time, decimal commas")):
            write(path, YEAR_BY_THE_MINUTE, 60, tidy)
            one_s, one_mb = measure("reader", path, YEAR_BY_THE_MINUTE, repeats=5)
            write(path, 10 * YEAR_BY_THE_MINUTE, 60, tidy)
            ten_s, ten_mb = measure("reader", path, 10 * YEAR_BY_THE_MINUTE)
            for what, one, ten, unit in (("time", one_s, ten_s, "s"), ("memory", one_mb, ten_mb, "MB")):
                measured = f"{ten:.1f} {unit} against {one:.1f} {unit}: {ten / one:.1f} times"
                title = f"Ten years by the minute against one ({kind}): {what}"
                yield Row(title, measured, "at most 12 times", ten <= 12 * one)
        path.write_bytes(b"time,load_kw\n" + b"1,1\n" * MAX_ROWS)
        refused_s, _ = measure("reader", path, 0)
        yield Row(f"Refuse more than {MAX_ROWS:,} rows", f"{refused_s:.2f} s", "under 2 s", refused_s < 2)


if __name__ == "__main__":
    measure_here(*sys.argv[1:]) if sys.argv[1:] else print_rows(rows())
