"""Solve one LP after another, each from the basis of an earlier one with the same columns and rows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from selfsched.engines.lp import highs
from selfsched.engines.lp.builder import Builder
from selfsched.engines.lp.solve import Optimum

Basis = Any  # HiGHS's own record, which is only read


def solve_from(
    builder: Builder, basis: Basis | None, money: float, seconds: float, should_stop: Callable[[], bool]
) -> tuple[Optimum, Basis] | None:
    """As `solve_lp`, but no column or row is dropped, and the optimum comes with its basis.

    Where the two LPs differ in few bounds, this takes a small part of the time that a fresh start takes.
    """
    program = builder.assembled()
    solver = highs.load(program, 1 / money, relaxed=True)
    highs.use_simplex(solver, on_tree=True)
    if basis is not None:
        solver.setBasis(basis)
    if highs.run_lp(solver, seconds, should_stop) != highs.ModelStatus.kOptimal:
        return None
    solution = solver.getSolution()
    values = np.clip(solution.col_value, program.lower, program.upper)
    objective = float(program.objective @ values) + program.offset
    return Optimum(values, objective, -money * np.array(solution.row_dual)), solver.getBasis()
