"""In shadow mode: what the gensets do in other hands, and what the controller would have done."""

from collections.abc import Iterator

from controller.control.memory import COMING, LEAVING
from controller.control.snapshot import Engine
from controller.runtime.cycle import Cycle
from controller.runtime.narration.gensets import Line, why_start, why_stop
from controller.runtime.narration.settled import Settled
from controller.site.model import Site

WISH_S = 10.0


class ShadowStory:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._engines: dict[str, Engine] = {}
        self._wishes = [Settled(None, WISH_S, site.control.cycle_s) for _ in site.units]

    def lines(self, cycle: Cycle) -> Iterator[Line]:
        site, snapshot = self._site, cycle.snapshot
        units = zip(site.units, snapshot.gensets, cycle.decision.memory.tracks, self._wishes, strict=True)
        for unit, genset, track, told in units:
            if genset is None or track is None:
                continue
            name, engine = unit.name, genset.engine
            was, self._engines[name] = self._engines.get(name, engine), engine
            if move := _move(was, engine):
                yield move[0], name, f"{name} {move[1]}"
            would_start = track.phase in COMING and engine is Engine.STOPPED
            wish = "start" if would_start else "stop" if track.phase in LEAVING else None
            if told.changed(wish, snapshot.monotonic_s) and wish:
                cause = (why_start if would_start else why_stop)(site, cycle, track)
                yield "genset.start" if would_start else "genset.stop", name, f"would {wish} {name}: {cause}"


def _move(was: Engine, engine: Engine) -> tuple[str, str] | None:
    if engine is was:
        return None
    if engine is Engine.ONLINE:
        return "genset.online", "is online"
    if engine is Engine.STOPPED:
        return "genset.stopped", "has stopped"
    if was is Engine.ONLINE:
        return "genset.stop", "has left the bus"
    return (
        ("genset.start", "was started by hand, or by its own controller") if was is Engine.STOPPED else None
    )
