"""Sums the turbines, the PV inverters or the flexible loads, so that the step sees one of each."""

from collections.abc import Container, Mapping
from typing import NamedTuple

from controller.control.renewables.members import summed
from controller.control.snapshot import Source
from controller.site.model import Site

NOTHING = Source(0.0, 0.0)


class Pool(NamedTuple):
    total: Source | None  # None if none of its devices is believed
    members: dict[str, Source]  # those that can be steered
    aside_kw: float = 0.0  # the power of the others that are believed


def pooled(site: Site, sources: Mapping[str, Source | None], out_of_service: Container[str]) -> Pool:
    believed = {name: source for name, source in sources.items() if source}
    in_service = {name: source for name, source in believed.items() if name not in out_of_service}
    members = {name: source for name, source in in_service.items() if source.obeys}
    if counted := members or in_service:
        total: Source | None = summed(site, counted)
    else:
        total = NOTHING if sources and all(name in out_of_service for name in sources) else None
    return Pool(
        total, members, sum([each.power_kw for name, each in believed.items() if name not in counted])
    )
