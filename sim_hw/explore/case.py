"""One run of the search, before it is judged."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from controller.site.model import Site
from controller.site.reader import changed
from controller.site.wiring import wiring
from sim_hw.devices.hardware import with_devices
from sim_hw.explore.subject import Subject
from sim_hw.hil.runner import Rig, Trial
from sim_hw.hil.scenario import Expectation, Scenario, TimedEvent, Weather

# By then the controller has heard its devices, made a plan and moved the plant to it.
SETTLED_S = 10.0


@dataclass(frozen=True)
class Case:
    subject: Subject
    seed: int
    settings: dict[str, Any]  # drawn changes to the site file
    start: dict[str, float]
    prices: list[float] = field(default_factory=list)
    lead_in: tuple[TimedEvent, ...] = ()  # slow weather that brings the plant to its operating point
    events: tuple[TimedEvent, ...] = ()  # blows and faults, in the order of their times
    tags: tuple[str, ...] = ()  # what was drawn, in words

    @cached_property
    def site(self) -> Site:
        return with_devices(changed(self.subject.site, self.settings))

    @cached_property
    def lacking(self) -> list[str]:
        """Inverters that may have no droop or watchdog at all, so that the controller rightly says so."""
        simulation = self.site.simulation
        return [
            wire.name
            for wire in wiring(self.site)
            if wire.config.role == "inverter"
            and (
                (self.site.kind == "island" and not {"droop_enabled", "forming"} & {*wire.profile.points})
                or wire.name in simulation.sunspec_models
                or wire.name in simulation.unimplemented
            )
        ]

    @property
    def blows(self) -> list[TimedEvent]:
        return [event for event in self.events if is_blow(event)]

    @property
    def faults(self) -> list[TimedEvent]:
        return [event for event in self.events if not is_blow(event)]

    def scenario(
        self, duration_s: float, expect: Sequence[Expectation] = (), description: str = ""
    ) -> Scenario:
        events = sorted([*self.lead_in, *self.events], key=lambda event: event.at_s)
        return Scenario(
            format=1,
            description=description,
            site=self.subject.name,
            duration_s=float(math.ceil(duration_s)),
            set={**self.subject.settings, **self.settings},
            hourly_prices=self.prices,
            start=Weather(**self.start),
            event=[event for event in events if event.at_s < duration_s],
            expect=list(expect) or [Expectation(quantity="unserved_kw", max=0)],
        )

    def trial(self, duration_s: float, expect: Sequence[Expectation] = (), lean: bool = True) -> Trial:
        return Trial(self.subject.name, self.scenario(duration_s, expect), self.site, Rig(lean=lean))


def is_blow(event: TimedEvent) -> bool:
    """A blow upsets the balance of power. A fault upsets what the controller sees or can do."""
    return event.do in (None, "trip")


def end_of(event: TimedEvent) -> float:
    return event.at_s + event.over_s + (event.for_s or 0.0)
