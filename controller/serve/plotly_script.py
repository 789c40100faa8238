"""Where Plotly's script is, for the page and the incident file."""

from importlib.util import find_spec
from pathlib import Path


def plotly_path() -> Path:
    # Found, not imported: only its script is needed.
    package = find_spec("plotly")
    assert package is not None and package.origin is not None
    return Path(package.origin).with_name("package_data") / "plotly.min.js"
