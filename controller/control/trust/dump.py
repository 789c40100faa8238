"""Trust in a flexible load. Its own thermostat may cut it out at any time, which is no fault."""

from typing import NamedTuple

from controller.control.snapshot import Source
from controller.control.timers import Recent, extremes, noted
from controller.control.trust import device
from controller.control.trust.device import Case, DeviceTrust
from controller.control.trust.samples import Loss, Verdict

# Shares of its rating.
LOWEST_SHARE = -0.05
TOLERANCE_SHARE = 0.05
RETRY_SHARE = 0.12
# A heater on a high voltage takes this much more than it is told, and on a low one less.
VOLTAGE_SHARE = 0.1
RESPONSE_S = 2.0
RETRY_S = 60.0


class DumpTrust(NamedTuple):
    device: DeviceTrust = DeviceTrust()
    commands: Recent = ()
    cap_kw: float | None = None  # the most that it is asked for, since it took no more
    retry_at_s: float = 0.0


class DumpView(NamedTuple):
    trust: DumpTrust
    source: Source | None  # what it takes, and what it could
    verdicts: list[Verdict]
    is_barred: bool


def assess_dump(case: Case, was: DumpTrust) -> DumpView:
    fresh, rated_kw, now_s = case.fresh, case.rated_kw, case.now_s
    heard = device.hear(case, was.device, fresh and device.out_of_range(case, fresh.power_kw, LOWEST_SHARE))
    common = device.conclude(case, heard)
    verdicts = device.verdicts_of(case, heard, common)
    if heard.reading is None or common.doubt:
        return DumpView(DumpTrust(common), None, verdicts, device.is_barred(heard))
    power_kw, told_kw = heard.reading.power_kw or 0.0, case.told[0] if case.told else None
    if told_kw is None:
        return DumpView(DumpTrust(common), Source(power_kw, rated_kw), verdicts, False)
    commands = noted(was.commands or ((case.last_s, power_kw),), told_kw, case.last_s, RESPONSE_S, now_s)
    (least_kw, most_kw), cap_kw, retry_at_s = extremes(commands), was.cap_kw, was.retry_at_s
    tolerance_kw = TOLERANCE_SHARE * rated_kw
    if power_kw < (1 - VOLTAGE_SHARE) * least_kw - tolerance_kw:
        cap_kw, retry_at_s = max(0.0, power_kw), now_s + RETRY_S
    elif cap_kw is not None and now_s >= retry_at_s:
        step_kw = (
            rated_kw / stages if (stages := case.site.devices[case.name].stages) else RETRY_SHARE * rated_kw
        )
        if power_kw >= (1 - VOLTAGE_SHARE) * (cap_kw - step_kw / 2):
            cap_kw = max(2 * cap_kw, cap_kw + step_kw)
            cap_kw = None if cap_kw >= rated_kw else cap_kw
    if cap_kw is not None:
        verdicts.append(
            Verdict(case.name, Loss.NOTHING, "", "takes less than it is offered, as when it is hot")
        )
    obeys = power_kw <= (1 + VOLTAGE_SHARE) * most_kw + tolerance_kw
    if not obeys:
        verdicts.append(
            Verdict(case.name, Loss.NOTHING, "", "takes more than it is told, so it counts as load")
        )
    source = Source(power_kw, rated_kw if cap_kw is None else cap_kw, obeys=obeys)
    return DumpView(DumpTrust(common, commands, cap_kw, retry_at_s), source, verdicts, False)
