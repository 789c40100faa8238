import pytest

from controller.shipped import shipped_files
from tests.support import bessctl

SERIES = "time,load_kw\n2024-01-01T00:00Z,700\n2024-01-01T01:00Z,700\n"


@pytest.mark.parametrize("command", ["plan", "simulate", "demo", "sim-hw", "run"])
def test_a_trace_never_replaces_the_sites_series(tmp_path, command):
    path = tmp_path / "day.csv"
    path.write_text(SERIES)
    result = bessctl(command, "small-island", "--set", f"series.file={path}", "--trace", path)
    assert (result.returncode, path.read_text()) == (2, SERIES)
    assert "already uses that file" in result.stderr


def test_junit_never_replaces_the_scenario(tmp_path):
    path, text = tmp_path / "mine.toml", shipped_files("scenarios")["genset-trip"].read_text()
    path.write_text(text)
    assert (bessctl("hil", path, "--junit", path).returncode, path.read_text()) == (2, text)
