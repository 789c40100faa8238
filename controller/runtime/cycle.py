"""One finished cycle, as the log, the status and history hear of it."""

from typing import NamedTuple

from controller.control.commands import Command
from controller.control.decision import Concern, Decision
from controller.control.memory import Memory
from controller.control.plan import Plan
from controller.control.snapshot import Snapshot
from controller.control.trust.assess import Trust
from controller.control.trust.samples import Sample, Verdict


class Cycle(NamedTuple):
    """`assess` gives the snapshot again from `trust` and `samples`, and `step` the decision from the rest."""

    plan: Plan | None
    memory: Memory
    snapshot: Snapshot
    decision: Decision
    sent: dict[str, Command]
    concerns: tuple[Concern, ...]  # the core's and the runtime's
    clock_step_s: float = 0.0  # how far the wall clock jumped since the last cycle
    # Release 0.1.0 recorded none of these.
    trust: Trust | None = None
    samples: dict[str, Sample] | None = None
    verdicts: tuple[Verdict, ...] = ()
