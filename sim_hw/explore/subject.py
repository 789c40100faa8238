"""A site as the search knows it."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from controller.shipped import shipped_files
from controller.site.model import Site
from controller.site.reader import load_site
from controller.site.wiring import wiring
from sim_hw.devices.hardware import with_devices


class Subject(NamedTuple):
    name: str  # an example's, or a file's stem
    path: Path | None  # None for an example
    site: Site
    settings: dict[str, Any]  # the user's changes to the file, which are already in `site`
    varied: bool  # its strategy, frequency, profiles and timings are drawn too
    profiles: str  # a digest, so that an interrupted search is not resumed after a profile has changed

    def states(self, key: str) -> bool:
        """Whether the user has settled this key, which is then never drawn."""
        table, _, name = key.partition(".")
        if table == "simulation" and name.partition(".")[0] in self.site.simulation.model_fields_set:
            return True
        return any(f"{key}.".startswith(f"{given}.") for given in self.settings)


def subject_named(name: str, settings: Mapping[str, Any] = {}, varied: bool | None = None) -> Subject:
    """By default only the examples are varied: a user's file says what their site is."""
    site = load_site(name, settings)
    wires = wiring(with_devices(site), name)
    digest = hashlib.sha256("".join(wire.profile.model_dump_json() for wire in wires).encode()).hexdigest()
    path = Path(name).resolve() if Path(name).is_file() else None
    varied = path is None if varied is None else varied
    return Subject(path.stem if path else name, path, site, dict(settings), varied, digest)


def example_names() -> list[str]:
    """Those without devices are benchmarks for the planners, and no plants."""
    return [name for name in shipped_files("sites") if load_site(name).devices]
