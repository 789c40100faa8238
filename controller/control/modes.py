"""The controller's mode, as a transition table."""

from enum import StrEnum

from controller.control.snapshot import Snapshot

START_GRACE_S = 5.0
ARMING_GRACE_S = 10.0
ARMING_CYCLES = 4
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


def next_mode(mode: Mode, lasted_s: float, seen_s: float, cycle_s: float, snapshot: Snapshot) -> Mode:
    """`seen_s` is the time since the balance of power was last unknown."""
    view = View.BLIND if snapshot.load_kw is None else View.PARTIAL if snapshot.missing else View.WHOLE
    target, after_s = TRANSITIONS.get((mode, view), (mode, 0.0))
    if mode is Mode.STARTING and snapshot.is_arming:
        # Or a genset would start for want of a reserve that is a few offers away.
        after_s = max(ARMING_GRACE_S, min(ARMING_CYCLES * cycle_s, 3 * ARMING_GRACE_S))
    elif mode is Mode.SAFE and view is View.PARTIAL:
        lasted_s = seen_s  # the other devices may be about to come back too
    return target if lasted_s >= after_s else mode
