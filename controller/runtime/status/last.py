"""The status of a controller that may have stopped."""

from pathlib import Path

from controller.errors import InputError
from controller.runtime.local_socket.client import CutOffError, UnreachableError, fetch_status
from controller.runtime.status_document import Status, completed


def last_status(folder: Path) -> Status:
    """Live if a controller answers, and otherwise as of its last recorded cycle."""
    try:
        return completed(fetch_status(folder))
    except UnreachableError as unreachable:
        if isinstance(unreachable, CutOffError) or isinstance(unreachable.__context__, PermissionError):
            raise
        try:
            return _recorded_status(folder)
        except InputError as error:
            raise InputError(f"{unreachable}\n{error}") from None


def _recorded_status(folder: Path) -> Status:
    # Asking a live controller needs none of these.
    from controller.runtime.history.playback import Playback
    from controller.runtime.history.reader import open_history
    from controller.runtime.operator.alarms import Alarms
    from controller.runtime.operator.causes import Causes
    from controller.runtime.operator.clock import Clock
    from controller.runtime.operator.orders import OrderBook
    from controller.runtime.operator.saving import SavedAlarmsAndOrders
    from controller.runtime.status.builder import status_of

    with open_history(folder) as history:
        recording, cycle = Playback(history).last()
    clock = Clock(lambda: cycle.snapshot.utc_s, lambda: 0.0)
    alarms = Alarms(clock, Causes({}), lambda event: None)
    orders = OrderBook(recording.site, clock, lambda event: None)
    SavedAlarmsAndOrders(folder, alarms, orders).restore(as_owner=False)
    return status_of(recording.site, cycle, recording.shadow, alarms.status(), orders.status())
