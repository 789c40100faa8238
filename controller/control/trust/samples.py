"""What the judging starts from, and what it concludes."""

from enum import StrEnum
from typing import NamedTuple

from drivers.readings import Reading


class Sample(NamedTuple):
    """The last that was heard from a device."""

    reading: Reading | None = None
    at_s: float = 0.0
    error: str | None = None  # why the last poll failed
    write_error: str | None = None
    may_be_dark: bool = False  # it has not been heard yet, and is of a kind that leaves the network at night


class Loss(StrEnum):
    """What a doubt takes away."""

    NOTHING = "nothing"
    READING = "reading"  # this one is set aside, and the last good one stands in
    CHARGE = "charge"
    DISCHARGE = "discharge"
    RESERVE = "reserve"
    OBEDIENCE = "obedience"  # what it measures counts, but not that it does as it is told
    EVERYTHING = "everything"


class Verdict(NamedTuple):
    """One doubt about one device. A device with none is believed."""

    name: str
    loss: Loss
    code: str  # of its alarm; empty if it needs none
    detail: str


Fault = tuple[str, str]  # an alarm's code and its detail
