"""Today's backtests and control cycle beside those of release 0.1.0. It needs the project's git history.

Both run in turn, several times, and the median of their ratios counts, since a shared machine's speed drifts.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from tests.benchmarks.table import Row, print_rows

RELEASE, MOST_RATIO = "a699464", 1.25
HERE = Path(__file__).parents[2]
BACKTESTS = [
    ("wind-farm", "curtailment", 20),
    ("wind-farm", "economic", 20),
    ("wind-farm", "optimal", 60),
    ("terceira", "priority", 60),
    ("terceira", "multifunction", 60),
    ("five-diesel", "weekly", 60),
    ("four-diesel", "optimal", 60),
]
# It runs in both trees, so it uses only what both have. It answers each line with seconds.
WORKER = """
import sys, time
from controller.series.inputs import load_inputs
from controller.site.reader import load_site
from sim_hw.studies.backtest import backtest
from tests.benchmarks.bench_loop import terceira_cycle
for line in sys.stdin:
    if not line.strip():
        print(terceira_cycle(10)[0], flush=True)
        continue
    name, strategy, step_s = line.split()
    site, series = load_inputs(load_site(name, {"control.strategy": strategy}), None, None, lambda text: None)
    started = time.process_time()
    backtest(site, series, step_s=float(step_s))
    print(time.process_time() - started, flush=True)
"""


def worker(tree):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"PYTHONPATH": str(tree)}
    return subprocess.Popen([sys.executable, "-c", WORKER], cwd=tree, env=environment, **pipes)


def seconds(process, line):
    print(line, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def compared(what, then, now, line, turns):
    pairs = [(seconds(then, line), seconds(now, line)) for _ in range(turns)]
    ratio = median(new / old for old, new in pairs)
    old_ms, new_ms = (1e3 * median(times) for times in zip(*pairs, strict=True))
    measured = f"{new_ms:,.1f} ms against {old_ms:,.1f} ms: {ratio:.2f} times"
    return Row(what, measured, f"at most {MOST_RATIO} times", ratio <= MOST_RATIO)


def rows(turns=9):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=HERE, stdout=subprocess.PIPE, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        with worker(folder) as then, worker(HERE) as now:
            for name, strategy, step_s in BACKTESTS:
                what = f"a day of {name} under `{strategy}`, at a step of {step_s} s"
                yield compared(what, then, now, f"{name} {strategy} {step_s}", turns)
            yield compared("a cycle over Terceira's devices", then, now, "", turns // 2)


if __name__ == "__main__":
    print_rows(rows(*map(int, sys.argv[1:])))
