"""SunSpec discovery: find the marker, then walk the chain of models."""

from drivers.errors import DeviceError, RefusedError
from drivers.link import Link
from drivers.points import Model

MARKER = [0x5375, 0x6E53]
BASES = (40000, 0, 50000)
END = 0xFFFF
MOST_MODELS = 200


async def discover(link: Link, unit: int, base: int | None = None) -> dict[int, Model]:
    """The device's models, in its order. Of a model that repeats, the first."""
    address = await _find_marker(link, unit, BASES if base is None else (base,)) + 2
    models: dict[int, Model] = {}
    for _ in range(MOST_MODELS):
        if address > 65534:
            break
        try:
            number, length = await link.read(unit, "holding", address, 2)
        except RefusedError:
            break  # some devices end the chain without an end model
        if number in (END, 0):
            break
        models.setdefault(number, Model(address, length))
        address += 2 + length
    return models


async def _find_marker(link: Link, unit: int, bases: tuple[int, ...]) -> int:
    for base in bases:
        try:
            if await link.read(unit, "holding", base, 2) == MARKER:
                return base
        except RefusedError:
            continue
    raise DeviceError(f"no SunSpec marker at {', '.join(map(str, bases))}; check the unit and the profile")
