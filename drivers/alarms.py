"""The alarms that a device shows, by name."""

from collections.abc import Mapping

from drivers.points import Value
from drivers.profile import Profile, alarm_point


def active_alarms(profile: Profile, values: Mapping[str, Value]) -> tuple[list[str], list[str]]:
    """The shutdowns, and the warnings."""
    shutdowns, warnings = [], []
    for group in profile.alarms:
        for address, alarms in group.places.items():
            register = values.get(alarm_point(address))
            for bit, name in alarms if register else ():
                level = int(register or 0) >> bit & 2**group.width - 1
                if level in group.shutdown:
                    shutdowns.append(name)
                elif level in group.warning:
                    warnings.append(name)
    return shutdowns, warnings
