"""Finds, reads and varies site files."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from controller.errors import InputError
from controller.shipped import shipped_files
from controller.site.model import FORMAT, Site
from controller.site.spelling import suggestion
from controller.site.toml_file import parse_toml, read_toml, validated


def site_path(site: str | Path) -> Path:
    """A file of that name, or else the shipped example."""
    if Path(site).is_file():
        return Path(site)
    examples = shipped_files("sites")
    if str(site) not in examples:
        raise InputError(f"{site}: no such site file or example{suggestion(str(site), examples)}")
    return examples[str(site)]


def load_site(site: str | Path, settings: Mapping[str, Any] | None = None) -> Site:
    """Read a site file or a shipped example. `settings` overrides dotted keys; None removes one."""
    path = site_path(site)
    tables = read_toml(path)
    version = tables.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{path}: format: {version} is newer than this release reads ({FORMAT}); upgrade")
    _override(tables, settings or {})
    return validated(Site, tables, str(site), path.resolve().parent)


def changed(site: Site, settings: Mapping[str, Any]) -> Site:
    """The same site with some dotted keys changed, validated again."""
    tables = site.model_dump(exclude_unset=True)
    _override(tables, settings)
    return validated(Site, tables, site.name)


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE pairs. A value is TOML, or else plain text."""
    settings = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write it as KEY=VALUE, such as battery.energy_kwh=4000")
        try:
            settings[key.strip()] = parse_toml(f"value = {text}")["value"]
        except ValueError:
            settings[key.strip()] = text.strip()
    return settings


def _override(tables: dict[str, Any], settings: Mapping[str, Any]) -> None:
    for key, value in settings.items():
        *parents, last = key.split(".")
        table = tables
        for parent in parents:
            if table.get(parent) is None:
                table[parent] = {}
            table = table[parent]
            if not isinstance(table, dict):
                raise InputError(f"{key}: {parent} is a value, not a table; set {parent} itself")
        if value is None:
            table.pop(last, None)
        else:
            table[last] = value
    island = tables.get("island")
    if settings.get("battery", ...) is None and isinstance(island, dict) and island.get("min_online") == 0:
        island["min_online"] = 1  # the same island with no battery needs a genset to hold its frequency
