"""SunSpec discovery: find the marker, then walk the chain of models."""

from drivers.errors import DeviceError, RefusedError
from drivers.link import Link
from drivers.points import Model

MARKER = [0x5375, 0x6E53]
BASES = (40000, 0, 50000)
END = 0xFFFF
MOST_MODELS = 200


class NotSunSpecError(DeviceError):
    """The device answers, but not as a SunSpec device."""


async def discover(link: Link, unit: int, base: int | None = None) -> list[Model]:
    """The device's models, in its order."""
    bases = BASES if base is None else (base,)
    for address in bases:
        try:
            marked = await link.read(unit, "holding", address, 2) == MARKER
        except RefusedError:
            continue
        if marked and (chain := await models_from(link, unit, address + 2)):
            return chain
    raise NotSunSpecError(f"shows no SunSpec models at {', '.join(map(str, bases))}")


async def models_from(link: Link, unit: int, address: int) -> list[Model]:
    """The rest of a chain. Each model's own length is trusted over the one in its definition."""
    chain: list[Model] = []
    while len(chain) < MOST_MODELS and address < 65535:
        try:
            number, length = await link.read(unit, "holding", address, 2)
        except RefusedError:
            break  # some devices end the chain without an end model
        if number in (END, 0):
            break
        chain.append(Model(number, address, length))
        address = chain[-1].end
    return chain
