"""Trust in the wind park or the PV plant."""

from typing import NamedTuple

from controller.control.renewables.availability import Estimate, estimated
from controller.control.snapshot import Source
from controller.control.timers import Recent, extremes, has_lasted, noted, since
from controller.control.trust import device
from controller.control.trust.device import Case, DeviceTrust
from controller.control.trust.samples import Fault, Loss, Verdict
from controller.site.plant import Park
from drivers.readings import ParkReading

LOWEST_SHARE = -0.05
TOLERANCE_SHARE = 0.02
EXCEEDS_S = 2.0
# A lull makes a disobedient park look well.
OBEYS_AGAIN_S = 60.0


class ParkTrust(NamedTuple):
    device: DeviceTrust = DeviceTrust()
    limits: Recent = ()
    exceeds_since_s: float | None = None
    excess: tuple[float, str] | None = None  # when it was last found over its limit, and by what
    estimate: Estimate = Estimate()


class ParkView(NamedTuple):
    trust: ParkTrust
    source: Source | None
    verdicts: list[Verdict]
    is_barred: bool
    wind_speed_ms: float | None = None


def assess_park(case: Case, trust: ParkTrust, park: Park) -> ParkView:
    fresh, now_s = case.fresh, case.now_s
    heard = device.hear(case, trust.device, fresh and device.out_of_range(case, fresh.power_kw, LOWEST_SHARE))
    reading = heard.reading
    if not isinstance(reading, ParkReading):
        common = device.conclude(case, heard)
        trust = ParkTrust(common, estimate=Estimate(trust.estimate.ratio, trust.estimate.pace))
        return ParkView(trust, None, device.verdicts_of(case, heard, common), device.is_barred(heard))
    told_kw = case.told[0] if case.told else None
    limits = () if told_kw is None else noted(trust.limits, told_kw, case.last_s, park.response_s, now_s)
    power_kw, limit_kw = reading.power_kw or 0.0, extremes(limits)[1] if limits else park.rated_kw
    exceeds = power_kw > limit_kw + TOLERANCE_SHARE * park.rated_kw and not device.is_closing(
        trust.estimate.power_kw or 0.0, power_kw, limit_kw, case.elapsed_s, 4 * park.response_s
    )
    exceeds_since_s, excess = since(trust.exceeds_since_s, exceeds, now_s), trust.excess
    if has_lasted(exceeds_since_s, EXCEEDS_S, now_s) or (exceeds and excess):
        excess = now_s, f"gives {power_kw:,.0f} kW when limited to {limit_kw:,.0f} kW"
    elif excess and now_s - excess[0] >= OBEYS_AGAIN_S:
        excess = None
    fault: Fault | None = excess and ("device.not_following", excess[1])
    common = device.conclude(case, heard, fault)
    verdicts = device.verdicts_of(case, heard, common, Loss.OBEDIENCE)
    estimate, source = estimated(case.site, park, trust.estimate, reading, told_kw, case.last_s, now_s)
    return ParkView(
        ParkTrust(common, limits, exceeds_since_s, excess, estimate),
        None if verdicts and verdicts[0].loss is Loss.EVERYTHING else source._replace(obeys=not common.doubt),
        verdicts,
        False,
        reading.wind_speed_ms,
    )
