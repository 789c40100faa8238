"""Follows a genset that someone else runs, as in shadow mode."""

from controller.control.gensets.sequencing import RUN_ON_S, observe
from controller.control.memory import ON_BUS, Phase, Track
from controller.control.reasons import Reason
from controller.control.snapshot import Engine, Genset
from controller.site.gensets import Unit
from controller.site.model import Site


def as_seen(site: Site, unit: Unit, track: Track | None, genset: Genset, now_s: float) -> Track:
    """Our last wish went nowhere, so it is forgotten: no start fails, and an orderly stop is no trip."""
    found = observe(site, unit, None, genset, now_s)._replace(awaits_reset=not genset.ready)
    if track is None:
        return found
    was_online, is_online = track.phase in ON_BUS, genset.engine is Engine.ONLINE
    found = found._replace(switched_s=track.switched_s if was_online == is_online else now_s)
    if is_online or genset.engine is Engine.STARTING:
        return found
    if not genset.ready and (track.reason is Reason.TRIPPED or (was_online and not track.awaits_reset)):
        found = found._replace(reason=Reason.TRIPPED)
    if genset.engine is Engine.RUNNING and now_s - found.switched_s < unit.spec.cool_down_s + RUN_ON_S:
        found = found._replace(phase=Phase.COOLING)
    return found
