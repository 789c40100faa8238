"""The search as a safety net: a hundred seeded runs over the example sites find nothing."""

import json

import pytest

from tests.support import bessctl


@pytest.mark.parametrize("first_seed", range(0, 100, 25))
def test_the_example_sites_come_to_no_harm(first_seed, tmp_path):
    arguments = ["--runs", 25, "--seed", first_seed, "--workers", 1, "--shrink", 0, "--json"]
    result = bessctl("explore", *arguments, cwd=tmp_path)
    found = json.loads(result.stdout)
    assert (found["runs"], found["failures"], result.returncode) == (25, [], 0)
