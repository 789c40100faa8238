"""The meters, summed, against the sum of the devices: each is the other's check."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from controller.control.timers import Recent, extremes, has_lasted, noted, since
from controller.control.trust import device, own_load
from controller.control.trust.device import Case, DeviceTrust
from controller.control.trust.own_load import OwnLoad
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
    devices: tuple[DeviceTrust, ...] = ()
    sums: Recent = ()  # a meter may lag, so its reading is held against every sum of the last while
    missing: tuple[str, ...] | None = None  # the devices that those sums lack
    comparable_at_s: float | None = None
    last_change: tuple[float, float] | None = None  # the reading, and the sum at that time
    still_since_s: float | None = None
    disagrees_since_s: float | None = None
    disagreement: tuple[float, str] | None = None  # when it was last seen, and in words
    unseen_kw: float = 0.0  # metered power that the devices do not explain; it rises at once and falls slowly
    own_load: OwnLoad | None = None

    @property
    def is_doubted(self) -> bool:
        return any(each.doubt for each in self.devices)


class MeterView(NamedTuple):
    trust: MeterTrust
    leaving_kw: float | None  # the export, or an island's load
    verdicts: list[Verdict]


def leaving_kw(site: Site, readings: Sequence[Reading | None]) -> float | None:
    """Unknown unless every meter is read."""
    if not readings or None in readings:
        return None
    return (-1 if site.grid else 1) * sum([reading.power_kw or 0.0 for reading in readings if reading])


def assess_meters(cases: list[Case], trust: MeterTrust, sum_kw: float, missing: tuple[str, ...]) -> MeterView:
    """`sum_kw` is what the devices that are believed put into the bus, and `missing` names the others."""
    case = cases[0]
    site, now_s, delay_s = case.site, case.now_s, case.site.control.meter_delay_s
    if missing != trust.missing:
        # A late meter still shows the time before the sum changed.
        comparable_at_s = None if trust.missing is None else now_s + delay_s
        trust = trust._replace(
            sums=(),
            missing=missing,
            comparable_at_s=comparable_at_s,
            last_change=None,
            unseen_kw=0.0,
            own_load=_afresh(trust.own_load),
        )
    trust = trust._replace(sums=noted(trust.sums, round(sum_kw, 3), case.last_s, delay_s + 0.5, now_s))
    heard = [
        device.hear(
            each, was, each.fresh and device.out_of_range(each, each.fresh.power_kw, -device.PLAUSIBLE_SHARE)
        )
        for each, was in zip(cases, trust.devices or [DeviceTrust()] * len(cases), strict=True)
    ]
    readings, fault = [each.reading for each in heard], None
    if (metered_kw := leaving_kw(site, readings)) is None:
        trust = trust._replace(own_load=_afresh(trust.own_load))
    else:
        trust, fault = _compared(case, trust, metered_kw, sum_kw)
        if fault and len(cases) > 1:
            fault = fault[0], f"with the other meters, {fault[1]}"
    trust = trust._replace(
        devices=tuple([device.conclude(*pair, fault) for pair in zip(cases, heard, strict=True)])
    )
    verdicts = [
        found
        for three in zip(cases, heard, trust.devices, strict=True)
        for found in device.verdicts_of(*three)
    ]
    if metered_kw is None or trust.is_doubted:
        return MeterView(trust, None, verdicts)
    step_kw = sum([reading.step_kw for reading in readings if isinstance(reading, MeterReading)])
    least_kw, most_kw = (kw + step_kw / 2 for kw in extremes(trust.sums))
    unseen_kw = trust.unseen_kw
    if trust.still_since_s is None and metered_kw - most_kw > unseen_kw:
        unseen_kw = metered_kw - most_kw
    elif (excess_kw := unseen_kw - max(0.0, metered_kw - least_kw)) > 0:
        unseen_kw -= excess_kw * (1 - math.exp(-case.elapsed_s / RELEASE_S))
    return MeterView(trust._replace(unseen_kw=round(unseen_kw, 3)), metered_kw, verdicts)


def _afresh(load: OwnLoad | None) -> OwnLoad | None:
    """After a gap, only what is known of the meter itself still holds."""
    return load and load._replace(kw=None, sums_kw=(), nudge=None)


def _compared(
    case: Case, trust: MeterTrust, metered_kw: float, sum_kw: float
) -> tuple[MeterTrust, Fault | None]:
    site, now_s, noticeable_kw = case.site, case.now_s, NOTICEABLE_SHARE * case.site.plant_kw
    last_change, still_since_s = trust.last_change, trust.still_since_s
    disagrees_since_s, disagreement = trust.disagrees_since_s, trust.disagreement
    if last_change is None or metered_kw != last_change[0]:
        last_change, still_since_s = (metered_kw, sum_kw), None
    # With a device missing, the sum may rightly differ from the meter, so the last verdict stands.
    if not trust.missing:
        still_since_s = since(still_since_s, abs(sum_kw - last_change[1]) > noticeable_kw, now_s)
        if trust.comparable_at_s is None or now_s >= trust.comparable_at_s:
            words = _disagreement(site, trust, metered_kw, sum_kw) if still_since_s is None else None
            disagrees_since_s = since(disagrees_since_s, words is not None, now_s)
            if words and (disagreement or has_lasted(disagrees_since_s, DISAGREES_S, now_s)):
                disagreement = now_s, words
            elif disagreement and now_s - disagreement[0] >= AGREES_AGAIN_S:
                disagreement = None
    load = None
    if site.grid and (site.grid.peak_load_kw or site.has_members):
        load, is_still = trust.own_load or OwnLoad(), still_since_s is not None
        load = own_load.measured(site, load, metered_kw, sum_kw, extremes(trust.sums), is_still, now_s)
    if load and site.grid and site.grid.peak_load_kw:
        load = own_load.tested(site, load, metered_kw, sum_kw, extremes(trust.sums), now_s)
    trust = trust._replace(
        last_change=last_change,
        still_since_s=still_since_s,
        disagrees_since_s=disagrees_since_s,
        disagreement=disagreement,
        own_load=load,
    )
    if has_lasted(still_since_s, site.control.meter_delay_s + 1, now_s):
        return trust, ("device.frozen", f"has stayed at {metered_kw:,.0f} kW while the plant moved")
    if load and load.is_reversed:
        return trust, (
            "meter.disagrees",
            "shows more export whenever the plant gives less, as if wired backwards",
        )
    return trust, disagreement and ("meter.disagrees", disagreement[1])


def _disagreement(site: Site, trust: MeterTrust, metered_kw: float, sum_kw: float) -> str | None:
    least_kw, most_kw = extremes(trust.sums)
    tolerance_kw = NOTICEABLE_SHARE * site.plant_kw + LOSSES_SHARE * abs(sum_kw)
    peak_kw = site.grid.peak_load_kw or 0.0 if site.grid else 0.0
    # More export than the devices explain may be real, and is safe to believe. Beside a load it is how a
    # meter that is wired backwards shows an import.
    is_high = (not site.grid or peak_kw > 0) and metered_kw > most_kw + tolerance_kw
    if not is_high and metered_kw >= least_kw - device.PLAUSIBLE_SHARE * peak_kw - tolerance_kw:
        return None
    words = f"reads {metered_kw:,.0f} kW where the devices add up to {sum_kw:,.0f} kW"
    return f"{words}, and the site uses from 0 to {peak_kw:,.0f} kW" if peak_kw else words
