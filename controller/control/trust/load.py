"""The load that the believed devices must serve, and the power that comes from beyond them."""

from statistics import median
from typing import NamedTuple

from controller.control.snapshot import Engine, Snapshot
from controller.control.timers import extremes
from controller.control.trust.meter import NOTICEABLE_SHARE, MeterView
from controller.site.model import Site


class Sums(NamedTuple):
    now_kw: float  # of the devices that are believed
    last_kw: float | None  # of all devices a cycle ago, if all were believed then
    unknown: tuple[str, ...]  # the others
    have_tripped: bool  # each of those says that it has stopped
    lost_kw: float = 0.0  # the most that the turbines and PV inverters among them may be giving


def load_and_unseen_kw(
    site: Site, snapshot: Snapshot, sums: Sums, meter: MeterView | None
) -> tuple[float | None, float]:
    """As `Snapshot` has them. The load is None where there is no telling."""
    metered_kw, unseen_kw = (meter.leaving_kw, meter.trust.unseen_kw) if meter else (None, 0.0)
    if site.grid and meter and metered_kw is not None and (own := meter.trust.own_load):
        if site.grid.peak_load_kw:
            return own.kw, 0.0
        if sums.unknown:  # what they give shows as a load below zero
            return min(0.0, own.kw or 0.0), 0.0
    if not sums.unknown:
        if site.grid:
            return 0.0 - unseen_kw, 0.0
        return (sums.now_kw, 0.0) if metered_kw is None else _agreed_kw(site, snapshot, sums, metered_kw)
    if site.units and sums.have_tripped and sums.last_kw is not None:
        return sums.last_kw, 0.0  # the others may have been read just before they felt it
    if site.is_forming and sums.have_tripped and metered_kw is not None:
        # The others took its power in that instant, so what the meter missed then must not fade slowly.
        unseen_kw = min(unseen_kw, max(0.0, metered_kw - sums.now_kw))
    gensets = snapshot.gensets
    if None in gensets and not any(genset and genset.engine is Engine.ONLINE for genset in gensets):
        return None, 0.0 if metered_kw is None else unseen_kw
    if meter is None or metered_kw is None:
        if None in gensets or (site.wind and not snapshot.wind) or (site.pv and not snapshot.pv):
            return None, 0.0
        # An inverter that cannot say what it gives may discharge in full.
        unseen_kw += sums.lost_kw
        module_kw = site.battery.module_kw if site.battery else 0.0
        unseen_kw += sum(
            [module_kw if d.power_kw is None else max(0.0, d.power_kw) for d in snapshot.doubted]
        )
    if site.grid:
        return 0.0 - unseen_kw, 0.0
    return sums.now_kw + (_strain_kw(site, sums, meter) if meter else 0.0), unseen_kw


def _agreed_kw(site: Site, snapshot: Snapshot, sums: Sums, metered_kw: float) -> tuple[float, float]:
    """Devices are read at slightly different times, so in a trip their sum can be far off for one cycle.

    A jump is therefore believed only when the meter, the frequency or the next cycle confirms it.
    """
    last_kw = sums.now_kw if sums.last_kw is None else sums.last_kw
    error_hz = (snapshot.frequency_hz or site.frequency_hz) - site.frequency_hz
    is_confirmed = abs(error_hz) > site.control.droop_deadband_hz and error_hz * (sums.now_kw - last_kw) < 0
    load_kw = sums.now_kw if is_confirmed else median((sums.now_kw, last_kw, metered_kw))
    return load_kw, metered_kw - load_kw if metered_kw - load_kw > NOTICEABLE_SHARE * site.plant_kw else 0.0


def _strain_kw(site: Site, sums: Sums, meter: MeterView) -> float:
    """What an unknown genset is left with beyond its rating, or below zero. The others must take that on."""
    roles = [(site.devices[name].role, site.ratings_kw[name]) for name in sums.unknown]
    ready_at_s = meter.trust.comparable_at_s
    if meter.leaving_kw is None or meter.trust.still_since_s is not None or "genset" not in dict(roles):
        return 0.0
    if ready_at_s is not None and min([each.good_at_s for each in meter.trust.devices]) < ready_at_s:
        return 0.0
    least_kw, most_kw = extremes(meter.trust.sums)
    can_give_kw = sum([kw for role, kw in roles if role != "dump"])
    can_take_kw = sum([kw for role, kw in roles if role in ("inverter", "dump")])
    return max(0.0, meter.leaving_kw - most_kw - can_give_kw) + min(
        0.0, meter.leaving_kw - least_kw + can_take_kw
    )
