"""Puts a backup back. Nothing changes until all of it has been read, and nothing is deleted."""

import filecmp
import itertools
import os
import shutil
import tempfile
import zipfile
import zlib
from contextlib import ExitStack, suppress
from pathlib import Path, PurePosixPath

from pydantic import ValidationError

from controller.backup.contents import DATA, MANIFEST, SITE, SITE_FILE, Manifest
from controller.errors import InputError
from controller.runtime.data_dir import claimed

SET_ASIDE = "before-restore"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError, RuntimeError)


def manifest_of(backup: Path) -> Manifest:
    try:
        with zipfile.ZipFile(backup) as archive:
            return Manifest.model_validate_json(archive.read(MANIFEST))
    except (*_DAMAGE, ValidationError):
        raise InputError(
            f"{backup}: not a whole backup that this release can read; use a file made by `bessctl backup`"
        ) from None


def restore(backup: Path, site_path: Path, data_dir: Path, replace: bool) -> list[Path]:
    """Returns the folders that hold what was replaced."""
    manifest, roots = manifest_of(backup), {SITE: site_path.parent, DATA: data_dir}
    if site_path.is_dir():
        raise InputError(f"{site_path}: a folder; give the path that the site file is to have")

    def place_of(name: str) -> Path:
        part, *rest = PurePosixPath(name).parts
        return site_path if name == SITE_FILE else roots[part].joinpath(*rest)

    with ExitStack() as stack:
        stack.enter_context(claimed(data_dir))
        site_path.parent.mkdir(parents=True, exist_ok=True)
        # Whatever was saved since belongs to other times: a later log would even spoil the older history.
        saved = [
            p for pattern in ("history.db*", "*.json", "*.last", "feeds/*") for p in data_dir.glob(pattern)
        ]
        scratch = {
            part: Path(stack.enter_context(tempfile.TemporaryDirectory(dir=root, prefix=".bessctl-")))
            for part, root in roots.items()
        }
        fresh = {place_of(name): _unpacked(backup, name, scratch, manifest) for name in manifest.files}
        beside = [place_of(name) for name in manifest.files if name.startswith(SITE)]
        for path in beside:
            if path.is_file() and filecmp.cmp(path, fresh[path], shallow=False):
                del fresh[path]
        in_the_way = {SITE: [path for path in beside if path in fresh and path.exists()], DATA: saved}
        if not replace and (taken := in_the_way[SITE] + saved):
            raise InputError(f"{taken[0]}: it is there already; add --replace to set it aside, and restore")
        set_aside = [_set_aside(paths, roots[part]) for part, paths in in_the_way.items() if paths]
        for path, copy in fresh.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(copy, path)
        for name in manifest.folders:
            place_of(name).mkdir(parents=True, exist_ok=True)
        _hand_over(data_dir, [place_of(name) for name in manifest.files if name.startswith(DATA)])
        os.sync()
    return set_aside


def _unpacked(backup: Path, name: str, scratch: dict[str, Path], manifest: Manifest) -> Path:
    """Reading a member to its end checks its checksum."""
    path = scratch[PurePosixPath(name).parts[0]] / str(manifest.files.index(name))
    try:
        with zipfile.ZipFile(backup) as archive, archive.open(name) as packed, path.open("wb") as file:
            shutil.copyfileobj(packed, file)
    except _DAMAGE:
        raise InputError(f"{backup}: {name} is damaged; nothing was changed. Try another backup") from None
    path.chmod(0o600 if name in manifest.secrets else 0o640 if name.startswith(DATA) else 0o644)
    return path


def _set_aside(paths: list[Path], root: Path) -> Path:
    folder = next(each for n in itertools.count(1) if not (each := root / f"{SET_ASIDE}-{n}").exists())
    for path in paths:
        (aside := folder / path.relative_to(root)).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(path, aside)
    return folder


def _hand_over(data_dir: Path, files: list[Path]) -> None:
    """What root has restored must belong to the controller's user, as its folder does."""
    owner = data_dir.stat()
    for path in {*files, *(path.parent for path in files)}:
        with suppress(PermissionError):
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)
