"""Finds out what an unknown SunSpec device is."""

from collections.abc import Mapping

from drivers.points import Model, places
from drivers.profile import Point, Profile

# The charge in a hybrid inverter's storage model. It has no set-point, so no profile drives it.
_STORAGE_SOC = Point(model=[124], address=8, scale=0.01, scale_factor=22)


def best_profile(chain: list[Model], profiles: Mapping[str, Profile]) -> str | None:
    """Of the profiles that find the device's power, the one that finds the most points."""
    found = {
        name: {placed.name for placed in places(profile.points, chain)}
        for name, profile in profiles.items()
        if profile.is_sunspec and not profile.extends
    }
    fitting = [name for name in found if "power_kw" in found[name]]
    return max(fitting, key=lambda name: (profiles[name].role == "inverter", len(found[name])), default=None)


def with_any_charge(profile: Profile, inverter: Profile) -> Profile:
    """For reading only: the profile, with every standard place for a state of charge."""
    soc = [*profile.points.get("soc", []), *inverter.points["soc"], _STORAGE_SOC]
    return profile.model_copy(update={"points": profile.points | {"soc": soc}})
