"""The demo and `init` from an installed package, far from the checkout."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support import system_program

ROOT = Path(__file__).parent.parent
PACKAGED = ("controller", "drivers", "sim_hw", "config", "pyproject.toml", "README.md", ".gitignore")


def call(*command, **options):
    result = subprocess.run([str(part) for part in command], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def as_wheel(tmp_path):
    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path / "dist", ROOT)
    return next((tmp_path / "dist").glob("*.whl"))


def as_git_url(tmp_path):
    git, source = system_program("git"), tmp_path / "source"
    source.mkdir()
    for name in PACKAGED:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for arguments in (("init",), ("add", "."), (*identity, "commit", "-m", "source")):
        call(git, *arguments, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize(("source", "site"), [(as_wheel, "terceira"), (as_git_url, "wind-farm")])
def test_the_installed_demo_runs(tmp_path, source, site):
    target = tmp_path / "venv"
    venv.create(target)
    packages = next(target.glob("lib/python*/site-packages"))
    # Our dependencies come from this environment, so that no network is needed. The checkout does not.
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    python = target / "bin" / "python"
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed", "--no-compile")
    call(python, "-m", "pip", "install", *offline, source(tmp_path), cwd=tmp_path)
    assert call(python, "-c", "import controller; print(controller.__file__)", cwd=tmp_path).startswith(
        str(packages)
    )
    demo = (target / "bin" / "bessctl", "demo", site, "--hours", "0.25", "--speed", "1e6", "--json")
    summary = json.loads(call(*demo, cwd=tmp_path))
    assert summary["hours"] == 0.25
    assert summary["charged_mwh"] > 0
    call(target / "bin" / "bessctl", "init", site, "mine.toml", cwd=tmp_path)
    assert "mine.toml is valid" in call(target / "bin" / "bessctl", "check", "mine.toml", cwd=tmp_path)
    simulate = (target / "bin" / "bessctl", "simulate", "mine.toml", "--step", "3600", "--json")
    assert json.loads(call(*simulate, cwd=tmp_path))["hours"] == 24
