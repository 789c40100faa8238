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


def passes(path, text):
    with tempfile.TemporaryDirectory() as folder:
        for name in ("controller", "drivers", "sim_hw", "config", "tests"):
            shutil.copytree(ROOT / name, Path(folder, name))
        shutil.copy(ROOT / "pyproject.toml", folder)
        Path(folder, path.relative_to(ROOT)).write_text(text)
        try:
            return all(
                subprocess.run(
                    [sys.executable, "-m", "pytest", "-xq", "--tb=no", *stage],
                    cwd=folder,
                    env=os.environ | {"PYTHONPATH": folder, "HYPOTHESIS_PROFILE": "unshrunk"},
                    capture_output=True,
                    timeout=LONGEST_S,
                ).returncode
                == 0
                for stage in STAGES
            )
        except subprocess.TimeoutExpired:
            return False


def survives(mutant):
    path, text = mutant[0], mutant[1]()
    if lives := passes(path, text):
        lines = difflib.unified_diff(path.read_text().splitlines(), text.splitlines(), n=0, lineterm="")
        print(
            f"survivor in {path.relative_to(ROOT)}", *list(lines)[2:], sep="\n", file=sys.stderr, flush=True
        )
    return lives


def rows():
    every = list(mutants())
    path = every[0][0]
    assert passes(path, path.read_text()), "the tests fail with no mutant"
    with ThreadPoolExecutor(WORKERS) as pool:
        killed = SAMPLE - sum(pool.map(survives, random.Random(SEED).sample(every, SAMPLE)))
    what = f"mutants killed, of {SAMPLE} drawn from {len(every):,} with seed {SEED}"
    yield Row(what, f"{killed} ({killed / SAMPLE:.1%})", "90 %", killed >= 0.9 * SAMPLE)


if __name__ == "__main__":
    print_rows(rows())
