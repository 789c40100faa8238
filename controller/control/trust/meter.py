"""The meter against the sum of the devices: each is the other's check."""

import math
from typing import NamedTuple

from controller.control.timers import Recent, extremes, has_lasted, noted, since
from controller.control.trust import device
from controller.control.trust.device import Case, DeviceTrust
from controller.control.trust.samples import Fault, Verdict
from controller.site.model import Site
from drivers.readings import MeterReading, Reading

# Shares of the whole plant's rating, and of the power measured.
NOTICEABLE_SHARE = 0.01
LOSSES_SHARE = 0.1
DISAGREES_S = 3.0
AGREES_AGAIN_S = 30.0
RELEASE_S = 10.0


class MeterTrust(NamedTuple):
    device: DeviceTrust = DeviceTrust()
    sums: Recent = ()  # a meter may lag, so its reading is held against every sum of the last while
    missing: tuple[str, ...] | None = None  # the devices that those sums lack
    comparable_at_s: float | None = None
    last_change: tuple[float, float] | None = None  # the reading, and the sum at that time
    still_since_s: float | None = None
    disagrees_since_s: float | None = None
    disagreement: tuple[float, str] | None = None  # when it was last seen, and in words
    unseen_kw: float = 0.0  # metered power that the devices do not explain; it rises at once and falls slowly


class MeterView(NamedTuple):
    trust: MeterTrust
    leaving_kw: float | None  # the export, or an island's load
    verdicts: list[Verdict]


def leaving_kw(site: Site, reading: Reading) -> float:
    return (-1 if site.grid else 1) * (reading.power_kw or 0.0)


def assess_meter(case: Case, trust: MeterTrust, sum_kw: float, missing: tuple[str, ...]) -> MeterView:
    """`sum_kw` is what the devices that are believed put into the bus, and `missing` names the others."""
    fresh, now_s, delay_s = case.fresh, case.now_s, case.site.control.meter_delay_s
    if missing != trust.missing:
        # A late meter still shows the time before the sum changed.
        comparable_at_s = None if trust.missing is None else now_s + delay_s
        trust = trust._replace(
            sums=(), missing=missing, comparable_at_s=comparable_at_s, last_change=None, unseen_kw=0.0
        )
    trust = trust._replace(sums=noted(trust.sums, round(sum_kw, 3), case.last_s, delay_s + 0.5, now_s))
    nonsense = fresh and device.out_of_range(case, fresh.power_kw, -device.PLAUSIBLE_SHARE)
    heard, fault, metered_kw = device.hear(case, trust.device, nonsense), None, None
    if heard.reading is not None:
        metered_kw = leaving_kw(case.site, heard.reading)
        trust, fault = _compared(case, trust, metered_kw, sum_kw)
    common, unseen_kw = device.conclude(case, heard, fault), trust.unseen_kw
    if metered_kw is not None and common.doubt is None:
        assert isinstance(heard.reading, MeterReading)
        least_kw, most_kw = (kw + heard.reading.step_kw / 2 for kw in extremes(trust.sums))
        if trust.still_since_s is None and metered_kw - most_kw > unseen_kw:
            unseen_kw = metered_kw - most_kw
        elif (excess_kw := unseen_kw - max(0.0, metered_kw - least_kw)) > 0:
            unseen_kw -= excess_kw * (1 - math.exp(-case.elapsed_s / RELEASE_S))
    return MeterView(
        trust._replace(device=common, unseen_kw=round(unseen_kw, 3)),
        None if common.doubt else metered_kw,
        device.verdicts_of(case, heard, common),
    )


def _compared(
    case: Case, trust: MeterTrust, metered_kw: float, sum_kw: float
) -> tuple[MeterTrust, Fault | None]:
    now_s, noticeable_kw = case.now_s, NOTICEABLE_SHARE * case.rated_kw
    last_change, still_since_s = trust.last_change, trust.still_since_s
    disagrees_since_s, disagreement = trust.disagrees_since_s, trust.disagreement
    if last_change is None or metered_kw != last_change[0]:
        last_change, still_since_s = (metered_kw, sum_kw), None
    # With a device missing, the sum may rightly differ from the meter, so the last verdict stands.
    if not trust.missing:
        still_since_s = since(still_since_s, abs(sum_kw - last_change[1]) > noticeable_kw, now_s)
        (least_kw, most_kw), tolerance_kw = extremes(trust.sums), noticeable_kw + LOSSES_SHARE * abs(sum_kw)
        # More export than the devices explain may be real, and is safe to believe.
        is_high = case.site.kind == "island" and metered_kw > most_kw + tolerance_kw
        if trust.comparable_at_s is None or now_s >= trust.comparable_at_s:
            disagrees = (is_high or metered_kw < least_kw - tolerance_kw) and still_since_s is None
            disagrees_since_s = since(disagrees_since_s, disagrees, now_s)
            if has_lasted(disagrees_since_s, DISAGREES_S, now_s) or (disagrees and disagreement):
                disagreement = (
                    now_s,
                    f"reads {metered_kw:,.0f} kW where the devices add up to {sum_kw:,.0f} kW",
                )
            elif disagreement and now_s - disagreement[0] >= AGREES_AGAIN_S:
                disagreement = None
    trust = trust._replace(
        last_change=last_change,
        still_since_s=still_since_s,
        disagrees_since_s=disagrees_since_s,
        disagreement=disagreement,
    )
    if has_lasted(still_since_s, case.site.control.meter_delay_s + 1, now_s):
        return trust, ("device.frozen", f"has stayed at {metered_kw:,.0f} kW while the plant moved")
    return trust, disagreement and ("meter.disagrees", disagreement[1])
