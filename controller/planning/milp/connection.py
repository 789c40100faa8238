"""A grid site's connection in the programme: exports, imports and each month's peak."""

import math

import numpy as np

from controller.control.demand import QUARTER_S
from controller.planning.bill import months_at, paid_peaks_kw, quarter_edges_s
from controller.planning.milp.program import ABSENT, Columns, Program, Term
from controller.planning.problem import Problem
from controller.series.import_prices import import_prices
from controller.series.series import Floats
from controller.site.plant import Grid


class Connection:
    def __init__(self, program: Program, problem: Problem, grid: Grid, size_kw: float) -> None:
        selling, buying = problem.series["price_per_mwh"], import_prices(problem.site, problem.series)
        per_kw = problem.hours / 1000
        self._charged: Columns | None = None  # the imports, where a demand charge is paid on them
        # Where imports are paid for, burning energy in the battery's losses would earn money.
        self.is_paid_to_import = ((selling if buying is None else buying) < 0) & (grid.import_limit_kw > 0)
        if buying is None and not grid.demand_charge_per_kw:
            net = program.variables(
                grid.export_limit_kw, -selling * per_kw, -grid.import_limit_kw, size=size_kw
            )
            self.supply: list[Term] = [(-1.0, net)]
            return
        buying = selling if buying is None else buying
        exported = program.variables(grid.export_limit_kw, -selling * per_kw, size=size_kw)
        imported = program.variables(grid.import_limit_kw, buying * per_kw, size=size_kw)
        self.supply = [(1.0, imported), (-1.0, exported)]
        if (tempting := selling > buying).any() and grid.import_limit_kw and grid.export_limit_kw:
            # One meter cannot buy and sell at once.
            sells = program.variables(1.0)
            program.integer[sells[tempting]] = True
            program.require([(1.0, exported), (-grid.export_limit_kw, sells)], upper=0.0)
            program.require([(1.0, imported), (grid.import_limit_kw, sells)], upper=grid.import_limit_kw)
        if grid.demand_charge_per_kw:
            paid_kw = paid_peaks_kw(problem)
            peaks = program.variables(
                math.inf, grid.demand_charge_per_kw, paid_kw, size=size_kw, count=len(paid_kw)
            )
            _keep_under(program, problem, imported, peaks)
            self._charged = imported

    def allowed_import_kw(self, values: Floats) -> Floats | None:
        """None where any import may be chosen afterwards, period by period."""
        return None if self._charged is None else values[self._charged]


def _keep_under(program: Program, problem: Problem, imported: Columns, peaks: Columns) -> None:
    """Each quarter-hour's mean import is at most its month's peak."""
    series, begins_s = problem.series, quarter_edges_s(problem.series)[:-1, None]
    first = np.floor((begins_s - series.start_s) / series.step_s).astype(np.int64)
    rows = first + np.arange(math.ceil(QUARTER_S / series.step_s) + 1)
    from_s = series.start_s + rows * series.step_s
    shared_s = np.minimum(from_s + series.step_s, begins_s + QUARTER_S) - np.maximum(from_s, begins_s)
    counts = (rows >= 0) & (rows < len(series)) & (shared_s > 1e-6)
    columns = np.where(counts, imported[rows.clip(0, len(series) - 1)], ABSENT)
    columns = np.column_stack([columns, peaks[months_at(problem.site, series, begins_s[:, 0])]])
    factors = np.column_stack([counts * shared_s / QUARTER_S, np.full(len(rows), -1.0)])
    # The quarters of a longer period all say the same.
    news = np.append(True, ((np.diff(columns, axis=0) != 0) | (np.diff(factors, axis=0) != 0)).any(axis=1))
    program.require_rows(factors[news], columns[news], -math.inf, 0.0)
