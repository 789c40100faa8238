import json
import tarfile
from pathlib import Path

import pytest


@pytest.fixture(params=["0.1.0", "0.2.0"])
def release(request):
    return request.param


@pytest.fixture
def unpacked(tmp_path, release):
    def unpack(name):
        with tarfile.open(Path(__file__).with_name(release) / f"{name}.tar.xz") as archive:
            archive.extractall(tmp_path, filter="data")
        return tmp_path

    return unpack


@pytest.fixture(params=["island", "wind-farm"])
def sample(request, unpacked):
    """A fresh copy of a site's folder, as `record.py` left it."""
    return unpacked(request.param) / request.param


@pytest.fixture
def printed(sample):
    """By command: the `text` and the `json` that the release itself printed."""
    outputs = json.loads((sample / "printed.json").read_text())
    outputs["logs"]["json"] = json.loads(outputs["logs"]["json"])
    return outputs
