"""Checks on the files that a command will write, made before the long work rather than after it."""

from collections.abc import Iterable
from pathlib import Path

from controller.errors import InputError, unwritable
from controller.site.model import Site
from controller.site.reader import site_path


def files_of(site_name: str, site: Site) -> list[Path | None]:
    return [site_path(site_name), site.series.file, site.series.prices]


def check_outputs(outputs: Iterable[Path | None], *inputs: Path | None) -> None:
    """Each can be written, and would replace no input or other output."""
    taken = {path.resolve() for path in inputs if path and path.is_file()}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path}: this command already uses that file; choose another name")
        _check_writable(path)
        taken.add(path.resolve())


def _check_writable(path: Path) -> None:
    try:
        if path.is_fifo():
            return  # its reader would take the close for the end of the output
        existed = path.exists()
        path.open("a").close()
        if not existed:
            path.unlink()
    except OSError as error:
        raise unwritable(path, error) from None
