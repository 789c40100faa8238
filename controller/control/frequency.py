"""What an island's frequency says about the balance of power. It has the last word.

Outside its dead band an inverter may add its droop to the set-point, or, as IEEE 1547 has it, to the power
that it gave before, ignoring set-points until frequency is back. The site file does not say which, so it is
watched for.
"""

from typing import NamedTuple

from controller.control.battery.bank import Bank
from controller.control.snapshot import Engine, Snapshot
from controller.control.timers import has_lasted, since
from controller.site.droop import SOFTEST_SHARE, asked_share, shedding_hz
from controller.site.gensets import GensetKind
from controller.site.model import Site

# A longer cycle sees only a settled plant.
LONGEST_CYCLE_S = 10.0
# An inverter that follows has reached its set-point after this long, to within this share of the ratings.
HELD_AFTER_S = 1.5
HELD_SHARE = 0.03
# What a droop gives lags the frequency that is read with it.
DROOP_ERROR_SHARE = 0.15
RELAY_ERROR_SHARE = 0.005
# An error that outlasts the gensets' response is taken for one in the load as measured.
DRIFT_HZ = 0.05
DRIFT_RESPONSES = 2
MOST_TRIM_SHARE = 0.1
TRIM_PER_S = 2.5  # of the gensets' rating, for an error as large as the nominal frequency
# A droop is too stiff if frequency passes this share of nominal on each side in turn, so often and so soon.
SWING_SHARE = 0.005
SWINGS = 5
SWING_GAP_S = 8.0
LEAST_SWING_GAP_S = 0.9  # or a short cycle would count the ringing after one blow
# A swing as quick as the cycle seems to stand still, but shows as power that feeds the error.
OUT_OF_PHASE_SWINGS = 2
SOFTENED_S = 86400.0
# The part of the way to load shedding beyond which nothing is held back for the gensets' comfort.
SAG_SHARE = 0.3


class Frequency(NamedTuple):
    side: int = 0  # -1 below the dead band, 1 above it
    off_since_s: float | None = None
    is_held: bool = False  # the inverters keep to their old power, and not to their set-points
    overloaded_since_s: float | None = None
    tripping_since_s: float | None = None  # so far overloaded that its relay is counting
    rebased_s: float | None = None
    drift_since_s: float | None = None
    trim_kw: float = 0.0
    swings: int = 0  # signed as the last was
    swung_s: float = 0.0
    droop_share: float | None = None  # softer than the site's, since that one swung
    softened_s: float = 0.0


def watched(
    site: Site, was: Frequency, snapshot: Snapshot, bank: Bank, told_kw: float, elapsed_s: float
) -> Frequency:
    """`told_kw` is the last set-point of the modules in the bank."""
    now_s, frequency_hz = snapshot.monotonic_s, snapshot.frequency_hz
    if not frequency_hz or site.control.cycle_s > LONGEST_CYCLE_S:
        return Frequency(droop_share=was.droop_share, softened_s=was.softened_s)
    error_hz, online = frequency_hz - site.frequency_hz, _online(site, snapshot)
    rated_kw = sum([spec.max_kw for _, spec in online])
    side = (
        (1 if error_hz > 0 else -1) if bank.droop_kw or abs(error_hz) > site.control.droop_deadband_hz else 0
    )
    off_since_s = since(was.off_since_s if side == was.side else None, side != 0, now_s)
    astray_kw = side * (bank.centre_kw - told_kw) - DROOP_ERROR_SHARE * abs(bank.droop_kw)
    is_held = (was.is_held and side == was.side) or (
        has_lasted(off_since_s, HELD_AFTER_S, now_s)
        and astray_kw > HELD_SHARE * min(rated_kw, site.battery.power_kw if site.battery else 0.0)
    )
    is_overloaded = side < 0 and any(kw > spec.max_kw for kw, spec in online)
    is_tripping = any(kw > (spec.overload_share - RELAY_ERROR_SHARE) * spec.max_kw for kw, spec in online)
    drift_since_s, trim_kw = (
        since(was.drift_since_s, abs(error_hz) > DRIFT_HZ and not is_held, now_s),
        was.trim_kw,
    )
    change_kw = -error_hz / site.frequency_hz * TRIM_PER_S * rated_kw * elapsed_s
    patience_s = DRIFT_RESPONSES * max([spec.response_s for spec in site.gensets.values()])
    if trim_kw * change_kw < 0:
        trim_kw = trim_kw + 2 * change_kw if abs(2 * change_kw) < abs(trim_kw) else 0.0
    elif has_lasted(drift_since_s, patience_s, now_s):
        trim_kw += change_kw
    now = was._replace(
        side=side,
        off_since_s=off_since_s,
        is_held=is_held,
        overloaded_since_s=since(was.overloaded_since_s, is_overloaded, now_s),
        tripping_since_s=since(was.tripping_since_s, is_tripping, now_s),
        drift_since_s=drift_since_s,
        trim_kw=max(-MOST_TRIM_SHARE * rated_kw, min(MOST_TRIM_SHARE * rated_kw, trim_kw)),
    )
    if now.droop_share is not None and now_s - now.softened_s > SOFTENED_S:
        now = now._replace(droop_share=None)
    if now_s - now.swung_s < LEAST_SWING_GAP_S:
        return now
    modules = [module for module in snapshot.modules if module]
    if 2 * sum(module.is_out_of_phase for module in modules) > len(modules):
        return _counted(site, now, OUT_OF_PHASE_SWINGS, now_s)
    is_swing = bank.droop_kw != 0 and abs(error_hz) > SWING_SHARE * site.frequency_hz
    is_new = now.swings * side <= 0 or now_s - now.swung_s > SWING_GAP_S
    return _counted(site, now, 1, now_s) if is_swing and is_new else now


def is_sagging(site: Site, snapshot: Snapshot) -> bool:
    if site.grid or not snapshot.frequency_hz or site.control.cycle_s > LONGEST_CYCLE_S:
        return False
    return site.frequency_hz - snapshot.frequency_hz > SAG_SHARE * shedding_hz(site)


def _counted(site: Site, was: Frequency, more: int, now_s: float) -> Frequency:
    swings = more + (abs(was.swings) if now_s - was.swung_s <= SWING_GAP_S else 0)
    if swings < SWINGS:
        return was._replace(swings=swings * (was.side or 1), swung_s=now_s)
    share = min(SOFTEST_SHARE, 2 * (was.droop_share or asked_share(site)))
    return was._replace(swings=0, droop_share=max(share, asked_share(site)), softened_s=now_s)


def _online(site: Site, snapshot: Snapshot) -> list[tuple[float, GensetKind]]:
    """The power and the kind of each genset that is seen on the bus."""
    return [
        (genset.power_kw, unit.spec)
        for unit, genset in zip(site.units, snapshot.gensets, strict=True)
        if genset and genset.engine is Engine.ONLINE
    ]
