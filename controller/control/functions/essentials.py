"""The functions that come before every strategy's own. Those that protect the plant outrank an order."""

from controller.control.battery.fading import fade_s, fading_kw
from controller.control.decision import Capacity, Claim
from controller.control.functions.good_neighbour import respect_frequency, smooth_export
from controller.control.functions.hold_down_reserve import hold_down_reserve
from controller.control.gensets.loading import shedding_kw
from controller.control.gensets.sequencing import transferred
from controller.control.memory import Phase
from controller.control.reasons import Reason
from controller.control.reserve import TOLERANCE_KW
from controller.control.situation import Situation
from controller.control.switching.feeders import waiting


def keep_import_limit(now: Situation, free: Capacity) -> Claim | None:
    """Carry the site's own load where the connection may not."""
    grid = now.site.grid
    over_kw = now.conditions.net_kw - grid.import_limit_kw if grid and grid.peak_load_kw else 0.0
    return Claim(Reason.IMPORT_LIMIT, over_kw) if over_kw > 0 else None


def cover_shortfall(now: Situation, free: Capacity) -> Claim | None:
    """Carry the load that the online gensets cannot, and hand it over as a new one takes load."""
    site = now.site
    if (power_kw := shedding_kw(now)) is not None:
        return Claim(Reason.COVER_SHORTFALL, power_kw, leave_discharge_kw=0.0)
    short_kw = least_kw = now.conditions.net_kw - now.most_genset_kw
    for unit, track in zip(site.units, now.memory.tracks, strict=True):
        if track is not None and track.phase is Phase.LOADING:
            short_kw += unit.curve.max_kw * (1 - transferred(site, unit, track, now.snapshot.monotonic_s))
    if site.is_forming and site.battery and now.bank.soc is not None:
        # After a failed start it may be nearly spent, and must not run out in the middle of the hand-over.
        short_kw = max(least_kw, min(short_kw, fading_kw(site, now.bank.soc - site.battery.soc_min)))
    return Claim(Reason.COVER_SHORTFALL, short_kw) if short_kw > 0 else None


def absorb_excess(now: Situation, free: Capacity) -> Claim | None:
    """Take the excess that would be left with all wind and PV curtailed."""
    excess_kw = now.fleet.min_kw + now.least_parks_kw - now.export_limit_kw - now.conditions.load_kw
    if excess_kw <= 0:
        return None
    return Claim(Reason.EXPORT_LIMIT if now.site.grid else Reason.MINIMUM_LOAD, -excess_kw)


def fade_at_the_ends(now: Situation, free: Capacity) -> Claim | None:
    """Near full and near empty, leave only the power that can still be faded out."""
    site, soc = now.site, now.bank.soc
    if site.battery is None or soc is None or not fade_s(site):
        return None
    working = 1 - now.snapshot.modules.count(None) / site.battery.modules
    charge_kw = working * fading_kw(site, site.battery.soc_max - soc) + min(0.0, free.power_kw)
    discharge_kw = working * fading_kw(site, soc - site.battery.soc_min) - max(0.0, free.power_kw)
    if charge_kw >= free.charge_kw - TOLERANCE_KW and discharge_kw >= free.discharge_kw - TOLERANCE_KW:
        return None
    return Claim(Reason.FADE, leave_charge_kw=charge_kw, leave_discharge_kw=discharge_kw)


def stay_clear_of_unseen(now: Situation, free: Capacity) -> Claim | None:
    """At a grid site, do not trade beside a park whose output we cannot limit."""
    site, snapshot = now.site, now.snapshot
    if (site.wind and not snapshot.wind) or (site.pv and not snapshot.pv):
        return Claim(Reason.SAFE_STATE, leave_charge_kw=max(0.0, now.surplus_kw), leave_discharge_kw=0.0)
    return None


def serve_load_first(now: Situation, free: Capacity) -> Claim | None:
    """While load is shed, the gensets' headroom is for bringing it back and not for charging.

    Feeders of ours come back only when we say so, and their cold load may need the battery's help.
    """
    if now.snapshot.shed_kw <= 0 or waiting(now.memory.feeders):
        return None
    return Claim(Reason.HOLD_RESERVE, leave_charge_kw=max(0.0, now.surplus_kw + free.power_kw))


def move_gently(now: Situation, free: Capacity) -> Claim | None:
    """On an island, move no faster than the governors can follow. Charging may always stop at once."""
    site, frequency = now.site, now.memory.frequency
    if site.battery is None:
        return None
    pace_kw = now.pace_kw / min(1.0, site.control.cycle_s)
    if pace_kw >= site.battery.power_kw:
        return None
    present_kw = now.bank.centre_kw if frequency.is_held else now.bank.power_kw
    lowest_kw, highest_kw = present_kw - pace_kw, max(0.0, present_kw) + pace_kw
    # While frequency is off, the gensets must not be moved the wrong way for power that may never come.
    if frequency.side < 0:
        lowest_kw = present_kw if frequency.is_held else max(lowest_kw, min(0.0, present_kw))
        highest_kw = max(0.0, present_kw)
    elif frequency.side > 0 and frequency.is_held:
        lowest_kw = present_kw
    # A move that keeps the gensets within their ramp limit spares the governors, however fast it is.
    if not frequency.is_held:
        highest_kw = max(highest_kw, now.conditions.net_kw - max(now.band.high_kw, now.fleet.min_kw))
    if not frequency.is_held and now.band.low_kw > now.fleet.min_kw:
        lowest_kw = min(lowest_kw, now.conditions.net_kw - now.band.low_kw)
    power_kw = max(0.0, lowest_kw - free.power_kw) if lowest_kw > 0 else 0.0
    return Claim(
        Reason.MOVE_GENTLY,
        power_kw,
        leave_charge_kw=min(0.0, free.power_kw) - lowest_kw,
        leave_discharge_kw=highest_kw - max(0.0, free.power_kw) - power_kw,
    )


def obey_hold(now: Situation, free: Capacity) -> Claim | None:
    """Keep the battery idle on an operator's order."""
    if not now.snapshot.orders.hold_battery:
        return None
    return Claim(Reason.ORDER, leave_charge_kw=0.0, leave_discharge_kw=0.0)


ESSENTIALS = {
    "grid": (
        keep_import_limit,
        absorb_excess,
        fade_at_the_ends,
        stay_clear_of_unseen,
        obey_hold,
        respect_frequency,
        smooth_export,
    ),
    "island": (
        cover_shortfall,
        absorb_excess,
        fade_at_the_ends,
        serve_load_first,
        hold_down_reserve,
        move_gently,
        obey_hold,
    ),
}
