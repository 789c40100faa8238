"""By when a site must be back to normal."""

from sim_hw.explore.case import Case, end_of

RECOVERY_S = 120.0
RECOVERY_CYCLES = 20  # where that is longer
# It must stay normal for this long.
HELD_S = 5.0
# A changed identity is accepted only at a restart.
NEEDS_A_RESTART = ("update_firmware", "swap_cables")
OVER_AT_ONCE = ("reboot", "change_scale_factors", "crash_planner")
DEAD_DROOP_RETRY_S = 600.0
# A genset that disobeys twice waits this long for its next chance. No drawn fault lasts into a third.
DISOBEDIENCE_WAIT_S = 120.0
DISOBEDIENCE = ("discard_writes", "ignore_writes", "refuse_writes", "scale_power", "freeze", "measure_late")


def recovered_by_s(case: Case) -> float | None:
    """None if nothing is promised."""
    if not case.events or any(event.do in NEEDS_A_RESTART for event in case.events):
        return None
    # A PV inverter that leaves for the night while it is out of sight was last seen awake, and stays a fault.
    pv, has_dusk = set(case.site.device_names("pv")), any(blow.pv_kw == 0 for blow in case.blows)
    if has_dusk and case.site.simulation.pv_leaves_after_s and any(pv & {*e.device} for e in case.faults):
        return None
    gensets, wait_s = set(case.site.device_names("genset")), 0.0
    for event in case.events:
        # A genset that is locked out after a trip is not missing.
        harmless = event.do in OVER_AT_ONCE or (event.do == "trip" and gensets.issuperset(event.device))
        if event.do and event.for_s is None and not harmless:
            return None
    for event in case.faults:
        if event.do == "kill_droop":
            wait_s = max(wait_s, DEAD_DROOP_RETRY_S)
        elif event.do in DISOBEDIENCE and gensets.intersection(event.device):
            wait_s = max(wait_s, DISOBEDIENCE_WAIT_S)
    allowed_s = max(RECOVERY_S, RECOVERY_CYCLES * case.site.control.cycle_s)
    return round(max(map(end_of, case.events)) + wait_s + allowed_s, 1)
