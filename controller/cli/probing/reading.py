"""Reads one device once, over a link or from a register image."""

import contextlib
from typing import NamedTuple

from controller.cli.probing.finding import Finding, Member
from controller.site.wiring import load_profile, shipped_profiles
from drivers.device import Device
from drivers.errors import DeviceError
from drivers.identify import best_profile, with_any_charge
from drivers.link import Endpoint, Link
from drivers.members import members
from drivers.points import Model
from drivers.profile import Profile
from drivers.sunspec import END, Discovery


class Target(NamedTuple):
    """With no profile named, the device must speak SunSpec, and gets the profile that fits its models."""

    endpoint: Endpoint
    unit: int
    timeout_s: float
    profile_name: str | None = None
    profile: Profile | None = None
    base: int | None = None
    picked: int | None = None

    @property
    def is_sunspec(self) -> bool:
        return self.profile is None or self.profile.is_sunspec


async def read_device(link: Link, target: Target, finding: Finding) -> Device:
    profile, base = target.profile, target.base
    if profile is None:
        chain = await Discovery(link, target.unit, base).models()
        picked = dict(enumerate(members(chain), 1)).get(target.picked or 0, chain)
        (finding.profile, profile), base = _fitting(picked), chain[0].address - 2
    device = Device(link, target.unit, profile, base, target.picked)
    await device.read()
    finding.note(device)
    if finding.profile is None:
        finding.problems = []
        if not await _has_an_end_model(device):
            end = device.models[-1].end
            finding.notes.append(
                f"has no end model at register {end}, so it may give a model's length wrongly"
            )
    finding.sunspec_devices = await read_members(device)
    return device


async def read_members(device: Device) -> list[Member]:
    """Every device of its unit, if there are several."""
    found, chains = [], members(device.models)
    for number, models in enumerate(chains if len(chains) > 1 else [], 1):
        one = Device(device.link, device.unit, _fitting(models)[1], device.models[0].address - 2, number)
        seen = Finding("", device.unit)
        with contextlib.suppress(DeviceError):
            await one.read()
            seen.note(one)
        numbers, power_kw = [model.number for model in models], seen.points.get("power_kw")
        found.append(Member(number, seen.title, numbers, power_kw, number == device.choice.number))
    return found


async def _has_an_end_model(device: Device) -> bool:
    if (end := device.models[-1].end) < 65535:
        with contextlib.suppress(DeviceError):
            return (await device.link.read(device.unit, "holding", end, 2))[0] == END
    return False


def _fitting(chain: list[Model]) -> tuple[str | None, Profile]:
    """The name of the profile that fits, if one does, and a profile to read with in any case."""
    shipped = {name: load_profile(name) for name in shipped_profiles()}
    name = best_profile(chain, shipped)
    return name, with_any_charge(shipped[name or "sunspec-meter"], shipped["sunspec-inverter"])
