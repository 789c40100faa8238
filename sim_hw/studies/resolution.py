"""A recorded schedule in shorter or longer steps, or in parts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.planning.problem import UnitState
from controller.planning.schedule import Schedule
from controller.series.series import Series


def repeated(records: Schedule, repeats: Sequence[int], steps: Series) -> Schedule:
    """A row for each of `steps`, from records that each stand for so many of them."""
    counts = np.asarray(repeats)
    arrays: dict[str, Any] = {
        name: values.repeat(counts, axis=0) for name, values in _arrays(records).items()
    }
    edges, socs = np.append(0, counts.cumsum()), np.append(records.problem.soc, records.soc)
    arrays["soc"] = np.interp(np.arange(1, len(steps) + 1), edges, socs)
    return replace(records, problem=replace(records.problem, series=steps), **arrays)


def averaged(steps: Schedule, rows: Series) -> Schedule:
    """Mean powers for each of `rows`. The charge, and which gensets are online, are as each row ends."""
    each = len(steps.soc) // len(rows)
    arrays: dict[str, Any] = {
        name: values[each - 1 :: each]
        if name in ("soc", "online")
        else values.reshape(len(rows), each, *values.shape[1:]).mean(axis=1)
        for name, values in _arrays(steps).items()
    }
    return replace(steps, problem=replace(steps.problem, series=rows), detail=steps, **arrays)


def part_of(whole: Schedule, first: int, last: int) -> Schedule:
    """From the first row up to the last. How long each genset had been on or off is forgotten."""
    problem = replace(whole.problem, series=whole.problem.series.rows(first, last))
    if first:
        units = tuple(UnitState(online, 0.0) for online in whole.online[first - 1].tolist())
        problem = replace(problem, soc=float(whole.soc[first - 1]), units=units)
    arrays: dict[str, Any] = {name: values[first:last] for name, values in _arrays(whole).items()}
    return replace(whole, problem=problem, **arrays)


def _arrays(schedule: Schedule) -> dict[str, NDArray[Any]]:
    return {name: values for name, values in vars(schedule).items() if isinstance(values, np.ndarray)}
