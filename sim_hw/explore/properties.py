"""What must hold in a run that came to no harm. Each is judged by a scenario's own expectations."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from controller.runtime.events import ALARMS, Severity
from sim_hw.explore import twins
from sim_hw.explore.case import SETTLED_S, Case
from sim_hw.explore.draws.dice import short
from sim_hw.explore.draws.plant import Fit, fits, has_surprises
from sim_hw.explore.recovery import HELD_S, recovered_by_s
from sim_hw.explore.run import Failure, Run, run_case
from sim_hw.explore.watch import QUIET_S
from sim_hw.hil.judge import judge
from sim_hw.hil.scenario import Expectation

# True statements about a start that the search chose, and no sign of a fault.
OF_THE_START = {"reserve.short", "reserve.down_short", "island.overloaded", "genset.light_load"}
# And about a droop that does not suit the plant, or that an inverter lacks.
OF_THE_DROOP = {"battery.droop_weak", "battery.droop_softened"}
OF_THE_EQUIPMENT = {"battery.droop_unarmed", "device.no_watchdog"}
# With no fault, these blame a healthy device whatever the blow.
BLAME = ("device.", "link.", "meter.", "battery.", "control.safe_state")
CRASHES = {
    "control.function_crashed": "break_function",
    "control.task_crashed": "break_step",
    "plan.failed": "crash_planner",
}
# These take away reserve with nothing to show it.
UNSEEN = ("kill_droop", "offset_soc")
CALM_FREQUENCY_SHARE = 0.01
# Once out and back is a change of mind. More travel than that, by this share of a rating, is hunting.
HUNTING_SHARE = 0.25
STEADY_FROM_S = 25.0
EXPORT_TOLERANCE = 0.01
# The time to notice, on top of the park's own response time.
EXPORT_NOTICE_CYCLES = 5


def _failed(run: Run, name: str, kind: str, *expect: Expectation) -> Iterator[Failure]:
    for check in (judge(each, run.record) for each in expect):
        if not check.passed:
            yield Failure(name, kind, f"{kind} ({check.name}: {check.detail})", list(expect), run.end_s)
            return


def _raised(run: Run) -> dict[str, float]:
    """When each alarm was first raised."""
    raised: dict[str, float] = {}
    for at_s, event in run.record.events:
        if event.severity is not Severity.INFO:
            for code in (event.code, *(code for code, _ in event.folded)):
                raised.setdefault(code, at_s)
    return raised


def _alarms(run: Run, name: str, is_barred: Callable[[str], bool]) -> Iterator[Failure]:
    for code, at_s in _raised(run).items():
        if code in ALARMS and is_barred(code):
            detail = f"{code} is raised at {at_s:.0f} s"
            yield Failure(name, code, detail, [Expectation(never_alarm=[code])], at_s + 3)


def guard(run: Run) -> Iterator[Failure]:
    done = {event.do for event in run.case.events}
    yield from _alarms(run, "guard", lambda code: code == "control.guard")
    if "break_step" not in done:
        yield from _alarms(run, "crash", lambda code: code in CRASHES and CRASHES[code] not in done)


def export_limit(run: Run) -> Iterator[Failure]:
    case, site = run.case, run.case.site
    if site.grid is None:
        return
    parks = [park for park in (site.wind, site.pv) if park]
    response_s = max([park.response_s for park in parks], default=0.0)
    limit_kw = site.grid.export_limit_kw
    most_kw = limit_kw + EXPORT_TOLERANCE * (limit_kw or sum(park.rated_kw for park in parks))
    grace_s = response_s + EXPORT_NOTICE_CYCLES * max(1.0, site.control.cycle_s)
    expect = Expectation(quantity="export_kw", max=round(most_kw, 3), grace_s=grace_s)
    for failure in _failed(run, "export-limit", "export stays over the limit", expect):
        if _must_hold_the_limit(case):
            yield failure
        elif judge(expect, (twin := run_case(twins.held(case), run.end_s)).record).passed:
            yield failure._replace(detail=f"{failure.detail}, and not with the commands held", twin=twin)


def _must_hold_the_limit(case: Case) -> bool:
    """Only a park that obeys, and a controller that runs and sees enough, can bring the export down."""
    roles = [case.site.devices[name].role for fault in case.faults for name in fault.device or [""] if name]
    return not case.faults or (len(case.events) == 1 and roles in (["inverter"], ["meter"]))


def recovery(run: Run) -> Iterator[Failure]:
    if (by_s := recovered_by_s(run.case)) is not None and run.end_s >= by_s + HELD_S - 1:
        expect = [Expectation(none_missing=True, except_for=run.case.lacking, from_s=by_s)]
        expect += [Expectation(mode="normal", from_s=by_s)] * (not run.case.lacking)
        yield from _failed(run, "recovery", "the site is not back to normal", *expect)


def calm(run: Run) -> Iterator[Failure]:
    case, site = run.case, run.case.site
    if case.faults or any(name in site.device_names("inverter") for e in case.blows for name in e.device):
        return
    excused = OF_THE_START | (OF_THE_EQUIPMENT if case.lacking else set())
    if fits(case.settings) - {Fit.STATED} or case.subject.site.simulation.model_fields_set:
        excused |= OF_THE_DROOP
    yield from _alarms(
        run, "calm", lambda code: code not in excused and (not case.blows or code.startswith(BLAME))
    )
    if case.blows or case.lead_in:
        return
    for unit in site.units:
        running = run.record.columns[f"genset_{unit.name}_running"]
        if len(starts := np.flatnonzero(np.diff(running) > 0)):
            from_s = math.floor(run.record.columns["time_s"][starts[0]])
            if from_s + 1 < run.end_s:
                once = Expectation(quantity=f"genset_{unit.name}_running", most_travel=1, from_s=from_s)
                yield from _failed(run, "calm", "a start is undone", once)
    if site.simulation.gust_share:
        return
    if site.kind == "island" and not has_surprises(site):
        low, high = (round(site.frequency_hz * (1 + way * CALM_FREQUENCY_SHARE), 3) for way in (-1, 1))
        band = Expectation(quantity="frequency_hz", min=low, max=high, from_s=SETTLED_S)
        yield from _failed(run, "calm", "frequency swings", band)
    ratings = {
        "battery_kw": site.battery and site.battery.power_kw,
        "wind_kw": site.wind and site.wind.rated_kw,
        "pv_kw": site.pv and site.pv.rated_kw,
        "dump_kw": site.dump and site.dump.rated_kw,
    }
    # The parks fill the gap between one stage of a flexible load and the next, and so go out and back.
    has_stages = any(device.stages for device in site.devices.values())
    stages_kw = 2 * float(np.ptp(run.record.columns["dump_kw"])) if has_stages else 0.0
    for name, rated_kw in ratings.items():
        if rated_kw:
            values = run.record.columns[name][run.record.columns["time_s"] >= STEADY_FROM_S]
            travel_kw = short(
                2 * float(np.ptp(values))
                + HUNTING_SHARE * rated_kw
                + stages_kw * (name in ("wind_kw", "pv_kw"))
            )
            still = Expectation(quantity=name, most_travel=travel_kw, from_s=STEADY_FROM_S)
            yield from _failed(run, "calm", "hunting", still)


def way_back(run: Run) -> Iterator[Failure]:
    """An island that lacks its reserve with every genset off has one on its way, whatever else has failed."""
    case, columns = run.case, run.record.columns
    gensets = set(case.site.device_names("genset"))
    if (
        not case.site.is_forming
        or has_surprises(case.site)
        or any(gensets & {*e.device} for e in case.faults)
    ):
        return
    if case.site.simulation.capacity_share < 1:  # it holds less than anything shows
        return
    last = columns["time_s"] > run.end_s - QUIET_S
    if (columns["reserve_margin_kw"][last] < 0).all() and not any(e.do in UNSEEN for e in case.faults):
        started = Expectation(quantity="gensets_running", min=1, from_s=math.floor(run.end_s) - 1)
        yield from _failed(run, "way-back", "no genset is started for the reserve", started)


def left_open(run: Run) -> Iterator[Failure]:
    for blow in run.case.blows:
        for name in set(blow.device).intersection(run.case.site.feeders):
            stays = Expectation(quantity=f"feeder_{name}_closed", max=0, from_s=blow.at_s + 1)
            yield from _failed(run, "feeders", "a feeder that tripped is closed", stays)


# The first to fail names the run's failure.
PROPERTIES = (export_limit, recovery, way_back, left_open, calm)
