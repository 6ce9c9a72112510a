"""An LP that starts from another's basis."""

import numpy as np
import pytest

from selfsched.engines.lp.builder import Builder
from selfsched.engines.lp.warm import solve_from


def knapsack(room, most):
    lp = Builder()
    taken = lp.columns(np.zeros(3), np.array(most, float), np.array([5.0, 3.0, 1.0]))
    lp.rows([(taken[:, None], 1.0)], upper=room)
    return lp


def test_each_optimum_is_right_whatever_basis_it_starts_from():
    # The best goods fill the room first, and the room is worth the price of the one that is cut short.
    basis = None
    for room, most, objective, dual in (
        (3.5, [2, 2, 2], 14.5, 3),
        (57.3, [0, 50.3, 99], 157.9, 1),
        (1, [2, 2, 2], 5, 5),
    ):
        found, basis = solve_from(knapsack(room, most), basis, 2.0, np.inf, lambda: False)
        assert (found.objective, *found.duals) == pytest.approx((objective, dual))


def test_an_infeasible_program_gives_nothing():
    _, basis = solve_from(knapsack(3, [2, 2, 2]), None, 1.0, np.inf, lambda: False)
    assert solve_from(knapsack(-1, [2, 2, 2]), basis, 1.0, np.inf, lambda: False) is None
