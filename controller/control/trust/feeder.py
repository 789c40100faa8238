"""Trust in a feeder's breaker."""

from typing import NamedTuple

from controller.control.snapshot import Feeder
from controller.control.trust import device
from controller.control.trust.device import Case, DeviceTrust
from controller.control.trust.samples import Fault, Verdict
from drivers.readings import FeederReading

# Of the whole plant's rating: more than this does not flow through an open breaker.
LEAK_SHARE = 0.005


class FeederView(NamedTuple):
    trust: DeviceTrust
    feeder: Feeder | None
    verdicts: list[Verdict]
    is_barred: bool


def assess_feeder(case: Case, trust: DeviceTrust) -> FeederView:
    fresh = case.fresh
    assert isinstance(fresh, FeederReading | None)
    heard = device.hear(case, trust, fresh and _nonsense(case, fresh))
    common, reading, feeder = device.conclude(case, heard), heard.reading, None
    if isinstance(reading, FeederReading) and not common.doubt:
        is_free = reading.is_remote and not reading.has_tripped
        feeder = Feeder(bool(reading.is_closed), reading.power_kw, is_free, reading.is_told_open)
    return FeederView(common, feeder, device.verdicts_of(case, heard, common), device.is_barred(heard))


def _nonsense(case: Case, reading: FeederReading) -> Fault | None:
    if reading.is_closed is None:
        return "device.implausible", "does not say whether its breaker is closed"
    if reading.power_kw is None:
        return None
    if not reading.is_closed and abs(reading.power_kw) > LEAK_SHARE * case.rated_kw:
        return "device.implausible", f"says that it is open, yet carries {reading.power_kw:,.0f} kW"
    return device.out_of_range(case, reading.power_kw, -device.PLAUSIBLE_SHARE)
