"""Notices an island's lost load. What is measured then is less than what will come back."""

from typing import NamedTuple

from controller.control.decision import Concern
from controller.control.snapshot import Engine, Snapshot
from controller.control.timers import Recent, extremes, has_lasted, noted, since
from controller.site.model import Site

# Shares of nominal frequency: relays may have shed load below the first, and nothing runs below the second.
DISTURBED_SHARE = 0.99
DARK_SHARE = 0.9
# Load that goes this soon after a trip or a dip in frequency was shed.
AFTERMATH_S = 12.0
BEFORE_S = 3.0
# Shares of the load before, and of the gensets' rating. A smaller fall is ordinary.
LEAST_SHED_SHARE = 0.05
NOTICEABLE_SHARE = 0.01
# Later than this, the load before says little about the demand.
AWAITED_S = 1800.0
# An island that is dark when the controller starts is in a blackout if it stays so for this long.
FOUND_DARK_S = 2.0
# Of its rating. An inverter that shows more is on a live bus.
IDLE_SHARE = 0.02
# And so is a park that shows more than this.
LIVE_PARK_SHARE = 0.1


class Outage(NamedTuple):
    calm: Recent = ()
    before_kw: float | None = None
    disturbed_at_s: float = 0.0
    was_lit: bool = False
    dark_since_s: float | None = None
    shed_kw: float = 0.0


def review(site: Site, outage: Outage, snapshot: Snapshot, tripped: bool) -> tuple[Outage, Snapshot]:
    """After a blackout the demand is unknown, which asks for the safe state."""
    now_s, frequency_hz = snapshot.monotonic_s, snapshot.frequency_hz
    calm, before_kw, disturbed_at_s, was_lit, dark_since_s, shed_kw = outage
    all_off = all(genset and genset.engine is not Engine.ONLINE for genset in snapshot.gensets)
    is_dark = all_off and (frequency_hz or 0.0) < DARK_SHARE * site.frequency_hz
    if site.has_black_start:
        is_dark = _is_dead(site, snapshot, all_off)
        snapshot = snapshot._replace(is_dead=is_dark, load_kw=None if is_dark else snapshot.load_kw)
    was_lit |= any(genset and genset.engine is Engine.ONLINE for genset in snapshot.gensets)
    if (
        tripped
        or is_dark
        or (frequency_hz is not None and frequency_hz < DISTURBED_SHARE * site.frequency_hz)
    ):
        disturbed_at_s = now_s
        if before_kw is None and calm:
            before_kw = extremes(calm)[0]
    if snapshot.load_kw is not None:
        load_kw, calm_s, shed_kw = snapshot.load_kw + snapshot.unseen_kw, now_s - disturbed_at_s, 0.0
        # What an open feeder explains is not the relays' doing. The load is remembered as if all were closed.
        shares = zip(site.feeder_shares, snapshot.feeders, strict=False)
        connected = 1 - sum([share for share, feeder in shares if feeder and not feeder.is_closed])
        if before_kw is not None:
            noticeable_kw = NOTICEABLE_SHARE * sum(unit.spec.max_kw for unit in site.units)
            lost_kw = connected * before_kw - load_kw
            if lost_kw > max(LEAST_SHED_SHARE * before_kw, noticeable_kw) and calm_s < AWAITED_S:
                shed_kw = lost_kw
            elif calm_s > AFTERMATH_S:
                before_kw, calm = None, ()
        if before_kw is None and connected > 1e-6:
            calm = noted(calm, round(load_kw / connected, 3), now_s, BEFORE_S, now_s)
    dark_since_s = since(dark_since_s, is_dark, now_s)
    if is_dark and (was_lit or has_lasted(dark_since_s, FOUND_DARK_S, now_s)):
        snapshot = snapshot._replace(load_kw=None)
    outage = Outage(calm, before_kw, disturbed_at_s, was_lit, dark_since_s, shed_kw)
    return outage, snapshot._replace(shed_kw=shed_kw) if shed_kw else snapshot


def _is_dead(site: Site, snapshot: Snapshot, all_off: bool) -> bool:
    """A bus that is wrongly taken for dead gets no genset without consent, so every witness must agree."""
    idle_kw = IDLE_SHARE * site.battery.module_kw if site.battery else 0.0
    if any(genset and genset.engine is Engine.ONLINE for genset in snapshot.gensets) or any(
        module and abs(module.power_kw) > idle_kw for module in snapshot.modules
    ):
        return False
    parks = zip((site.wind, site.pv), (snapshot.wind, snapshot.pv), strict=True)
    if any(park and source and source.power_kw > LIVE_PARK_SHARE * park.rated_kw for park, source in parks):
        return False
    if snapshot.frequency_hz is not None:
        return snapshot.frequency_hz < DARK_SHARE * site.frequency_hz
    may_form = any(module and not module.has_stopped_forming for module in snapshot.modules) or any(
        each.power_kw is None or abs(each.power_kw) > idle_kw for each in snapshot.doubted
    )
    return all_off and not (site.is_forming and may_form)


def concerns_of(outage: Outage) -> list[Concern]:
    if outage.dark_since_s is not None:
        return [Concern("island.dark", "", "blackout: no genset is on the bus")]
    if outage.shed_kw:
        return [Concern("island.load_shed", "", f"about {outage.shed_kw:,.0f} kW of load has been shed")]
    return []
