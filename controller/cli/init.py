"""`bessctl init`."""

import os
import shlex
from pathlib import Path

import click
import tomlkit

from controller.cli import options
from controller.cli.output import print_json, say
from controller.errors import InputError, unwritable
from controller.shipped import shipped_files
from controller.site.spelling import suggestion

SERIES_NOTE = "the example's own; see config/series/README.md for its origin"


@click.command("init", epilog=f"\b\nEXAMPLE is one of: {', '.join(shipped_files('sites'))}")
@click.argument("example")
@click.argument("place", metavar="PATH")
@options.json_option
def command(example: str, place: str, as_json: bool) -> None:
    """Write a commented site file and its series, to start from.

    PATH is the new site file, or a folder to put site.toml in. No file is overwritten.

    \b
    Example:
      bessctl init village my-site/site.toml
    """
    examples = shipped_files("sites")
    if example not in examples:
        raise InputError(f"there is no example {example!r}{suggestion(example, examples)}")
    is_folder = place.endswith(("/", os.sep)) or Path(place).is_dir()
    site_path = Path(place, "site.toml") if is_folder else Path(place)
    series_path = _copy(examples[example], site_path)
    if as_json:
        print_json({"site": str(site_path), "series": str(series_path)})
        return
    say(f"Wrote {site_path}, and the example's series {series_path}. Put in your own figures, then:")
    for step in ("check", "simulate"):
        say(f"  bessctl {step} {shlex.quote(str(site_path))}")


def _copy(example: Path, site_path: Path) -> Path:
    """Returns the path of the series, which goes beside the site file."""
    site = tomlkit.parse(example.read_text(encoding="utf-8"))
    series: Path = example.parent / site.unwrap()["series"]["file"]
    series_path = site_path.parent / series.name
    if site_path == series_path:
        raise InputError(f"{site_path}: the example's series takes that name; choose one that ends in .toml")
    site["series"]["file"] = tomlkit.item(series.name).comment(SERIES_NOTE)
    files = {site_path: site.as_string().encode(), series_path: series.read_bytes()}
    if series_path.is_file() and series_path.read_bytes() == files[series_path]:
        del files[series_path]  # an earlier `init` wrote it
    _create(files)
    return series_path


def _create(files: dict[Path, bytes]) -> None:
    """All of them, or none."""
    made: list[Path] = []
    for path, content in files.items():
        try:
            if not path.parent.exists():
                path.parent.mkdir(parents=True)
            with path.open("xb") as file:
                made.append(path)
                file.write(content)
        except OSError as error:
            for ours in made:
                ours.unlink()
            if isinstance(error, FileExistsError):
                raise InputError(
                    f"{error.filename}: it is there already, so nothing was written; choose another path"
                ) from None
            raise unwritable(path, error) from None
