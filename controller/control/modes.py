"""The controller's mode, as a transition table."""

from enum import StrEnum

from controller.control.snapshot import Snapshot

START_GRACE_S = 5.0
RECOVERY_S = 10.0


class Mode(StrEnum):
    STARTING = "starting"  # listens and arms the inverters' droop; moves no power
    NORMAL = "normal"
    DEGRADED = "degraded"  # runs the strategy on the devices that are left
    SAFE = "safe"  # the balance of power is unknown: holds the site's safe state


class View(StrEnum):
    """How much of the plant the snapshot shows."""

    WHOLE = "whole"
    PARTIAL = "partial"
    BLIND = "blind"


# (mode, view): the next mode, and how long the present one must have lasted first.
TRANSITIONS: dict[tuple[Mode, View], tuple[Mode, float]] = {
    (Mode.STARTING, View.WHOLE): (Mode.NORMAL, 0.0),
    (Mode.STARTING, View.PARTIAL): (Mode.DEGRADED, START_GRACE_S),
    (Mode.STARTING, View.BLIND): (Mode.SAFE, START_GRACE_S),
    (Mode.NORMAL, View.PARTIAL): (Mode.DEGRADED, 0.0),
    (Mode.NORMAL, View.BLIND): (Mode.SAFE, 0.0),
    (Mode.DEGRADED, View.WHOLE): (Mode.NORMAL, RECOVERY_S),
    (Mode.DEGRADED, View.BLIND): (Mode.SAFE, 0.0),
    (Mode.SAFE, View.WHOLE): (Mode.NORMAL, RECOVERY_S),
    (Mode.SAFE, View.PARTIAL): (Mode.DEGRADED, RECOVERY_S),
}


def next_mode(mode: Mode, lasted_s: float, snapshot: Snapshot) -> Mode:
    view = View.BLIND if snapshot.load_kw is None else View.PARTIAL if snapshot.missing else View.WHOLE
    target, after_s = TRANSITIONS.get((mode, view), (mode, 0.0))
    return target if lasted_s >= after_s else mode
