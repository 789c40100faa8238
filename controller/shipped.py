"""Where the example sites, their series and the scenarios are installed."""

from pathlib import Path

SHIPPED = Path(__file__).resolve().parent.parent / "config"


def shipped_files(folder: str) -> dict[str, Path]:
    """The TOML files of one shipped folder, by name."""
    return {path.stem: path for path in sorted((SHIPPED / folder).glob("*.toml"))}
