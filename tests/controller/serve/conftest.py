import pytest

from tests.controller.serve.client import TOKEN, page_server
from tests.controller.serve.rig import rig


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("data")


@pytest.fixture(scope="module")
def address(folder, tmp_path_factory):
    """Of a page that takes orders."""
    token_file = tmp_path_factory.mktemp("secret") / "token"
    token_file.write_text(f"{TOKEN}\n")
    settings = ["--set", f"web.token_file={token_file}", "--set", "web.names=['Box.example']"]
    with page_server("terceira", "--data-dir", folder, *settings) as url:
        yield url


@pytest.fixture
def wind_farm(folder):
    with rig("wind-farm", folder) as running:
        running.run(2)
        yield running
