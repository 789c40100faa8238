import pytest


@pytest.fixture(autouse=True)
def checkpoints(tmp_path, monkeypatch):
    """Where this test's sweeps keep their finished jobs."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache" / "bessctl" / "sweeps-1"
