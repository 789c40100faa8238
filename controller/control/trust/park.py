"""Trust in a wind park, a turbine or a PV inverter."""

from typing import NamedTuple

from controller.control.renewables.availability import Estimate, estimated
from controller.control.snapshot import Source
from controller.control.timers import Recent, extremes, has_lasted, noted, since
from controller.control.trust import device, night
from controller.control.trust.device import Case, DeviceTrust, Heard
from controller.control.trust.meter import MeterTrust
from controller.control.trust.samples import Fault, Loss, Verdict
from controller.site.plant import Park
from drivers.readings import ParkReading

LOWEST_SHARE = -0.05
TOLERANCE_SHARE = 0.02
EXCEEDS_S = 2.0
# A lull makes a disobedient park look well.
OBEYS_AGAIN_S = 60.0
# Turbines have a least output. One that is held to a fallback below it would stay disobedient for ever.
MINIMUM_SHARE = 0.3
# One that stays this low but above a limit that is no order to stop has such a least output.
LEAST_SHARES = (0.005, 0.2)
LEAST_KEPT_S = 3600.0
# A PV plant that falls by this share of its rating in each half of its response time is on a slow ramp.
RAMP_STEP_SHARE = 0.003


class ParkTrust(NamedTuple):
    device: DeviceTrust = DeviceTrust()
    limits: Recent = ()
    exceeds_since_s: float | None = None
    excess: tuple[float, str] | None = None  # when it was last found over its limit, and by what
    estimate: Estimate = Estimate()
    descent: tuple[float, float | None] | None = None  # its last low above its limit, and when it fell to it
    woke_at_s: float | None = None
    least: tuple[float, float] | None = None  # when it showed that it cannot go lower, and than what
    was_dark: bool = False  # when last heard, even by the controller before this one
    high_at_s: float | None = None  # when the grid's frequency was last too high
    obeyed: tuple[float, float, float] | None = None  # when it last obeyed, with its limit and its fallback


class ParkView(NamedTuple):
    trust: ParkTrust
    source: Source | None
    verdicts: list[Verdict]
    is_barred: bool
    wind_speed_ms: float | None = None


def most_kw(case: Case, trust: ParkTrust, park: Park) -> float:
    """What a device that is not believed may be giving."""
    if trust.obeyed is None:
        return case.rated_kw
    at_s, limit_kw, fallback_kw = trust.obeyed
    has_watchdog = trust.device.good is not None and trust.device.good.health.has_watchdog
    has_fallen_back = has_watchdog and case.now_s - at_s > case.site.watchdog_s + park.response_s
    return fallback_kw if has_fallen_back else max(limit_kw, fallback_kw)


def assess_park(
    case: Case,
    trust: ParkTrust,
    park: Park,
    utc_s: float,
    meter: MeterTrust | None,
    frequency_hz: float | None,
) -> ParkView:
    fresh, now_s = case.fresh, case.now_s
    heard = device.hear(case, trust.device, fresh and device.out_of_range(case, fresh.power_kw, LOWEST_SHARE))
    reading = heard.reading
    if not isinstance(reading, ParkReading):
        estimate, woke_at_s = Estimate(trust.estimate.ratio, trust.estimate.pace), None
        if night.is_dark(case, heard, utc_s, trust.was_dark):
            woke_at_s = night.woke_at_s(case, trust.woke_at_s, meter)
            if woke_at_s is None:
                return _dark(case, heard, estimate, meter)
        common = device.conclude(case, heard)
        trust = ParkTrust(common, estimate=estimate, woke_at_s=woke_at_s, obeyed=trust.obeyed)
        return ParkView(trust, None, device.verdicts_of(case, heard, common), device.is_barred(heard))
    told_kw = case.told[0] if case.told else None
    power_kw = reading.power_kw or 0.0
    # It sets out from where it is.
    limits = trust.limits or ((case.last_s, power_kw),)
    limits = () if told_kw is None else noted(limits, told_kw, case.last_s, park.response_s, now_s)
    limit_kw = extremes(limits)[1] if limits else case.rated_kw
    before_kw = trust.estimate.power_kw or 0.0
    is_stuck = not device.is_closing(before_kw, power_kw, limit_kw, case.elapsed_s, 4 * park.response_s)
    exceeds = is_stuck and power_kw > limit_kw + TOLERANCE_SHARE * case.rated_kw
    least = trust.least if trust.least and now_s - trust.least[0] < LEAST_KEPT_S else None
    if is_stuck and park is case.site.wind and not trust.excess and told_kw is not None:
        stop_kw, highest_kw = (share * case.rated_kw for share in LEAST_SHARES)
        if (
            stop_kw < told_kw
            and limit_kw + stop_kw < power_kw <= highest_kw
            and abs(power_kw - before_kw) < stop_kw
        ):
            least, exceeds = (now_s, power_kw), False
    exceeds &= not (trust.device.doubt and power_kw <= MINIMUM_SHARE * case.rated_kw)
    descent = None
    if park is case.site.pv and told_kw is not None and power_kw > told_kw:
        descent = _descent(case, trust.descent, power_kw)
        exceeds &= descent[1] is None or now_s - descent[1] > max(park.response_s / 2, 1.5 * case.elapsed_s)
    exceeds_since_s, excess = since(trust.exceeds_since_s, exceeds, now_s), trust.excess
    if has_lasted(exceeds_since_s, EXCEEDS_S, now_s) or (exceeds and excess):
        excess = now_s, f"gives {power_kw:,.0f} kW when limited to {limit_kw:,.0f} kW"
    elif excess and now_s - excess[0] >= OBEYS_AGAIN_S:
        excess = None
    fault: Fault | None = excess and ("device.not_following", excess[1])
    # In its sleep an inverter may refuse or forget what it is told.
    common = device.conclude(case._replace(told=None) if reading.is_dusk else case, heard, fault)
    verdicts = device.verdicts_of(case, heard, common, Loss.OBEDIENCE)
    site, high_at_s = case.site, trust.high_at_s
    if site.grid and (frequency_hz or 0.0) > site.frequency_hz + site.grid.frequency_deadband_hz:
        high_at_s = now_s
    elif has_lasted(high_at_s, park.response_s, now_s):
        high_at_s = None
    share, is_holding_back = case.rated_kw / park.rated_kw, high_at_s is not None
    estimate, source = estimated(
        site, park, trust.estimate, reading, told_kw, case.last_s, now_s, share, is_holding_back
    )
    obeyed = None if excess else trust.obeyed
    if site.has_members and case.told and not common.doubt:
        obeyed = now_s, max(limit_kw, power_kw), case.told[1] or 0.0
    if least:
        source = source._replace(least_kw=min(least[1], source.available_kw))
    return ParkView(
        ParkTrust(
            common,
            limits,
            exceeds_since_s,
            excess,
            estimate,
            descent,
            None,
            least,
            reading.is_dusk,
            high_at_s,
            obeyed,
        ),
        None if verdicts and verdicts[0].loss is Loss.EVERYTHING else source._replace(obeys=not common.doubt),
        verdicts,
        False,
        reading.wind_speed_ms,
    )


def _dark(case: Case, heard: Heard, estimate: Estimate, meter: MeterTrust | None) -> ParkView:
    """It may wake before it answers, with its limit forgotten, and only a meter would show that."""
    is_metered = meter is not None and not meter.is_doubted
    common = heard.trust._replace(unheeded_since_s=None, doubt=None, doubted_since_s=None, well_since_s=None)
    return ParkView(
        ParkTrust(common, estimate=estimate, was_dark=True),
        Source(0.0, 0.0, hidden_kw=0.0 if is_metered else case.rated_kw),
        [Verdict(case.name, Loss.NOTHING, "", "is dark for the night")],
        device.is_barred(heard),
    )


def _descent(
    case: Case, was: tuple[float, float | None] | None, power_kw: float
) -> tuple[float, float | None]:
    step_kw = RAMP_STEP_SHARE * case.rated_kw
    if was is None or power_kw > was[0] + step_kw:
        return power_kw, None
    return (power_kw, case.now_s) if power_kw <= was[0] - step_kw else was
