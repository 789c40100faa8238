"""SunSpec discovery: find the marker, then walk the chain of models."""

from collections import deque

from drivers.errors import BusyError, DeviceError, RefusedError, SilenceError
from drivers.link import Link
from drivers.points import Model

MARKER = [0x5375, 0x6E53]
BASES = (40000, 0, 50000)
END = 0xFFFF
MOST_MODELS = 200


class NotSunSpecError(DeviceError):
    """The device answers, but not as a SunSpec device."""


class Discovery:
    """Of one unit, over as many attempts as it takes."""

    def __init__(self, link: Link, unit: int, base: int | None = None) -> None:
        self._link, self._unit = link, unit
        self._usual = BASES if base is None else (base,)
        self._bases = deque(self._usual)  # the next to try comes first
        self._walked: list[Model] = []  # before a passing refusal
        self._has_tried = self._has_found = False

    async def models(self) -> list[Model]:
        """The unit's models, in its order."""
        try:
            if self._walked:
                await walk(self._link, self._unit, self._walked[-1].end, self._walked)
            else:
                await self._search()
        except BusyError:
            raise
        except BaseException:
            self._walked = []
            raise
        chain, self._walked = self._walked, []
        return chain

    def resume_from(self, chain: list[Model]) -> None:
        """Let the next attempt keep these models."""
        self._walked = list(chain)

    async def _search(self) -> None:
        """Some devices are silent, or report a failure, at an address that they lack.

        So is a dead one, and each silence holds up its line. Later attempts therefore bear only one.
        """
        is_first, self._has_tried = not self._has_tried, True
        failures: list[DeviceError] = []
        for _ in self._usual:
            base = self._bases[0]
            try:
                is_marked = await self._link.read(self._unit, "holding", base, 2) == MARKER
            except RefusedError:
                is_marked = False
            except (SilenceError, BusyError) as error:
                if self._has_found:
                    raise
                is_marked = False
                failures.append(error)
            self._has_found = is_marked
            if is_marked and await walk(self._link, self._unit, base + 2, self._walked):
                return
            self._bases.rotate(-1)
            if failures and not is_first:
                break
        if failures:
            raise failures[0]
        raise NotSunSpecError(f"shows no SunSpec models at {', '.join(map(str, self._usual))}")


async def walk(link: Link, unit: int, address: int, chain: list[Model]) -> list[Model]:
    """Add the rest of a chain to it. Each model's own length is trusted over the one in its definition."""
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
