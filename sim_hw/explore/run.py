"""A case played once, and what can be found wrong with it."""

from typing import NamedTuple

from sim_hw.explore.case import Case
from sim_hw.explore.watch import Watch
from sim_hw.hil.judge import Record
from sim_hw.hil.runner import play
from sim_hw.hil.scenario import Expectation


class Run(NamedTuple):
    case: Case
    watch: Watch
    record: Record

    @property
    def end_s(self) -> float:
        return float(self.record.columns["time_s"][-1])


class Failure(NamedTuple):
    property: str
    kind: str  # a few words that failures with one cause tend to share
    detail: str
    expect: list[Expectation]  # what a scenario must ask for to fail in the same way
    duration_s: float
    twin: Run | None = None  # the one that fared better


def run_case(case: Case, until_s: float | None = None) -> Run:
    watch = Watch(case, until_s)
    return Run(case, watch, play(case.trial(watch.duration_s), watch))
