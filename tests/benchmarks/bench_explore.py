"""How fast the search simulates, and what a long one finds on the example sites."""

import json
import os
import subprocess
import tempfile
import time

from sim_hw.explore.draws.whole import draw_case
from sim_hw.explore.run import run_case
from sim_hw.explore.subject import subject_named
from sim_hw.hil.runner import play
from tests.benchmarks.table import Row, print_rows
from tests.support import BESSCTL

# Far from the seeds that anyone uses while fixing.
FIRST_SEED = int(os.environ.get("BESSCTL_EXPLORE_SEED", 3_000_000))
RUNS = int(os.environ.get("BESSCTL_EXPLORE_RUNS", 5000))


def speed():
    subject = subject_named("small-island")
    run_case(draw_case(subject, 0))  # imports the planners
    started = time.process_time()
    runs = [run_case(draw_case(subject, seed)) for seed in range(FIRST_SEED, FIRST_SEED + 40)]
    in_memory = sum(run.end_s for run in runs) / (time.process_time() - started)
    started = time.process_time()
    for run in runs[:10]:
        play(run.case.trial(run.end_s, lean=False))
    over_sockets = sum(run.end_s for run in runs[:10]) / (time.process_time() - started)
    measured = f"{in_memory:.0f}; over sockets {over_sockets:.0f}"
    yield Row("small-island, simulated seconds for each second of CPU", measured, "200", in_memory >= 200)


def long_search():
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        arguments = [
            "--runs",
            str(RUNS),
            "--seed",
            str(FIRST_SEED),
            "--shrink",
            "0",
            "--out",
            folder,
            "--json",
        ]
        found = json.loads(subprocess.run([*BESSCTL, "explore", *arguments], stdout=subprocess.PIPE).stdout)
    minutes, failures = (time.monotonic() - started) / 60, found["failures"]
    seeds = "".join(f"; {each['site']} {each['seed']} {each['property']}" for each in failures[:10])
    yield Row(
        f"failures in {RUNS:,} runs from seed {FIRST_SEED:,}", f"{len(failures)}{seeds}", "0", not failures
    )
    yield Row(
        "runs with unavoidable harm; with other harm", f"{len(found['unavoidable'])}; {len(found['excused'])}"
    )
    yield Row("hours simulated", f"{found['simulated_s'] / 3600:.1f}, in {minutes:.1f} minutes by the clock")


def rows():
    yield from speed()
    yield from long_search()


if __name__ == "__main__":
    print_rows(rows())
