import os
import select

import pytest

from controller.cli.output_files import check_outputs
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


def test_a_named_pipe_is_not_opened_before_there_is_something_to_write(tmp_path):
    """Its reader would take the early close for the end, and the real open would then wait for ever."""
    os.mkfifo(path := tmp_path / "pipe")
    reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    hang_ups = select.poll()
    hang_ups.register(reader, select.POLLHUP)
    check_outputs([path])
    assert hang_ups.poll(0) == []
    os.close(reader)
