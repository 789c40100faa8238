"""Trust in a genset."""

from typing import NamedTuple

from controller.control.snapshot import Engine, Genset
from controller.control.timers import Recent, extremes, has_lasted, noted, since
from controller.control.trust import device
from controller.control.trust.device import Case, DeviceTrust, Heard
from controller.control.trust.outage import DARK_SHARE
from controller.control.trust.samples import Fault, Loss, Verdict
from controller.site.gensets import Unit
from drivers.readings import GensetReading

TOLERANCE_SHARE = 0.1
OFF_NOMINAL_HZ = 0.05
MOVED_HZ = 0.15
# Shares of the rating. The wider ones hold while frequency or the meter bears witness to a blow.
LOWEST_SHARE, LOWEST_IN_A_SWING, HIGHEST_IN_A_SWING = -0.15, -3.0, 4.0
# A genset that disobeyed is sent nothing, so it soon looks well. Each relapse puts off its next chance.
RELAPSE_PAUSES_S = (0.0, 120.0, 600.0, 3600.0)
FORGIVEN_AFTER_S = 3600.0

_STATES = frozenset(Engine)


class Still(NamedTuple):
    """A power that has not changed, and the error in frequency when it last did."""

    power_kw: float
    error_hz: float
    due_s: float | None = None  # since when it should have


class GensetTrust(NamedTuple):
    device: DeviceTrust = DeviceTrust()
    setpoints: Recent = ()
    strays_since_s: float | None = None
    relapses: int = 0
    next_chance_s: float | None = None
    counted_s: float = 0.0  # stands in for an hour meter that the genset lacks
    still: Still | None = None


class Witnesses(NamedTuple):
    """What the rest of the plant says."""

    error_hz: float | None
    unexplained_kw: float  # load that the devices' latest readings do not add up to
    is_metered: bool = False
    are_all_reversed: bool = False  # every genset on the bus says that it takes power


class GensetView(NamedTuple):
    trust: GensetTrust
    genset: Genset | None
    verdicts: list[Verdict]
    is_barred: bool
    has_tripped: bool  # in this cycle


def assess_genset(case: Case, trust: GensetTrust, unit: Unit, witnesses: Witnesses) -> GensetView:
    fresh, before, now_s = case.fresh, trust.device.good, case.now_s
    assert isinstance(fresh, GensetReading | None) and isinstance(before, GensetReading | None)
    heard = device.hear(case, trust.device, fresh and _nonsense(case, fresh, before, witnesses))
    reading = heard.reading
    assert isinstance(reading, GensetReading | None)
    had_to_stay = bool(case.told and case.told[1] and before and before.state == Engine.ONLINE)
    setpoints: Recent = ()
    if reading and reading.takes_setpoint and had_to_stay and case.told and case.told[2] is not None:
        setpoints = noted(trust.setpoints, case.told[2], case.last_s, unit.spec.response_s, now_s)
    straying = reading and _straying(case, reading, setpoints, witnesses.error_hz)
    strays_since_s = since(trust.strays_since_s, straying is not None, now_s)
    fault = straying if has_lasted(strays_since_s, unit.spec.response_s, now_s) else None
    still = _stillness(case, trust.still, reading, witnesses)
    if still and has_lasted(still.due_s, case.site.control.stale_after_s, now_s):
        fault = "device.frozen", f"has stayed at {still.power_kw:,.0f} kW while the frequency moved"
    relapses, next_chance_s, common = _with_relapses(case, trust, heard, fault)
    verdicts = device.verdicts_of(case, heard, common, Loss.OBEDIENCE)
    counted_s, genset = trust.counted_s, None
    is_believed = not (verdicts and verdicts[0].loss is Loss.EVERYTHING)
    if reading and reading.alarms:
        verdicts.append(Verdict(case.name, Loss.NOTHING, "genset.alarm", f"reports {reading.alarms}"))
    if reading and is_believed:
        assert reading.state is not None and reading.power_kw is not None
        engine, obeys = Engine(reading.state), common.doubt is None
        if reading.run_s is None and engine is not Engine.STOPPED:
            counted_s += case.elapsed_s
        run_s = counted_s if reading.run_s is None else reading.run_s
        genset = Genset(
            engine,
            reading.power_kw,
            reading.ready and obeys,
            run_s,
            obeys,
            reading.takes_setpoint,
            device.is_fresh(case, common) and not (still and still.due_s),
            reading.is_all_zeros,
            case.site.may_stop_all and not reading.shows_breaker,
        )
    return GensetView(
        GensetTrust(common, setpoints, strays_since_s, relapses, next_chance_s, counted_s, still),
        genset,
        verdicts,
        device.is_barred(heard),
        had_to_stay and genset is not None and genset.engine is not Engine.ONLINE,
    )


def _nonsense(
    case: Case, reading: GensetReading, before: GensetReading | None, witnesses: Witnesses
) -> Fault | None:
    power_kw, noticeable_kw = reading.power_kw or 0.0, TOLERANCE_SHARE * case.rated_kw
    if reading.state not in _STATES:
        return "device.implausible", "gives no known state"
    if reading.state == Engine.STOPPED and abs(power_kw) > noticeable_kw:
        return "device.implausible", f"says that it is stopped, yet gives {power_kw:,.0f} kW"
    error_hz, band_hz = witnesses.error_hz or 0.0, case.site.control.droop_deadband_hz
    was_on = before is None or before.state == Engine.ONLINE
    is_lit = abs(error_hz) < (1 - DARK_SHARE) * case.site.frequency_hz
    if reading.is_all_zeros and was_on and is_lit and witnesses.unexplained_kw > noticeable_kw:
        return "device.implausible", "shows nothing but zeros, while power is unaccounted for"
    if before and before.state == Engine.ONLINE and reading.state != Engine.ONLINE and not reading.has_fault:
        # When a loaded genset really goes, the others take its power in the same instant, and frequency
        # falls.
        gone_kw = (before.power_kw or 0.0) - power_kw
        is_unexplained = gone_kw > noticeable_kw and witnesses.unexplained_kw > gone_kw / 2
        if (is_unexplained or power_kw > 3 * noticeable_kw) and error_hz > -2 * band_hz:
            detail = f"says that it is off the bus, yet nothing took over its {before.power_kw:,.0f} kW"
            return "device.implausible", detail
    is_borne_out = witnesses.is_metered and abs(witnesses.unexplained_kw) < noticeable_kw
    # With nothing else to ask, a sign that was right a moment ago is taken to be right still.
    is_borne_out |= witnesses.error_hz is None and witnesses.are_all_reversed and before is not None
    return device.out_of_range(
        case,
        reading.power_kw,
        LOWEST_IN_A_SWING if error_hz > band_hz or is_borne_out else LOWEST_SHARE,
        HIGHEST_IN_A_SWING if error_hz < -band_hz or is_borne_out else device.PLAUSIBLE_SHARE,
    )


def _stillness(
    case: Case, was: Still | None, reading: GensetReading | None, witnesses: Witnesses
) -> Still | None:
    """A genset with no heartbeat is frozen if frequency changes, and its power does not by a single count."""
    if reading is None or reading.health.heartbeat is not None or reading.state != Engine.ONLINE:
        return None
    power_kw, error_hz = reading.power_kw or 0.0, witnesses.error_hz or 0.0
    if was is None or was.power_kw != power_kw:
        return Still(power_kw, error_hz)
    # A governor at either end of its range rightly stands still.
    should_move = 0 < power_kw < case.rated_kw and abs(error_hz - was.error_hz) > MOVED_HZ
    is_missed = (
        not witnesses.is_metered or abs(witnesses.unexplained_kw) > TOLERANCE_SHARE / 2 * case.rated_kw
    )
    return was._replace(due_s=case.now_s) if was.due_s is None and should_move and is_missed else was


def _straying(case: Case, reading: GensetReading, setpoints: Recent, error_hz: float | None) -> Fault | None:
    """A governor rightly leaves its set-point to oppose an error in frequency, but never to feed one."""
    if not setpoints or error_hz is None or abs(error_hz) <= OFF_NOMINAL_HZ or not reading.ready:
        return None
    power_kw, (low_kw, high_kw) = reading.power_kw or 0.0, extremes(setpoints)
    asked_kw = min(power_kw, high_kw) if error_hz > 0 else max(power_kw, low_kw)
    if abs(power_kw - asked_kw) <= TOLERANCE_SHARE * case.rated_kw:
        return None
    return "device.not_following", f"gives {power_kw:,.0f} kW when set to {asked_kw:,.0f} kW"


def _with_relapses(
    case: Case, trust: GensetTrust, heard: Heard, fault: Fault | None
) -> tuple[int, float | None, DeviceTrust]:
    relapses, next_chance_s, was = trust.relapses, trust.next_chance_s, trust.device.doubt
    if was and was[0] in device.DISOBEDIENT and next_chance_s is not None and case.now_s < next_chance_s:
        fault = was
    common = device.conclude(case, heard, fault)
    if was is None and common.doubt and common.doubt[0] in device.DISOBEDIENT:
        if next_chance_s is None or case.now_s - next_chance_s > FORGIVEN_AFTER_S:
            relapses = 0
        next_chance_s = case.now_s + RELAPSE_PAUSES_S[relapses]
        relapses = min(relapses + 1, len(RELAPSE_PAUSES_S) - 1)
    return relapses, next_chance_s, common
