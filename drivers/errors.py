"""What can go wrong between us and a device."""


class DeviceError(Exception):
    """The device did not do what was asked. The message says why, in words for a log."""


class RefusedError(DeviceError):
    """The device answered that it has no such register, function or value. The link itself works."""


class BusyError(DeviceError):
    """The device or its gateway cannot serve the request just now. That says nothing about its registers."""


class SilenceError(DeviceError):
    """No valid reply came in time."""

    def __init__(self, message: str, heard: bytes = b"", sent: bytes = b"") -> None:
        super().__init__(message)
        self.heard, self.sent = heard, sent


class HungUpError(DeviceError):
    """The peer closed a connection that had worked. A new one may work as well."""
