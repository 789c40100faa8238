"""How many of a seeded sample of mutmut's mutants of `control/` the tests kill.

Only the quick tests of the core are run, so the figure is a lower bound for the whole suite.
"""

import difflib
import os
import random
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from importlib.util import cache_from_source
from pathlib import Path

from tests.benchmarks.table import Row, print_rows

ROOT = Path(__file__).parents[2]
SEED = int(os.environ.get("BESSCTL_MUTANT_SEED", 1))
SAMPLE = int(os.environ.get("BESSCTL_MUTANTS", 200))
WORKERS = int(os.environ.get("BESSCTL_WORKERS", os.cpu_count() or 1))
LONGEST_S = 300
# Each is run only on what the one before has left alive.
CONTROL = "tests/controller/control"
SLOWER = [f"{CONTROL}/test_{name}.py" for name in ("gensets", "step", "multifunction")]
STAGES = (
    [CONTROL, *(f"--ignore={path}" for path in SLOWER)],
    [*SLOWER, "tests/controller/planning/test_optimal.py"],
)


def mutants():
    """Each as its file and a function that gives the changed text."""
    from mutmut.mutation.file_mutation import create_mutations

    for path in sorted((ROOT / "controller" / "control").rglob("*.py")):
        module, mutations, *_ = create_mutations(str(path), path.read_text())
        for each in mutations:
            yield path, lambda m=module, each=each: m.deep_replace(each.original_node, each.mutated_node).code


def passes(folder, path, text):
    """`folder` is a copy of the project, which is used again so that little has to be compiled."""
    copy, command = folder / path.relative_to(ROOT), [sys.executable, "-m", "pytest", "-xq", "--tb=no"]
    variables = os.environ | {"PYTHONPATH": str(folder), "HYPOTHESIS_PROFILE": "unshrunk"}

    def write(text):
        copy.write_text(text)
        Path(cache_from_source(copy)).unlink(missing_ok=True)

    write(text)
    try:
        for stage in STAGES:
            subprocess.run(
                [*command, *stage],
                cwd=folder,
                env=variables,
                capture_output=True,
                timeout=LONGEST_S,
                check=True,
            )
    except subprocess.SubprocessError:
        return False
    finally:
        write(path.read_text())
    return True


def count_killed(sample):
    killed = 0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part in ("controller", "drivers", "sim_hw", "config", "tests"):
            shutil.copytree(ROOT / part, folder / part)
        shutil.copy(ROOT / "pyproject.toml", folder)
        assert passes(folder, sample[0][0], sample[0][0].read_text()), "the tests fail with no mutant"
        for number, (path, mutated) in enumerate(sample, 1):
            if not passes(folder, path, text := mutated()):
                killed += 1
                continue
            lines = difflib.unified_diff(path.read_text().splitlines(), text.splitlines(), n=0, lineterm="")
            heading = f"survivor {number} of {len(sample)}, in {path.relative_to(ROOT)}"
            print(heading, *list(lines)[2:], sep="\n", file=sys.stderr, flush=True)
    return killed


def rows():
    every = list(mutants())
    sample = random.Random(SEED).sample(every, SAMPLE)
    with ThreadPoolExecutor(WORKERS) as pool:
        killed = sum(pool.map(count_killed, [sample[first::WORKERS] for first in range(WORKERS)]))
    what = f"mutants killed, of {SAMPLE} drawn from {len(every):,} with seed {SEED}"
    yield Row(what, f"{killed} ({killed / SAMPLE:.1%})", "90 %", killed >= 0.9 * SAMPLE)


if __name__ == "__main__":
    print_rows(rows())
