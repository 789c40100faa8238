"""Turns the registers of a read into values, and decodes again only those that have changed."""

from typing import NamedTuple

from drivers.points import Block, Placed, Value, scale_of, value_of
from drivers.profile import Profile

Found = dict[tuple[str, int], tuple[Value, float | None]]  # by name and address: the value and its scale


class _Last(NamedTuple):
    block: Block
    registers: list[int]
    found: Found
    places: list[tuple[Placed, slice, int]]  # each point's registers in the block, and its scale factor's


class Decoder:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._last: dict[tuple[int, bool], _Last] = {}

    def values_in(self, block: Block, registers: list[int]) -> Found:
        """The result is reused by the next call, so copy it."""
        key = block.address, block.points[0].point.coil
        last = self._last.get(key)
        if last is None or last.block is not block:
            places = [_place(placed, block.address) for placed in block.points]
            last = self._last[key] = _Last(block, [], {}, places)
        _, before, found, places = last
        if registers != before:
            for placed, own, factor in places:
                if registers[own] != before[own] or registers[factor] != before[factor]:
                    scale = scale_of(placed, registers, block.address)
                    value = value_of(self._profile, placed.point, registers[own], scale)
                    found[placed.name, placed.address] = value, scale
            before[:] = registers
        return found


def _place(placed: Placed, first: int) -> tuple[Placed, slice, int]:
    at = placed.address - first
    factor = at if placed.factor_address is None else placed.factor_address - first
    return placed, slice(at, at + placed.point.registers), factor
