"""Makes a backup, beside a running controller or without one."""

import os
import sqlite3
import tempfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel

from controller.backup.contents import DATA, ELSEWHERE, MANIFEST, SITE, SITE_FILE, Manifest
from controller.errors import InputError, unwritable
from controller.runtime.history.reader import open_history
from controller.runtime.history.schema import FILE_NAME
from controller.site.model import Site
from controller.wording import iso_time

SECRET_KEYS = ("web.token_file", "notify.urls_file")
# Their files are delivered afresh, and what was read of them is in the data folder.
FEED_KEYS = ("feeds.prices", "feeds.forecasts")
# It says whether the installed controller is in shadow mode.
RUN_OPTIONS = "run.env"


class Backup(NamedTuple):
    manifest: Manifest
    failures: list[str]  # what should be in it, and is not


def back_up(site: Site, site_path: Path, data_dir: Path, target: Path, with_secrets: bool) -> Backup:
    """`target` appears whole or not at all, and only its owner may read it."""
    made = iso_time(time.time(), site.zone, "seconds")
    manifest = Manifest(
        format=1,
        release=version("bessctl"),
        site=site.name,
        made=made,
        files=[],
        folders=[],
        secrets=[],
        notes=[],
    )
    files, failures = _site_files(site, site_path.resolve(), manifest, with_secrets), []
    try:
        # Beside the target, since /tmp may be memory.
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".bessctl-") as scratch:
            whole, history = Path(scratch, "backup.zip"), Path(scratch, FILE_NAME)
            try:
                _copy_history(data_dir, history)
                files[f"{DATA}/{FILE_NAME}"] = history
            except InputError as error:
                failures.append(f"the history is left out: {error}")
            with zipfile.ZipFile(whole, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
                for name, path in (files | _documents(data_dir)).items():
                    if failure := _add(archive, name, path):
                        failures.append(failure)
                manifest.files = archive.namelist()
                manifest.notes += failures
                archive.writestr(MANIFEST, manifest.model_dump_json(indent=2))
            whole.chmod(0o600)
            with whole.open("rb") as file:
                os.fsync(file.fileno())
            whole.replace(target)
    except OSError as error:
        raise unwritable(target, error) from None
    return Backup(manifest, failures)


def _site_files(site: Site, site_path: Path, manifest: Manifest, with_secrets: bool) -> dict[str, Path]:
    folder, files = site_path.parent, {SITE_FILE: site_path}
    if (folder / RUN_OPTIONS).is_file():
        files[f"{SITE}/{RUN_OPTIONS}"] = folder / RUN_OPTIONS
    named = {key: Path(os.path.normpath(path)) for key, path in _paths_in(site, "")}
    secrets = {named[key].resolve() for key in SECRET_KEYS if key in named}
    names: dict[Path, str] = {}
    for key, path in named.items():
        is_beside = path.is_relative_to(folder)
        name = f"{SITE}/{path.relative_to(folder)}" if is_beside else f"{ELSEWHERE}/{key}/{path.name}"
        name = names.setdefault(path, name)
        if key in SECRET_KEYS and not with_secrets:
            where = f"{path.relative_to(folder)}, beside the site file," if is_beside else path
            manifest.notes.append(f"{key}: {where} is a secret, and is left out")
        elif key in FEED_KEYS:
            manifest.folders += [name] * (is_beside and path != folder)
            manifest.notes += [f"{key}: the folder {path} must be there"] * (not is_beside)
        elif key.startswith("series.") and not path.exists():
            manifest.notes.append(f"{key}: {path} did not exist")
        else:
            inner = sorted(
                each for each in path.rglob("*") if each.is_file() and each.resolve() not in secrets
            )
            files |= (
                {f"{name}/{each.relative_to(path)}": each for each in inner}
                if path.is_dir()
                else {name: path}
            )
            manifest.secrets += [name] * (key in SECRET_KEYS)
            if not is_beside:
                kept = name.removeprefix(f"{SITE}/")
                manifest.notes.append(f"{key}: {path} is outside the site's folder; it is kept as {kept}")
    return files


def _paths_in(value: object, key: str) -> Iterator[tuple[str, Path]]:
    """Every file and folder that a site names, by its dotted key."""
    if isinstance(value, Path):
        yield key, value
    elif isinstance(value, str) and key.endswith(".profile") and value.lower().endswith(".toml"):
        yield key, Path(value)
    elif isinstance(value, BaseModel | dict):
        for name, inner in dict(value).items():
            yield from _paths_in(inner, f"{key}.{str(name).replace('/', '-')}".lstrip("."))


def _documents(data_dir: Path) -> dict[str, Path]:
    """Each is replaced by renaming, so any copy is whole. For an instant only its last good copy is there."""
    patterns = ("*.json", "*.last", "feeds/*")
    paths = [path for pattern in patterns for path in sorted(data_dir.glob(pattern))]
    kept = [path for path in paths if path.is_file() and path.stem != "notify" and path.suffix != ".new"]
    return {f"{DATA}/{path.relative_to(data_dir)}": path for path in kept}


def _add(archive: zipfile.ZipFile, name: str, path: Path) -> str | None:
    """Says why a file could not be read. A failure to write passes through."""
    for wait_s in (0.1, 0.0):
        with suppress(FileNotFoundError):
            try:
                archive.write(path, name)
            except PermissionError:
                return f"{path} is left out: you may not read it; use sudo"
            return None
        time.sleep(wait_s)
    return f"{path} is left out: it does not exist"


def _copy_history(data_dir: Path, copy: Path) -> None:
    """As of one moment. A plain copy would miss what is still in the write-ahead log."""
    with open_history(data_dir) as history, closing(sqlite3.connect(copy)) as database:
        history.database.backup(database)
        database.execute("PRAGMA journal_mode = DELETE")
        if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise sqlite3.DatabaseError(verdict)
