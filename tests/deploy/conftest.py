"""A folder of wheels and a scratch root, with no network and no touch on the machine's own system."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from importlib.metadata import distribution

import pytest
from packaging.requirements import Requirement

from tests.deploy.box import PROJECT, Box, write_wheel


@pytest.fixture(scope="session")
def wheels(tmp_path_factory):
    """Our real wheel. Each dependency's wheel only points at the copy that runs these tests."""
    folder = tmp_path_factory.mktemp("wheels")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, PROJECT]
    subprocess.run(build, check=True, capture_output=True)
    for line in tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]["dependencies"]:
        name = Requirement(line).name
        real = distribution(name)
        files = {f"{name}.pth": sysconfig.get_path("purelib")}
        write_wheel(folder, name, real.version, files, real.read_text("entry_points.txt") or "")
    return folder


@pytest.fixture(scope="session")
def first_install(tmp_path_factory, wheels):
    """Tests only read it."""
    box = Box(tmp_path_factory.mktemp("box"))
    result = box.install("install", "--wheels", wheels, "--site", box.site_file("First"), "--shadow")
    assert result.returncode == 0, result.stderr
    return box


@pytest.fixture
def box(tmp_path, first_install):
    """A box in control, with one release and some data. Copying takes a fraction of the time to install."""
    box = Box(tmp_path)
    shutil.copytree(first_install.root, box.root, symlinks=True, copy_function=os.link)
    (box.root / "etc/bessctl/run.env").unlink()
    (box.root / "opt/bessctl/.lock").unlink()
    box.data.mkdir(parents=True)
    (box.data / "history.db").write_text("years of history")
    return box
