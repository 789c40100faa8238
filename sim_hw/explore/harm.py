"""Whose fault it is when an island sheds load, trips a genset or goes dark."""

from dataclasses import replace
from typing import NamedTuple

from sim_hw.explore import twins
from sim_hw.explore.case import SETTLED_S, Case
from sim_hw.explore.draws.plant import has_surprises
from sim_hw.explore.promise import covered_blow
from sim_hw.explore.run import Failure, Run, run_case
from sim_hw.explore.watch import Harm
from sim_hw.hil.scenario import Expectation
from sim_hw.plant.shedding import SHEDDING_STAGES
from sim_hw.plant.swing import FREQUENCY_TRIP

# A twin must outlast our harm by this much, and keep this share of the frequency clear of the relays.
OUTLAST_S = 30.0
CLEARANCE = 0.002


class Excused(NamedTuple):
    """Harm that is not held against the controller."""

    unavoidable: bool  # even the instant operator suffers harm
    detail: str


def judge_harm(run: Run) -> Failure | Excused:
    watch = run.watch
    case = replace(run.case, events=tuple(event for event in run.case.events if event.at_s <= watch.worst_s))
    if blow := covered_blow(case, watch.before):
        return _failure(run, "promise", f"after {blow}, with the reserve shown as held")
    twin = _twin(run, twins.held(case))
    if _fares_better(twin, run):
        # Between an earlier event and a blow, a controller may rightly spend what the twin still has.
        if case.blows and case.blows[-1] is not case.events[0]:
            alone = run_case(replace(case, events=(case.blows[-1],)), run.end_s)
            if alone.watch.harm >= watch.harm:
                verdict = judge_harm(alone)
                return verdict if isinstance(verdict, Excused) else _ours(run, twin)
        return _ours(run, twin)
    if not has_surprises(case.site) and not case.faults and len(case.blows) <= 1:
        # A fall in the wind is an event, before which a controller may rightly have stopped a genset.
        if not (case.events or case.lead_in) and _lives(twin := _twin(run, twins.left_alone(case))):
            return _failure(run, "no-harm", "with no event, and not with no controller at all", twin)
        settled = case.events or watch.harm_s > SETTLED_S + 5 * case.site.control.cycle_s
        if settled and _lives(twin := _twin(run, twins.slow_operator(case))):
            return _failure(run, "rescue", "and not under an operator who acts later", twin)
    return Excused(bool(_twin(run, twins.instant_operator(case)).watch.harm), _what(run))


def _ours(run: Run, twin: Run) -> Failure:
    return _failure(run, "no-harm", "and not with the commands held", twin)


def _twin(run: Run, case: Case) -> Run:
    """A feeder is opened against a blackout that is still to come, so a twin must last until a genset has."""
    has_shed = any(event.code == "feeder.shed" for _, event in run.record.events)
    start_s = max([unit.spec.start_s for unit in case.site.units]) if has_shed else 0.0
    return run_case(case, run.watch.worst_s + OUTLAST_S + start_s)


def _lives(twin: Run) -> bool:
    columns, nominal_hz = twin.record.columns, twin.case.site.frequency_hz
    low, high = columns["lowest_hz"].min() / nominal_hz, columns["highest_hz"].max() / nominal_hz
    clear = low > SHEDDING_STAGES[0][0] + CLEARANCE and high < FREQUENCY_TRIP[1] - CLEARANCE
    return bool(clear) and not twin.watch.harm


def _fares_better(twin: Run, run: Run) -> bool:
    return _lives(twin) or (run.watch.harm is Harm.BLACKOUT and twin.watch.harm is not Harm.BLACKOUT)


def _kind(run: Run) -> str:
    if run.watch.harm is Harm.BLACKOUT:
        return "a blackout"
    return "load is shed" if run.record.columns["unserved_kw"].any() else "a genset trips"


def _what(run: Run) -> str:
    return f"{_kind(run)} at {run.watch.worst_s:g} s"


def _failure(run: Run, name: str, circumstances: str, twin: Run | None = None) -> Failure:
    expect = [
        Expectation(quantity="unserved_kw", max=0),
        Expectation(quantity="genset_trips", max=run.watch.scripted_trips),
    ]
    if twin and twin.watch.harm:
        is_forming = run.case.site.is_forming
        expect = [Expectation(quantity="frequency_hz" if is_forming else "gensets_online", min=1)]
    return Failure(name, _kind(run), f"{_what(run)}, {circumstances}", expect, run.watch.worst_s + 5, twin)
