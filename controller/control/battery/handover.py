"""Hands power between the battery and the devices that are slower than it."""

from controller.control.decision import SourceCommand
from controller.control.renewables.curtailment import coming_kw
from controller.control.situation import Situation
from controller.control.timers import has_lasted
from controller.site.droop import shedding_hz

# Of the parks' rating. Less is noise.
NOTICEABLE_SHARE = 0.003
# The gensets get this long to bring frequency back, and an overload relay waits longer still.
REBASE_AFTER_S = 4.0
REBASE_EVERY_S = 1.9
# A rebase widens the dead band, and no inverter need take one wider than a hertz.
REBASE_WITHIN_HZ = 0.9
# The part of the way to load shedding that makes it worth doing.
REBASE_SHARE = 0.35
# Of the gensets' rating: the load that they take in one blow without a deep dip.
BLOW_SHARE = 0.15


def eased_kw(now: Situation, battery_kw: float) -> float:
    """What is held back of a set-point whose rebase would throw a high frequency into a dip."""
    bank, frequency = now.bank, now.memory.frequency
    if not (frequency.is_held and frequency.side > 0):
        return 0.0
    return max(0.0, min(bank.power_kw - BLOW_SHARE * now.fleet.max_kw, bank.discharge_kw) - battery_kw)


def stand_in_kw(
    now: Situation, battery_kw: float, wind: SourceCommand | None, pv: SourceCommand | None
) -> float:
    """What the battery adds to its power while a park is on the way to its limit, and nothing else can."""
    site, bank = now.site, now.bank
    soon_kw, settled_kw = coming_kw(now, wind, pv)
    lag_kw = soon_kw - settled_kw
    if not lag_kw or abs(lag_kw) <= NOTICEABLE_SHARE * sum(
        [park.rated_kw for park in (site.wind, site.pv) if park]
    ):
        return 0.0
    left_kw = now.conditions.load_kw - settled_kw - battery_kw
    if lag_kw > 0:
        room_kw = max(0.0, left_kw + now.export_limit_kw - now.fleet.min_kw)
        return -max(0.0, min(lag_kw - room_kw, bank.charge_kw + battery_kw))
    if site.grid:
        return 0.0
    return max(0.0, min(-lag_kw - max(0.0, now.most_genset_kw - left_kw), bank.discharge_kw - battery_kw))


def needs_rebase(now: Situation, battery_kw: float) -> bool:
    """Whether inverters that hold their old power must be made to take the set-point.

    It is the last resort, for when the gensets cannot bring frequency back to where the inverters listen.
    """
    site, frequency, now_s = now.site, now.memory.frequency, now.snapshot.monotonic_s
    if not (frequency.is_held and site.control.droop_rebase and site.battery):
        return False
    if frequency.rebased_s is not None and now_s - frequency.rebased_s < REBASE_EVERY_S:
        return False
    error_hz = abs((now.snapshot.frequency_hz or 0.0) - site.frequency_hz)
    if error_hz > REBASE_WITHIN_HZ:
        return False
    is_strained = error_hz > REBASE_SHARE * shedding_hz(site) or has_lasted(
        frequency.overloaded_since_s, REBASE_AFTER_S - 1, now_s
    )
    would_help = frequency.side * (now.bank.centre_kw - battery_kw) > 0.01 * site.battery.power_kw
    # For that moment there is no droop, so the set-point must do at least what the droop is doing.
    would_help &= frequency.side * (battery_kw - now.bank.power_kw) < now.pace_kw
    return is_strained and would_help and has_lasted(frequency.off_since_s, REBASE_AFTER_S, now_s)
