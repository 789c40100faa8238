"""What can go wrong between us and a device."""


class DeviceError(Exception):
    """The device did not do what was asked. The message says why, in words for a log."""


class RefusedError(DeviceError):
    """The device answered that it has no such register, function or value. The link itself works."""
