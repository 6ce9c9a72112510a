import numpy as np
import pytest
from support.random_problems import random_tree

from selfsched.core.tree import Outcomes, Tree
from selfsched.strategies.trees import mean_path, unfolded


@pytest.mark.parametrize("seed", range(5))
def test_unfolding_keeps_every_scenario_and_shares_no_node(seed):
    tree = random_tree(np.random.default_rng(seed), 4)
    paths = unfolded(tree)
    assert paths.size == len(tree.leaves) * 4
    assert np.array_equal(paths.outcomes.real_time_price, tree.outcomes.real_time_price)
    assert np.array_equal(paths.renewable_mw[paths.outcome_nodes], tree.renewable_mw[tree.outcome_nodes])
    assert paths.outcomes.probability == pytest.approx(tree.outcomes.probability)


def test_unfolding_keeps_price_paths_that_share_a_root():
    # The root's price of 10 is the mean of outcomes that lie in different leaves.
    outcomes = Outcomes(
        leaf=np.array([2, 1, 1]),
        probability=np.array([0.5, 0.25, 0.25]),
        real_time_price=np.array([[6.0, 40], [14, 10], [14, 30]]),
        day_ahead_price=np.array([[1.0, 1], [3, 3], [3, 3]]),
    )
    tree = Tree(
        parent=[-1, 0, 0],
        probability=[1, 0.5, 0.5],
        real_time_price=[10, 20, 40],
        renewable_mw=[0, 1, 2],
        day_ahead_price=[2, 2],
        price_paths=outcomes,
    )
    paths = unfolded(tree)
    assert paths.real_time_price.tolist() == [14, 6, 20, 40]
    assert paths.renewable_mw[paths.outcomes.leaf].tolist() == [2, 1, 1]


def test_the_mean_path_weighs_nodes_by_probability():
    tree = Tree(
        parent=[-1, 0, 0],
        probability=[1, 0.25, 0.75],
        real_time_price=[5, 40, 0],
        renewable_mw=[1, 0, 8],
        day_ahead_price=[2, 3],
    )
    path = mean_path(tree)
    assert (path.real_time_price.tolist(), path.renewable_mw.tolist()) == ([5, 10], [1, 6])
