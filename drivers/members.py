"""The devices that one SunSpec unit holds, such as an inverter and its meters. They count from 1."""

from typing import NamedTuple

from drivers.errors import DeviceError
from drivers.points import Model, places
from drivers.profile import Profile

COMMON = 1
# A device has one of each inverter or meter model at most, so a repeat is another device.
_AC_MODELS = {101, 102, 103, 111, 112, 113, 201, 202, 203, 204, 211, 212, 213, 214, 701}


class NoSuchMemberError(DeviceError):
    """The unit holds fewer devices than the number picked."""


class Choice(NamedTuple):
    models: list[Model]  # to read, the chosen device's first
    number: int = 1
    doubt: str | None = None  # set if another device fits as well, and nobody has said which is meant


def members(chain: list[Model]) -> list[list[Model]]:
    """Each common model begins a device."""
    found: list[list[Model]] = []
    for model in chain:
        repeats = bool(found) and any(other.number == model.number for other in found[-1])
        if not found or (repeats and model.number == COMMON):
            found.append([])
        elif repeats and model.number in _AC_MODELS:
            found.append([other for other in found[-1] if other.number == COMMON])
        found[-1].append(model)
    return found


def choose(chain: list[Model], profile: Profile, picked: int | None) -> Choice:
    """The device that was picked, or else the first in which the profile finds a power."""
    if not chain:
        return Choice([])
    devices = dict(enumerate(members(chain), 1))
    if picked is not None and picked not in devices:
        raise NoSuchMemberError(f"has no SunSpec device {picked}: its unit holds {len(devices)}")
    power = {"power_kw": profile.points.get("power_kw", [])}
    fitting = [number for number, models in devices.items() if places(power, models)]
    chosen = picked or min(fitting, default=1)
    # An inverter's battery may be listed as a device of its own. Among rivals, it follows its inverter.
    rivals = [number for number in fitting if number != chosen]
    first = chosen if any(number < chosen for number in rivals) else 1
    end = min((number for number in rivals if number > chosen), default=len(devices) + 1)
    models = [model for number in (chosen, *range(first, end)) for model in devices[number]]
    doubt = None
    if rivals and picked is None:
        doubt = (
            f"holds {len(fitting)} SunSpec devices that fit the profile ({', '.join(map(str, fitting))}),"
            f" and number {chosen} is read; choose one with sunspec_device"
        )
    return Choice(list(dict.fromkeys(models)), chosen, doubt)
