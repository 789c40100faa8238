"""Trust in a battery inverter."""

from typing import NamedTuple

from controller.control.snapshot import Doubted, Module
from controller.control.timers import has_lasted
from controller.control.trust import device, following, forming
from controller.control.trust.charge import ChargeTrust, believed
from controller.control.trust.device import Case, DeviceTrust
from controller.control.trust.droop import DroopTrust, watched
from controller.control.trust.following import Following
from controller.control.trust.samples import Fault, Loss, Verdict
from drivers.readings import InverterReading

# After this long, what a doubted inverter says that it gives is where its set-point eases from.
CONFIRM_S = 3.0
# A sleeping module is offered to the strategy at this share of its rating. That is too little to rely on,
# and enough for its set-point to show whether there is a use for it.
ASLEEP_SHARE = 0.01


class InverterTrust(NamedTuple):
    device: DeviceTrust = DeviceTrust()
    following: Following = Following()
    charge: ChargeTrust = ChargeTrust()
    droop: DroopTrust = DroopTrust()


class InverterView(NamedTuple):
    trust: InverterTrust
    module: Module | None
    doubted: Doubted | None
    verdicts: list[Verdict]
    is_barred: bool
    is_arming: bool = False


def assess_inverter(case: Case, trust: InverterTrust, index: int, bank_kw: float) -> InverterView:
    """`bank_kw` is what all the modules were last told."""
    fresh = case.fresh
    assert isinstance(fresh, InverterReading | None)
    heard = device.hear(case, trust.device, fresh and _nonsense(case, fresh))
    reading = heard.reading
    assert isinstance(reading, InverterReading | None)
    fault: Fault | None = None
    if reading is None or reading.unavailable:
        fault = ("device.unavailable", reading.unavailable) if reading and reading.unavailable else None
        follows = following.out_of_sight(trust.following)._replace(
            power_kw=(reading and reading.power_kw) or 0.0
        )
    elif reading.is_asleep:
        follows = following.asleep(case, trust.following, ASLEEP_SHARE * case.rated_kw)
    elif heard.set_aside:
        follows = trust.following  # an old reading cannot be held against new commands
    elif forming.is_forming(case, reading):
        centred = reading._replace(power_kw=forming.centre_kw(case, reading), frequency_hz=None)
        follows = following.followed(case, trust.following, centred, bank_kw)
    else:
        follows = following.followed(case, trust.following, reading, bank_kw)
    if fault is None and follows.rogue:
        fault = "device.not_following", follows.rogue.detail
    common = device.conclude(case, heard, fault)
    verdicts, test_kw = device.verdicts_of(case, heard, common), follows.test and follows.test.setpoint_kw
    if common.doubt or reading is None:
        is_barred, power_kw = device.is_barred(heard), None
        # One that does not follow may be reading backwards.
        if reading and not follows.rogue and has_lasted(common.doubted_since_s, CONFIRM_S, case.now_s):
            power_kw = reading.power_kw
        ends = ChargeTrust(full_soc=trust.charge.full_soc, empty_soc=trust.charge.empty_soc)
        doubted = Doubted(index, not is_barred, power_kw, test_kw)
        return InverterView(
            InverterTrust(common, follows, ends, trust.droop), None, doubted, verdicts, is_barred
        )
    caps_kw = follows.cap_kw(Loss.CHARGE), follows.cap_kw(Loss.DISCHARGE)
    charge_trust, stored, charge_verdicts = believed(case, trust.charge, reading, caps_kw)
    assert reading.power_kw is not None
    should_form, can_black_start = case.site.is_forming, case.site.is_forming and reading.can_black_start
    if reading.is_asleep:
        token_kw = ASLEEP_SHARE * case.rated_kw
        limits_kw = min(stored.charge_kw, token_kw), min(stored.discharge_kw, token_kw)
        return InverterView(
            InverterTrust(common, follows, charge_trust, trust.droop),
            Module(
                reading.power_kw, stored.soc, *limits_kw, droop_armed=False, has_stopped_forming=should_form
            ),
            None,
            [Verdict(case.name, Loss.RESERVE, "", "is asleep"), *charge_verdicts],
            False,
        )
    if forming.is_forming(case, reading):
        # Its droop has no dead band, but within the site's the frequency counts as nominal.
        error_hz = abs((reading.frequency_hz or case.site.frequency_hz) - case.site.frequency_hz)
        droop_kw = (
            reading.power_kw - follows.power_kw if error_hz > case.site.control.droop_deadband_hz else 0.0
        )
        return InverterView(
            InverterTrust(common, follows, charge_trust),
            Module(reading.power_kw, *stored, droop_kw=droop_kw, test_kw=test_kw),
            None,
            [*verdicts, *following.verdicts_of(case, follows), *charge_verdicts],
            False,
        )
    droop_trust, response, droop_verdicts = watched(case, trust.droop, reading, follows, stored)
    if should_form and forming.is_lit(case, reading):
        detail = "does not say that it forms the grid"
        verdicts.append(Verdict(case.name, Loss.NOTHING, "battery.not_forming", detail))
    elif should_form:
        droop_verdicts = []  # on a dead bus there is nothing to form or to answer
    is_armed = response.reach is not None
    return InverterView(
        InverterTrust(common, follows, charge_trust, droop_trust),
        Module(
            reading.power_kw,
            *stored,
            is_armed,
            response.reach,
            response.droop_kw,
            test_kw,
            follows.is_out_of_phase,
            should_form,
            can_black_start,
        ),
        None,
        [*verdicts, *following.verdicts_of(case, follows), *charge_verdicts, *droop_verdicts],
        False,
        reading.is_arming and any(verdict.loss is Loss.RESERVE for verdict in droop_verdicts),
    )


def _nonsense(case: Case, reading: InverterReading) -> Fault | None:
    """Its own report of a trip is no nonsense, and counts at once. A state that it cannot name is."""
    if reading.unavailable:
        return ("device.unavailable", reading.unavailable) if "unknown state" in reading.unavailable else None
    if reading.soc is None or not 0 <= reading.soc <= 1.005:
        return "device.implausible", "gives no plausible state of charge"
    return device.out_of_range(case, reading.power_kw, -device.PLAUSIBLE_SHARE)
