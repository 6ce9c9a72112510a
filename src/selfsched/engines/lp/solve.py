"""Solve an LP of which most columns may be fixed. Only the part that can move is sent to HiGHS."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Bools, Floats, Ints
from selfsched.core.tolerances import NOISE_MW
from selfsched.engines.lp import highs
from selfsched.engines.lp.builder import Assembled, Builder, Entries

_REDUNDANT = 1e-9  # a row that the columns' bounds imply to within this is dropped


class Optimum(NamedTuple):
    """`duals` is, for each row, what a unit more of its limit would add to the objective."""

    values: Floats
    objective: float
    duals: Floats


def solve_lp(
    builder: Builder,
    money: float = 1.0,
    seconds: float = np.inf,
    should_stop: Callable[[], bool] = lambda: False,
    *,
    on_tree: bool = False,
) -> Optimum | None:
    """Maximise by the simplex method, on one thread. Integrality is ignored.

    Parameters
    ----------
    money
        The size of a typical objective coefficient, which is scaled to 1 for the solver.
    seconds, should_stop
        The time limit, and a question that a long solve keeps asking.
    on_tree
        Whether its rows are those of assets on a scenario tree, or on its paths.

    Returns
    -------
    Optimum or None
        None if the LP is infeasible or unbounded, or was stopped.
    """
    whole = builder.assembled()
    lower, upper, gain = whole.lower, whole.upper, whole.objective
    if (binding := rows_that_can_bind(whole)) is None:
        return None
    resting = np.where((gain == 0) & np.isinf(lower), np.minimum(upper, 0.0), lower)
    values, duals = np.where(gain > 0, upper, resting), np.zeros(len(binding))
    if binding.any():
        part, used = moving_part(whole, binding)
        solver = highs.load(part, 1 / money, relaxed=True)
        highs.use_simplex(solver, on_tree=on_tree)
        if highs.run_lp(solver, seconds, should_stop) != highs.ModelStatus.kOptimal:
            return None
        solution = solver.getSolution()
        values[used] = np.clip(solution.col_value, part.lower, part.upper)
        duals[binding] = -money * np.array(solution.row_dual)
    if not np.isfinite(values).all():
        return None
    return Optimum(values, float(gain @ values) + whole.offset, duals)


def rows_that_can_bind(program: Assembled) -> Bools | None:
    """Those that the columns' bounds do not imply. None if the bounds alone rule out every point."""
    (row, column, value), height = program.entries, len(program.row_lower)
    ends = program.lower[column] * value, program.upper[column] * value
    least, most = (np.bincount(row, pick(*ends), height) for pick in (np.minimum, np.maximum))
    missed = (least > program.row_upper + NOISE_MW) | (most < program.row_lower - NOISE_MW)
    if missed.any() or (program.lower > program.upper + NOISE_MW).any():
        return None
    can_break = (least < program.row_lower - _REDUNDANT) | (most > program.row_upper + _REDUNDANT)
    return can_break & (least < most)


def moving_part(program: Assembled, rows: Bools) -> tuple[Assembled, Ints]:
    """These rows over their columns that are not fixed, and the numbers of those columns."""
    entries = program.entries.where(rows[program.entries.row])
    free = (program.lower < program.upper)[entries.column]
    fixed, moving = entries.where(~free), entries.where(free)
    shift = np.bincount(fixed.row, fixed.value * program.lower[fixed.column], len(rows))
    used, column = np.unique(moving.column, return_inverse=True)
    part = Assembled(
        entries=Entries((np.cumsum(rows) - 1)[moving.row], column, moving.value),
        row_lower=(program.row_lower - shift)[rows],
        row_upper=(program.row_upper - shift)[rows],
        lower=program.lower[used],
        upper=program.upper[used],
        objective=program.objective[used],
        offset=0.0,
        integer=program.integer[used],
    )
    return part, used
