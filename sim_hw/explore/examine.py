"""The verdict on one case."""

from typing import NamedTuple

from controller.errors import InputError
from sim_hw.explore.case import Case
from sim_hw.explore.harm import Excused, judge_harm
from sim_hw.explore.properties import PROPERTIES, guard
from sim_hw.explore.run import Failure, Run, run_case
from sim_hw.explore.watch import Watch


class Verdict(NamedTuple):
    run: Run | None  # None if it raised
    failure: Failure | None = None
    excused: Excused | None = None


def examine(case: Case) -> Verdict:
    try:
        run = run_case(case)
    except InputError:
        raise
    except Exception as error:  # one run's crash must not cost the results of thousands
        while isinstance(error, ExceptionGroup):
            error = error.exceptions[0]
        detail = f"the run raised {error!r}"
        return Verdict(None, Failure("crash", type(error).__name__, detail, [], Watch(case).duration_s))
    if not run.watch.harm:
        failures = (failure for judge in (guard, *PROPERTIES) for failure in judge(run))
        return Verdict(run, next(failures, None))
    harm = judge_harm(run)
    if isinstance(harm, Failure):
        return Verdict(run, harm)
    failure = next(guard(run), None)
    return Verdict(run, failure, None if failure else harm)
