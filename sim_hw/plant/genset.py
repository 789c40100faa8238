"""One genset with its own start and stop logic."""

import math
from dataclasses import dataclass

from controller.control.snapshot import Engine
from controller.site.gensets import GensetKind

SYNCHRONISE_S = 20.0


@dataclass(slots=True)
class SimGenset:
    name: str
    spec: GensetKind
    late_start_s: float
    engine: Engine
    # Commands
    run: bool
    close: bool  # a genset that sequences itself ignores this
    setpoint_kw: float | None = None  # None: share load with the others and hold the frequency
    # State
    power_kw: float = 0.0
    shaft_kw: float = 0.0
    base_kw: float = 0.0
    run_s: float = 0.0
    waited_s: float = 0.0
    warm: bool = False
    strained_s: float = 0.0
    trips: int = 0
    taken_kw: float = 0.0  # of one that takes load in steps
    since_step_s: float = math.inf
    # What a scenario may break
    auto: bool = True
    tripped: bool = False
    failing_starts: float = 0
    breaker_stuck: bool = False
    ignores_stop: bool = False
    run_on_s: float = 0.0

    @property
    def ready(self) -> bool:
        return self.auto and not self.tripped

    @property
    def leaving(self) -> bool:
        """Unloading itself before it opens its breaker."""
        return self.spec.sequenced_by == "genset" and not self.run and self.auto and not self.ignores_stop

    def trip(self) -> None:
        self.trips += not self.tripped
        self.tripped = True
        self.stop()

    def stop(self) -> None:
        self._enter(Engine.STOPPED)

    def switch(self, step_s: float) -> bool:
        """Take the steps of the sequence that are due, each at the nearest time step. True if any was."""
        before = self.engine
        if self.auto and not self.tripped:
            while (engine := self._next(self.waited_s + step_s / 2)) is not self.engine:
                self._enter(engine)
        return self.engine is not before

    def wait(self, step_s: float) -> None:
        if self.engine is not Engine.STOPPED:
            self.run_s += step_s
            self.waited_s = self.waited_s + step_s if self._is_waiting() else 0.0

    def in_steps(self, wanted_kw: float, share: float, apart_s: float, step_s: float) -> float:
        """As much of a load as it has taken by now. It gives load up at once."""
        self.since_step_s += step_s
        if wanted_kw <= self.taken_kw:
            self.taken_kw = wanted_kw
        elif self.since_step_s + step_s / 2 > apart_s:
            self.taken_kw, self.since_step_s = min(wanted_kw, self.taken_kw + share * self.spec.max_kw), 0.0
        return self.taken_kw

    def _is_waiting(self) -> bool:
        if self.engine is Engine.RUNNING:
            return not self.run or self.close or self.spec.sequenced_by == "genset"
        return self.engine is Engine.STARTING or self.leaving

    def _next(self, waited_s: float) -> Engine:
        spec, own = self.spec, self.spec.sequenced_by == "genset"
        run = self.run or (self.ignores_stop and self.engine is not Engine.STOPPED)
        close = run if own else run and (self.close or (self.ignores_stop and self.engine is Engine.ONLINE))
        synchronise_s = min(SYNCHRONISE_S, (spec.start_s - spec.warm_up_s) / 3)
        match self.engine:
            case Engine.STOPPED if run:
                return Engine.STARTING
            case Engine.STARTING if not run:
                self.failing_starts = max(0, self.failing_starts - 1)
                return Engine.STOPPED
            case Engine.STARTING if not self.failing_starts:
                if waited_s > spec.start_s - spec.warm_up_s - synchronise_s + self.late_start_s:
                    return Engine.RUNNING
            case Engine.RUNNING if not run:
                if waited_s > self.run_on_s + (spec.cool_down_s if own else 0.0):
                    return Engine.STOPPED
            case Engine.RUNNING if close and not self.breaker_stuck:
                if waited_s > synchronise_s + (spec.warm_up_s if own and not self.warm else 0.0):
                    return Engine.ONLINE
            case Engine.ONLINE if not close:
                if not own or waited_s > spec.transfer_s:
                    return Engine.RUNNING
        return self.engine

    def _enter(self, engine: Engine) -> None:
        self.warm = engine is Engine.ONLINE or (self.warm and engine is Engine.RUNNING)
        self.engine, self.waited_s, self.strained_s = engine, 0.0, 0.0
        self.power_kw = self.shaft_kw = self.base_kw = self.taken_kw = 0.0
