"""What can go wrong between us and a device."""


class DeviceError(Exception):
    """The device did not do what was asked. The message says why, in words for a log."""


class RefusedError(DeviceError):
    """The device answered with a Modbus exception, so the link itself works."""
