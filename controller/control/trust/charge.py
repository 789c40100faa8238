"""A module's state of charge and its limits, as far as they can be believed."""

from typing import NamedTuple

from controller.control.battery.fading import fading_kw
from controller.control.timers import Recent, extremes, noted
from controller.control.trust.device import Case
from controller.control.trust.samples import Loss, Verdict
from drivers.readings import InverterReading

SOC_ROUNDING = 0.00005
# Between the counts of a register coarser than this, the charge is followed by counting energy.
COARSE_SOC = 0.0005
LIMIT_RELEASE_S = 10.0
# The reported charge may part from the energy counted by this much; the count yields to it over a day.
SOC_DOUBT = 0.1
SOC_COUNT_S = 86400.0
# A battery that stops this near an end of its range is full or empty, and not broken.
END_SOC = 0.15
# It is offered this share of its rating beyond such an end, which is forgotten once it goes this far past it.
BEYOND_SHARE = 0.1
PAST_END_SOC = 0.01
# A full battery must lose this much before it charges again, or its standby loss would be topped up in
# pulses.
TOP_UP_SOC = 0.002


class ChargeTrust(NamedTuple):
    counted: float | None = None  # the charge by counting energy
    fine: float | None = None  # the same, kept within the rounding of the reported charge
    charge_limits: Recent = ()
    discharge_limits: Recent = ()
    full_soc: float | None = None  # where it last stopped short of the site's range
    empty_soc: float | None = None
    is_full: bool = False


class Charge(NamedTuple):
    soc: float
    charge_kw: float
    discharge_kw: float


def believed(
    case: Case, was: ChargeTrust, reading: InverterReading, caps_kw: tuple[float, float]
) -> tuple[ChargeTrust, Charge, list[Verdict]]:
    """`caps_kw` is the most charge and discharge that the module has lately been seen to manage."""
    battery, now_s, reported = case.site.battery, case.now_s, reading.soc
    assert battery is not None and reported is not None and reading.power_kw is not None
    hours = case.elapsed_s / 3600
    drawn = battery.drawn_kw(reading.power_kw * battery.modules) * hours / battery.energy_kwh
    counted = fine = reported
    # A cycle in which the whole range could pass says nothing about drift.
    if was.counted is not None and hours * battery.power_kw <= SOC_DOUBT / 4 * battery.energy_kwh:
        counted = min(
            1.0, max(0.0, was.counted + (reported - was.counted) * case.elapsed_s / SOC_COUNT_S - drawn)
        )
    if was.fine is not None and reading.soc_step > COARSE_SOC:
        fine = min(reported + reading.soc_step / 2, max(reported - reading.soc_step / 2, was.fine - drawn))
    # Limits tighten at once and are released late, so that a chattering one does not move the plant.
    charge_limits = noted(was.charge_limits, reading.charge_kw, case.last_s, LIMIT_RELEASE_S, now_s)
    discharge_limits = noted(was.discharge_limits, reading.discharge_kw, case.last_s, LIMIT_RELEASE_S, now_s)
    charge_kw, discharge_kw = (
        min(extremes(limits)[0], cap_kw)
        for limits, cap_kw in zip((charge_limits, discharge_limits), caps_kw, strict=True)
    )
    beyond_kw, full_soc, empty_soc = BEYOND_SHARE * case.rated_kw, was.full_soc, was.empty_soc
    if charge_kw < beyond_kw / 2 and 0.001 < battery.soc_max - fine < END_SOC:
        full_soc = fine if full_soc is None else max(fine, full_soc)
    elif full_soc is not None and fine > full_soc + PAST_END_SOC:
        full_soc = None
    if discharge_kw < beyond_kw / 2 and 0.001 < fine - battery.soc_min < END_SOC:
        empty_soc = fine if empty_soc is None else min(fine, empty_soc)
    elif empty_soc is not None and fine < empty_soc - PAST_END_SOC:
        empty_soc = None
    if full_soc is not None:
        charge_kw = min(charge_kw, max(beyond_kw, fading_kw(case.site, full_soc - fine) / battery.modules))
    if empty_soc is not None:
        discharge_kw = min(
            discharge_kw, max(beyond_kw, fading_kw(case.site, fine - empty_soc) / battery.modules)
        )
    # In a long cycle, rounding alone could overstate the room left, and the rest would be exported.
    room_kw = battery.most_charge_kw(fine + SOC_ROUNDING, case.site.control.cycle_s / 3600) / battery.modules
    # A cycle that can fill the gap in one go does not pulse.
    margin = TOP_UP_SOC if was.is_full and hours * battery.power_kw < TOP_UP_SOC * battery.energy_kwh else 0.0
    is_full = fine >= battery.soc_max - margin
    verdicts = []
    if abs(reported - counted) > SOC_DOUBT:
        detail = f"reports {reported:.0%} charge where the energy counted gives {counted:.0%}"
        verdicts.append(Verdict(case.name, Loss.NOTHING, "battery.soc_doubtful", detail))
    return (
        ChargeTrust(counted, fine, charge_limits, discharge_limits, full_soc, empty_soc, is_full),
        Charge(min(fine, counted + SOC_DOUBT), 0.0 if is_full else min(charge_kw, room_kw), discharge_kw),
        verdicts,
    )
