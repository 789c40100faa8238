"""Cycles, plans and sites as compressed JSON that reads back exactly.

A record is stored as the list of its values. Each run also stores the names of those fields, its layout,
so that a later release, whose records have other fields, still reads it.
"""

import json
import zlib
from collections.abc import Callable, Iterator
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from controller.control.plan import Plan
from controller.control.trust.device import DeviceTrust
from controller.runtime.cycle import Cycle
from controller.site.model import Site

Layout = dict[str, list[str]]

# The step reads none of these, and the first two lead to secrets.
_NOT_STORED = {"web", "notify", "scada", "history", "series", "feeds", "simulation"}

# Fields that held one device's record up to release 0.2.0, and those that now hold each device's.
_ONCE_SINGLE = {
    ("Trust", "wind"): "turbines",
    ("Trust", "pv"): "pv_inverters",
    ("Trust", "dump"): "dumps",
    ("MeterTrust", "device"): "devices",
}

# A numpy scalar may find its way into a plan.
_to_json = json.JSONEncoder(separators=(",", ":"), check_circular=False, default=lambda v: v.item()).encode


def packed(value: object) -> bytes:
    return zlib.compress(_to_json(value).encode())


def unpacked(blob: bytes) -> Any:
    return json.loads(zlib.decompress(blob))


def site_tables(site: Site) -> dict[str, Any]:
    """With the defaults written out, as a later release may change them."""
    return site.model_dump(mode="json", exclude=_NOT_STORED, exclude_none=True)


@cache
def present_layout() -> Layout:
    return {kind.__name__: list(kind._fields) for kind in _records_in(Cycle)}


def packed_cycles(cycles: list[Cycle]) -> bytes:
    """All under one plan, which is stored apart.

    Left out are the memory that the last decision gave, and after the first cycle the trust, which replay
    works out.
    """
    lines: list[str] = []
    last: Cycle | None = None
    for cycle in cycles:
        follows = last is not None and cycle.memory is last.decision.memory
        kept = cycle._replace(plan=None, memory=None, trust=None) if follows else cycle._replace(plan=None)  # type: ignore[arg-type]
        # One call for each cycle, as the loop cannot interrupt a call.
        lines.append(_to_json(kept))
        last = cycle
    return zlib.compress(f"[{','.join(lines)}]".encode())


class Decoder:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._cycle, self._plan = self._reader(Cycle), self._reader(Plan)

    def plan(self, blob: bytes) -> Plan:
        plan: Plan = self._plan(unpacked(blob))
        return plan

    def cycles(self, blob: bytes, plan: Plan | None) -> list[Cycle]:
        cycles: list[Cycle] = []
        for values in unpacked(blob):
            cycle = self._cycle(values)
            cycles.append(cycle._replace(plan=plan, memory=cycle.memory or cycles[-1].decision.memory))
        return cycles

    def _reader(self, kind: Any) -> Callable[[Any], Any]:
        """What turns JSON's value into one of this type."""
        origin, parts = get_origin(kind), [part for part in get_args(kind) if part is not NoneType]
        if origin in (Union, UnionType):
            if len(parts) == 1:
                return self._reader(parts[0])
            return self._by_role(parts) if hasattr(parts[0], "_fields") else _as_it_is
        if origin is dict:
            entry = self._reader(parts[1])
            return _or_none(lambda value: {key: entry(item) for key, item in value.items()})
        if origin is tuple:
            if parts[-1] is not Ellipsis:
                places = [self._reader(part) for part in parts]
                return _or_none(lambda value: tuple([read(v) for read, v in zip(places, value, strict=True)]))
            each = self._reader(parts[0])
            return _or_none(tuple if each is _as_it_is else lambda value: tuple(map(each, value)))
        if isinstance(kind, type) and issubclass(kind, Enum):
            return _or_none(kind)
        if hasattr(kind, "_fields"):
            hints, stored = get_type_hints(kind), self._layout.get(kind.__name__, [])
            fields = [
                (name, at, self._reader(hints[name])) for at, name in enumerate(stored) if name in hints
            ]
            for at, name in enumerate(stored):
                if plural := _ONCE_SINGLE.get((kind.__name__, name)):
                    fields.append((plural, at, self._one_of_several(get_args(hints[plural])[0], name)))
            return _or_none(lambda value: kind(**{name: read(value[at]) for name, at, read in fields}))
        return _as_it_is

    def _one_of_several(self, kind: Any, name: str) -> Callable[[Any], Any]:
        if name == "dump":
            read = self._reader(DeviceTrust)
            return lambda value: () if value is None else (kind(read(value)),)
        read = self._reader(kind)
        return lambda value: () if value is None else (read(value),)

    def _by_role(self, kinds: list[Any]) -> Callable[[Any], Any]:
        """Each kind of reading ends in the name of its role."""
        readers = {kind._field_defaults["role"]: self._reader(kind) for kind in kinds}
        return _or_none(lambda value: readers[value[-1]](value))


def _as_it_is(value: Any) -> Any:
    return value


def _or_none(read: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: None if value is None else read(value)


def _records_in(kind: Any) -> Iterator[Any]:
    if is_record := hasattr(kind, "_fields"):
        yield kind
    for part in get_type_hints(kind).values() if is_record else get_args(kind):
        yield from _records_in(part)
