"""What an island with feeders or a grid-forming battery adds before and after each decision."""

import math

from controller.control.decision import Decision, SourceCommand
from controller.control.diesel_off import limit_test
from controller.control.memory import ON_BUS, Memory
from controller.control.reasons import Reason
from controller.control.situation import Situation
from controller.control.snapshot import Snapshot
from controller.control.switching import black_start, feeders
from controller.control.switching.records import Stage

# With no meter, the load's reactive power shows only while no genset carries part of it.
REMEMBERED_S = 3600.0


def reactive_kvar(memory: Memory, snapshot: Snapshot) -> float:
    if memory.alone_kvar is None or snapshot.monotonic_s - memory.alone_kvar[1] > REMEMBERED_S:
        return snapshot.reactive_kvar
    return max(snapshot.reactive_kvar, memory.alone_kvar[0])


def before(now: Situation) -> Situation:
    """Follow the breakers, the black start and the parks' tests, and let the rules see what they call for."""
    site, snapshot, memory = now.site, now.snapshot, now.memory
    if snapshot.feeders:
        memory = memory._replace(feeders=feeders.followed(site, memory.feeders, snapshot))
        snapshot = snapshot._replace(shed_kw=snapshot.shed_kw + feeders.awaited_kw(site, memory.feeders))
    if site.may_stop_all:
        memory = memory._replace(limit_tests=limit_test.tested(site, memory.limit_tests, snapshot))
        if snapshot.reactive_kvar and not any(track and track.phase in ON_BUS for track in memory.tracks):
            memory = memory._replace(alone_kvar=(snapshot.reactive_kvar, snapshot.monotonic_s))
    now = now._replace(memory=memory, snapshot=snapshot)
    if snapshot.is_dead or memory.black_start:
        now = now._replace(memory=memory._replace(black_start=black_start.advanced(now)))
    if now.memory.black_start:
        return now._replace(conditions=now.conditions._replace(wind_kw=0.0, pv_kw=0.0), caps_kw=(0.0, 0.0))
    if any(test.cap_kw is not None for test in memory.limit_tests):
        wind_kw, pv_kw = (math.inf if test.cap_kw is None else test.cap_kw for test in memory.limit_tests)
        return now._replace(caps_kw=(wind_kw, pv_kw))
    return now


def after(now: Situation, decision: Decision) -> Decision:
    start, concerns = decision.memory.black_start, black_start.concerns(now)
    if now.caps_kw is not None:
        reason = Reason.BLACK_START if start else Reason.TEST_LIMIT
        wind, pv = (
            _capped(park, cap_kw, reason)
            for park, cap_kw in zip((decision.wind, decision.pv), now.caps_kw, strict=True)
        )
        decision = decision._replace(
            wind=wind, pv=pv, energise=bool(start and start.stage is Stage.BY_BATTERY)
        )
    if now.snapshot.is_dead and not black_start.has_consent(now):
        # A watchdog would close its genset onto lines that people may be working on.
        decision = decision._replace(laid_up=tuple(range(len(now.site.units))))
    if now.snapshot.feeders:
        tracks = feeders.steered(now._replace(memory=decision.memory))
        concerns += feeders.concerns(now, tracks)
        decision = decision._replace(
            memory=decision.memory._replace(feeders=tracks), feeders=feeders.commands(tracks, now.snapshot)
        )
    return decision._replace(concerns=(*decision.concerns, *concerns)) if concerns else decision


def _capped(park: SourceCommand | None, cap_kw: float, reason: Reason) -> SourceCommand | None:
    return park._replace(reason=reason) if park and park.limit_kw >= cap_kw else park
