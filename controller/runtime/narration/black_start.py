"""How a black start stands."""

from controller.control.switching.records import Stage
from controller.runtime.cycle import Cycle

_STAGES = {
    Stage.PROVING: "making sure that the bus is dead",
    Stage.AWAITING_CONSENT: "the bus is dead; once nobody is working on it, give the order to black-start",
    Stage.OPENING_FEEDERS: "opening the feeders, so that the bus is made live with no load",
    Stage.BY_BATTERY: "the battery is making the bus live",
    Stage.BY_GENSET: "a genset is starting, to make the bus live",
    Stage.RESTORING: "the bus is live; the feeders are closed one by one, and then wind and PV come back",
}


def stage_of(cycle: Cycle) -> Stage:
    """A controller that only watches makes no black start."""
    black_start = cycle.decision.memory.black_start
    return black_start.stage if black_start and not cycle.snapshot.is_shadow else Stage.NONE


def stage_text(stage: Stage) -> str:
    return _STAGES.get(stage, "over")
