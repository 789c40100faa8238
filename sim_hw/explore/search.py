"""The search: a job for each seed, then one for each failure that is to be shrunk."""

import threading
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any, NotRequired, TypedDict

from sim_hw.explore.case import Case
from sim_hw.explore.draws.whole import draw_case
from sim_hw.explore.examine import Verdict, examine
from sim_hw.explore.run import Failure
from sim_hw.explore.shrink import shrink
from sim_hw.explore.subject import Subject
from sim_hw.hil.plots import Curves, curves_of
from sim_hw.hil.runner import run_trial
from sim_hw.studies.sweep import Sweep

# Some faults patch the controller's tables, so the threads of a Dask worker must take turns.
_ONE_AT_A_TIME = threading.Lock()


class Result(TypedDict):
    """One run, as JSON can hold it."""

    seed: int
    subject: int  # its place among the sites searched
    outcome: str  # passed, failed, unavoidable or excused
    tags: list[str]
    differences: list[str]
    strategy: str
    simulated_s: float
    property: NotRequired[str]
    kind: NotRequired[str]
    detail: NotRequired[str]
    scenario: NotRequired[dict[str, Any]]
    # Of a failure that has been shrunk
    repeats: NotRequired[bool]
    curves: NotRequired[Curves]
    twin_curves: NotRequired[Curves]


def search(subjects: Sequence[Subject], seeds: range, most_shrunk: int, sweep: Sweep) -> list[Result]:
    """A run depends on its site and its seed alone."""
    places = [seed % len(subjects) for seed in seeds]
    results: list[Result] = sweep.run(
        [partial(try_seed, subjects[place], place, seed) for place, seed in zip(places, seeds, strict=True)]
    )
    chosen = _unlike_first([result for result in results if result["outcome"] == "failed"])[:most_shrunk]
    jobs = [partial(shrink_seed, subjects[r["subject"]], r["subject"], r["seed"]) for r in chosen]
    for result, shrunk in zip(chosen, sweep.run(jobs) if jobs else [], strict=True):
        result.update(shrunk | {key: result[key] for key in ("differences", "strategy", "simulated_s")})
    return results


def try_seed(subject: Subject, place: int, seed: int) -> Result:
    case = draw_case(subject, seed)
    with _ONE_AT_A_TIME:
        return _result(case, place, examine(case))


def shrink_seed(subject: Subject, place: int, seed: int) -> Result:
    with _ONE_AT_A_TIME:
        return _shrunk(draw_case(subject, seed), place)


def _shrunk(case: Case, place: int) -> Result:
    case, verdict = shrink(case, examine(case))
    result, failure = _result(case, place, verdict), verdict.failure
    assert failure is not None
    if verdict.run:
        # Over sockets, as `hil` will run it.
        outcome = run_trial(case.trial(failure.duration_s, failure.expect, lean=False))
        result["repeats"], result["curves"] = not outcome.passed, curves_of(outcome.record)
    if failure.twin:
        result["twin_curves"] = curves_of(failure.twin.record)
    return result


def _result(case: Case, place: int, verdict: Verdict) -> Result:
    run, failure, excused = verdict
    result = Result(
        seed=case.seed,
        subject=place,
        outcome="passed",
        tags=list(case.tags),
        differences=[key for key in case.settings if key.startswith("simulation.")],
        strategy=case.site.control.strategy,
        simulated_s=run.end_s if run else 0.0,
    )
    if excused and run:
        name = "unavoidable" if excused.unavoidable else "excused"
        failure = Failure(name, "", excused.detail, [], run.end_s)
    if failure:
        scenario = case.scenario(failure.duration_s, failure.expect, f"{failure.property}: {failure.detail}")
        result["outcome"] = failure.property if excused else "failed"
        result["property"], result["kind"], result["detail"] = failure[:3]
        result["scenario"] = scenario.model_dump(exclude_defaults=True)
    return result


def _unlike_first(failures: list[Result]) -> list[Result]:
    """One of each kind before a second of any, and within a kind those with the fewest events."""
    seen: Counter[tuple[str, str]] = Counter()
    ranked = []
    for failure in sorted(failures, key=lambda failure: len(failure["scenario"].get("event", ()))):
        seen[kind := (failure["property"], failure["kind"])] += 1
        ranked.append((seen[kind], failure["seed"], failure))
    return [failure for _, _, failure in sorted(ranked, key=lambda each: each[:2])]
