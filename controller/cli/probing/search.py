"""Reads the device at an address, and where that fails, looks for settings that work."""

from collections.abc import Iterator
from typing import NamedTuple

from controller.cli.probing.advice import advised, as_toml
from controller.cli.probing.finding import Finding
from controller.cli.probing.reading import Target, read_device
from drivers.errors import DeviceError, SilenceError
from drivers.images import RecordingLink, Registers, whole_image
from drivers.link import SerialLine
from drivers.sunspec import BASES, NotSunSpecError

# One seen in the field, and the usual one off by one either way.
_ODD_BASES = (4096, 40001, 39999)
_BAUDS = (9600, 19200, 38400, 115200, 57600, 4800, 2400)
_LONG_SHOT_TIMEOUT_S = 0.5


class Attempt(NamedTuple):
    target: Target
    finding: Finding
    error: DeviceError | None
    has_answered: bool  # if only to refuse
    image: Registers | None = None


async def probe_address(target: Target, wants_image: bool = False) -> Attempt:
    first = await attempt(target, wants_image)
    return await search(first, wants_image) if first.error else first


async def attempt(target: Target, wants_image: bool = False) -> Attempt:
    finding, profile = Finding(str(target.endpoint), target.unit, target.profile_name), target.profile
    pacing = (profile.pause_s, profile.settle_s) if profile else ()
    link = RecordingLink(target.endpoint, target.timeout_s, *pacing)
    try:
        device = await read_device(link, target, finding)
        return Attempt(target, finding, None, True, await whole_image(link, device) if wants_image else None)
    except DeviceError as error:
        finding.error = advised(error, target.endpoint, link.last_address if link.has_answered else None)
        return Attempt(target, finding, error, link.has_answered)
    finally:
        link.close()


async def search(failed: Attempt, wants_image: bool = False) -> Attempt:
    """The attempt that got furthest, with the keys that it took."""
    best, tried = failed, []
    if _is_unheard(failed):
        is_serial = isinstance(failed.target.endpoint, SerialLine)
        for target in _other_links(failed.target):
            if is_serial and not (await attempt(_long_shot(target))).has_answered:
                continue
            if (other := await attempt(target, wants_image)).has_answered:
                best = other
                break
        else:
            tried.append(
                "the other usual baud rates and parities" if is_serial else "both TCP and RTU framing"
            )
    if best.target.is_sunspec and (_is_unheard(best) or isinstance(best.error, NotSunSpecError)):
        given = best.target.base
        bases = [base for base in (*(() if given is None else BASES), *_ODD_BASES) if base != given]
        for base in bases:
            target = best.target._replace(base=base)
            if not (await attempt(target if best.has_answered else _long_shot(target))).error:
                best = await attempt(target, wants_image)
                break
        else:
            tried.append(f"the SunSpec bases {', '.join(map(str, bases))}")
    finding = best.finding
    finding.site_keys = _differences(failed.target, best.target)
    if finding.error and finding.site_keys:
        finding.error += f". It answers only with {as_toml(finding.site_keys)}"
    elif finding.error and tried:
        finding.error += f". Also tried: {'; '.join(tried)}"
    return best


def _is_unheard(failed: Attempt) -> bool:
    return isinstance(failed.error, SilenceError) and not failed.has_answered


def _other_links(target: Target) -> Iterator[Target]:
    endpoint = target.endpoint
    if not isinstance(endpoint, SerialLine):
        yield target._replace(
            endpoint=endpoint._replace(framing="rtu" if endpoint.framing == "tcp" else "tcp")
        )
        return
    for baud in _BAUDS:
        for parity in "NE":
            if (line := endpoint._replace(baud=baud, parity=parity)) != endpoint:
                yield target._replace(endpoint=line)


def _long_shot(target: Target) -> Target:
    """It costs one short timeout if nothing answers."""
    base = BASES[0] if target.base is None else target.base
    return target._replace(timeout_s=min(target.timeout_s, _LONG_SHOT_TIMEOUT_S), base=base)


def _differences(given: Target, working: Target) -> dict[str, str | int]:
    """By their names in the site file."""
    before, after = (t.endpoint._asdict() | {"sunspec_base": t.base} for t in (given, working))
    return {key: value for key, value in after.items() if value is not None and value != before[key]}
