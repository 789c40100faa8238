"""Why the gensets are all off or are not, what the feeders do, and how a black start stands."""

from collections.abc import Iterator

from controller.control.diesel_off.records import Why
from controller.control.snapshot import Engine
from controller.control.switching.records import FeederState, FeederTrack, FeederWhy, Stage
from controller.runtime.cycle import Cycle
from controller.runtime.measured import flows_of, soc_of
from controller.runtime.narration.black_start import stage_of, stage_text
from controller.runtime.narration.diesel_off import diesel_off_text
from controller.runtime.narration.gensets import Line
from controller.runtime.narration.settled import Settled
from controller.site.model import Site
from controller.wording import percent, power

# How long a new reason for running a genset must last to be worth a line.
BLOCKER_S = 300.0

_FEEDER_WHY = {
    FeederWhy.AS_FOUND: "as it was found",
    FeederWhy.OVERLOAD: "the load was above all that was online",
    FeederWhy.RUNNING_DOWN: "the battery would have been empty before a genset came",
    FeederWhy.BLACK_START: "for the black start",
    FeederWhy.RESERVE_BACK: "there is reserve for its load",
    FeederWhy.BY_OTHERS: "its protection or a person opened it",
    FeederWhy.FAILED: "it did not do as it was told",
}


def feeder_text(track: FeederTrack) -> str:
    cause = _FEEDER_WHY.get(track.why, track.why)
    if track.state is FeederState.SHED:
        return f"{cause}; it is closed again once there is reserve for it"
    return f"{cause}; the controller will not close it" if track.state is FeederState.LEFT_OPEN else cause


def are_gensets_off(cycle: Cycle) -> bool:
    """With the bus live."""
    snapshot = cycle.snapshot
    is_off = all(genset and genset.engine is not Engine.ONLINE for genset in snapshot.gensets)
    return is_off and cycle.decision.diesel_off is not None and not snapshot.is_dead


class IslandStory:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._diesel_off = Settled(None, BLOCKER_S, site.control.cycle_s)
        self._stage = Stage.NONE
        self._states: dict[str, FeederState] = {}

    def lines(self, cycle: Cycle) -> Iterator[Line]:
        if (stage := stage_of(cycle)) is not self._stage:
            self._stage = stage
            yield "island.black_start", "", f"black start: {stage_text(stage)}"
        if self._site.feeders:
            yield from self._feeders(cycle)
        if cycle.decision.diesel_off:
            yield from self._gensets(cycle)

    def _feeders(self, cycle: Cycle) -> Iterator[Line]:
        """An opening is told by its alarm."""
        for name, track in zip(self._site.feeders, cycle.decision.memory.feeders, strict=False):
            if track is not None:
                was, self._states[name] = self._states.get(name, track.state), track.state
                if track.state is FeederState.CLOSED and was is not FeederState.CLOSED:
                    cause = "by hand" if was is FeederState.LEFT_OPEN else feeder_text(track)
                    yield "feeder.closed", name, f"feeder {name} is closed: {cause}"

    def _gensets(self, cycle: Cycle) -> Iterator[Line]:
        site, found, now_s = self._site, cycle.decision.diesel_off, cycle.snapshot.monotonic_s
        assert found is not None
        if found.why is Why.OFF and are_gensets_off(cycle):
            if self._diesel_off.changed("off", now_s, at_once=True):
                flows = flows_of(site, cycle.snapshot)
                renewable_kw = (flows["wind_available_kw"] or 0.0) + (flows["pv_available_kw"] or 0.0)
                figures = f"load {power(flows['load_kw'])}, renewables {power(renewable_kw)}"
                text = f"the battery holds the island at {percent(soc_of(cycle.snapshot))}"
                yield "island.diesel_off", "", f"every genset is off: {text} ({figures})"
        # A start or a stop has a line of its own, and a unit's least running time is no news.
        elif found.why in (Why.OFF, Why.MIN_UP) or are_gensets_off(cycle):
            self._diesel_off.changed(None, now_s, at_once=True)
        elif self._diesel_off.changed(found[:2], now_s):
            yield "island.diesel_off", "", diesel_off_text(cycle)
