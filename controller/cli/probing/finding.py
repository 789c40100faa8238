"""What is learnt of one device."""

from dataclasses import asdict, dataclass, field
from typing import Any

from drivers.device import Device
from drivers.points import Value
from drivers.roles import IDENTITY, NEEDED_POINTS

_HEADLINE = (*IDENTITY, "power_kw", "frequency_hz", "soc")


@dataclass
class Member:
    """One of several devices in a SunSpec unit."""

    number: int
    name: str
    models: list[int]
    power_kw: Value
    is_read: bool


@dataclass
class Finding:
    address: str
    unit: int
    profile: str | None = None
    models: list[int] = field(default_factory=list)
    state: Value = None
    points: dict[str, Value] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)  # why it could not do its job on a site
    error: str | None = None  # why it could not be read
    sunspec_devices: list[Member] = field(default_factory=list)
    site_keys: dict[str, str | int] = field(default_factory=dict)  # that it needs, and was not given
    notes: list[str] = field(default_factory=list)  # quirks that need nothing done

    @property
    def title(self) -> str:
        return " ".join(str(self.points[name]) for name in IDENTITY if self.points.get(name))

    def as_json(self) -> dict[str, Any]:
        return {name: self.points.get(name) for name in _HEADLINE} | asdict(self)

    def note(self, device: Device) -> None:
        """Take in a device that has just been read."""
        self.models = [model.number for model in device.models]
        values = device.values | dict(zip(IDENTITY, device.identity, strict=True))
        self.points = {
            name: rounded(values.get(name))
            for name in device.profile.points
            if device.reads_back(name) or not device.has(name)
        }
        self.state = self.points.get("state")
        self.problems = [
            f"gives no {' or '.join(group)}, which the role {device.profile.role!r} needs"
            for group in NEEDED_POINTS[device.profile.role]
            if not any(map(device.has, group))
        ]
        if device.choice.doubt:
            self.problems.append(device.choice.doubt)
        if device.link.echoes:
            self.notes.append("is on a line that echoes each request; the echo is passed over")
        if device.link.hangs_up:
            self.notes.append("closes the connection after each reply, so each request opens a new one")


def rounded(value: Value) -> Value:
    """Without the noise of scaling and of single precision."""
    return round(value, 4) + 0.0 if isinstance(value, float) else value
