"""What tests of every package share."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from controller.series.series import Series

BESSCTL = [sys.executable, "-m", "controller.cli"]
NEW_YEAR_2024_S = 1_704_067_200.0


def bessctl(*arguments, **options):
    """Run the command as a user does."""
    return subprocess.run(
        [*BESSCTL, *map(str, arguments)], capture_output=True, text=True, timeout=480, **options
    )


def bessctl_json(*arguments, **options):
    result = bessctl(*arguments, "--json", **options)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def series_of(step_s=3600, start_s=NEW_YEAR_2024_S, **columns):
    return Series(start_s, step_s, {name: np.array(values, dtype=float) for name, values in columns.items()})


def system_program(name):
    """Its path. Without it a test skips, but never in CI."""
    path = shutil.which(name)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path
