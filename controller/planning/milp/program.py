"""A mixed-integer linear programme, built a block at a time and solved by HiGHS."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

import highspy
import numpy as np
from numpy.typing import NDArray

from controller.series.series import Floats

Columns = NDArray[np.int64]  # a variable for each period; ABSENT where there is none
Numbers = float | NDArray[np.floating[Any]]
Term = tuple[Numbers, Columns]

ABSENT = -1


class Solution(NamedTuple):
    values: Floats
    bound: float  # no solution has a lower objective


def earlier(columns: Columns, periods: int) -> Columns:
    """For each period, the variable of so many periods before. Less than zero looks ahead."""
    rows = np.arange(len(columns)) - periods
    return np.where((rows >= 0) & (rows < len(columns)), columns[rows % len(columns)], ABSENT)


class Program:
    """Minimises `cost`. Callers work in kW and money; the solver sees figures near one."""

    def __init__(self, periods: int, time_limit_s: float) -> None:
        self.periods, self.left_s = periods, time_limit_s
        self.lower, self.upper, self.cost = np.empty(0), np.empty(0), np.empty(0)
        self.integer = np.empty(0, dtype=np.bool_)
        self._size = np.empty(0)
        # A programme with no integers carries on from its last solution, which halves a year's time.
        self._basis: tuple[tuple[int, int], highspy.HighsBasis] | None = None
        self._blocks: list[tuple[Floats, Columns, Floats, Floats]] = []

    def variables(
        self,
        upper: Numbers,
        cost: Numbers = 0.0,
        lower: Numbers = 0.0,
        integer: bool = False,
        size: float = 1.0,
        count: int | None = None,
    ) -> Columns:
        """By default one for each period. `size` is their order of magnitude."""
        first, ones = len(self.cost), np.ones(count or self.periods)
        self.lower, self.upper = np.append(self.lower, lower * ones), np.append(self.upper, upper * ones)
        self.cost, self._size = np.append(self.cost, cost * ones), np.append(self._size, size * ones)
        self.integer = np.append(self.integer, np.full(len(ones), integer))
        return np.arange(first, first + len(ones))

    def require(self, terms: Iterable[Term], lower: Numbers = -math.inf, upper: Numbers = math.inf) -> None:
        """In each period, lower ≤ the sum of the terms ≤ upper."""
        # HiGHS takes a variable only once in a row.
        factors: dict[bytes, Floats] = {}
        columns: dict[bytes, Columns] = {}
        for factor, variables in terms:
            key = variables.tobytes()
            factors[key], columns[key] = factors.get(key, np.zeros(self.periods)) + factor, variables
        self.require_rows(
            np.column_stack([*factors.values()]), np.column_stack([*columns.values()]), lower, upper
        )

    def limit_total(self, columns: Columns, upper: float) -> None:
        self.require_rows(np.ones((1, len(columns))), columns[None, :], -math.inf, upper)

    def require_rows(self, factors: Floats, columns: Columns, lower: Numbers, upper: Numbers) -> None:
        factors = np.where(columns == ABSENT, 0.0, factors * self._size[columns])
        largest = np.abs(factors).max(axis=1)
        largest[largest == 0] = 1.0
        self._blocks.append((factors / largest[:, None], columns, lower / largest, upper / largest))

    @contextmanager
    def trial(self) -> Iterator[Self]:
        """Upper bounds and constraints that are set inside are undone afterwards."""
        upper, blocks = self.upper.copy(), len(self._blocks)
        yield self
        self.upper = upper
        del self._blocks[blocks:]

    def solve(
        self, cost: Floats, gap: float, share: float = 1.0, start: Floats | None = None
    ) -> Solution | None:
        """The best found in this share of the time that is left; None if there is none."""
        if self.left_s <= 0:
            return None
        return self._run(cost, self.lower, self.upper, self.integer, gap, self.left_s * share, start)

    def polish(self, cost: Floats, values: Floats, time_limit_s: float) -> Floats:
        """Solve again with the integers held at these values, which also clears their rounding."""
        lower, upper = (np.where(self.integer, values.round(), bound) for bound in (self.lower, self.upper))
        solution = self._run(cost, lower, upper, np.zeros_like(self.integer), 0.0, time_limit_s, None)
        return values if solution is None else solution.values

    def _run(
        self,
        cost: Floats,
        lower: Floats,
        upper: Floats,
        integer: NDArray[np.bool_],
        gap: float,
        time_limit_s: float,
        start: Floats | None,
    ) -> Solution | None:
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)  # the control loop needs a core too
        highs.setOptionValue("time_limit", float(time_limit_s))
        highs.setOptionValue("mip_rel_gap", float(gap))
        everything = np.arange(len(cost), dtype=np.int32)
        highs.addVars(len(cost), lower / self._size, upper / self._size)
        highs.changeColsCost(len(cost), everything, cost * self._size)
        if integer.any():
            highs.changeColsIntegrality(len(cost), everything, integer.astype(np.uint8))
        for factors, columns, row_lower, row_upper in self._blocks:
            present = np.abs(factors) > 1e-9
            counts = present.sum(axis=1)
            starts, indices = (counts.cumsum() - counts).astype(np.int32), columns[present].astype(np.int32)
            status = highs.addRows(
                len(factors), row_lower, row_upper, len(indices), starts, indices, factors[present]
            )
            if status == highspy.HighsStatus.kError:
                raise ValueError("HiGHS refused a constraint, and would have solved without it")
        if start is not None and integer.any():
            highs.setSolution(len(cost), everything, start / self._size)
        shape = highs.getNumCol(), highs.getNumRow()
        if self._basis and not self.integer.any() and self._basis[0] == shape:
            highs.setBasis(self._basis[1])
        highs.run()
        if not self.integer.any() and highs.getBasis().valid:
            self._basis = shape, highs.getBasis()
        self.left_s -= highs.getRunTime()
        info, solved = highs.getInfo(), highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if not solved and (
            not integer.any() or info.primal_solution_status != highspy.kSolutionStatusFeasible
        ):
            return None
        values = np.array(highs.getSolution().col_value) * self._size
        return Solution(values, info.mip_dual_bound if integer.any() else info.objective_function_value)
