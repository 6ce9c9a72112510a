import numpy as np
import pytest
from support.shared import SHARED, needs_shared

from selfsched.core.errors import InputError
from selfsched.experiments.generators import (
    k_ary_tree,
    long_tree,
    no_arbitrage_tree,
    paper_plant,
    with_arbitrage,
)


def children(tree):
    return np.bincount(tree.parent[1:], minlength=tree.size)[tree.period < tree.periods - 1]


def test_a_k_ary_tree_has_k_equally_likely_children_everywhere():
    tree = k_ary_tree(4, 5)
    assert tree.size == 1 + 4 + 16 + 64 + 256
    assert set(children(tree)) == {4}
    assert tree.probability == pytest.approx(0.25**tree.period)
    assert np.abs(tree.day_ahead_price / tree.expected(tree.real_time_price) - 1).max() <= 0.1


@pytest.mark.parametrize("make", [k_ary_tree, no_arbitrage_tree, lambda k, t, seed: long_tree(k * t, seed)])
def test_the_seed_alone_decides_the_tree(make):
    first, again, other = (make(3, 4, seed) for seed in (7, 7, 8))
    for key in ("real_time_price", "renewable_mw", "day_ahead_price"):
        assert np.array_equal(getattr(first, key), getattr(again, key))
    assert not np.array_equal(first.real_time_price, other.real_time_price)


@pytest.mark.parametrize("scenarios", [1, 2, 7, 250, 2000, 20_000])
def test_a_long_tree_has_the_scenarios_asked_for(scenarios):
    tree = long_tree(scenarios)
    assert (tree.periods, len(tree.leaves)) == (24, scenarios)
    assert tree.probability[tree.leaves] == pytest.approx(1 / scenarios)
    assert 1 <= children(tree).min() <= children(tree).max() <= 4


def test_a_long_tree_halves_its_width_back_to_the_root():
    # 250, 125, 63, 32, 16, 8, 4, 2, 1 and then 15 more periods of 250.
    assert long_tree(250).size == 501 + 15 * 250


def test_the_no_arbitrage_tree_is_a_martingale_priced_at_its_mean():
    tree = no_arbitrage_tree(3, 6, seed=2)
    inner = tree.period < tree.periods - 1
    for values in (tree.real_time_price, tree.renewable_mw):
        below = np.bincount(tree.parent[1:], (tree.probability * values)[1:], tree.size) / tree.probability
        assert below[inner] == pytest.approx(values[inner])
        assert values.min() >= 0 and values[tree.leaves].std() > 1
    assert tree.renewable_mw.max() <= 150
    assert tree.day_ahead_price == pytest.approx(tree.expected(tree.real_time_price))


def test_the_perturbation_moves_only_day_ahead_prices_by_at_most_a_tenth():
    fair = no_arbitrage_tree(2, 8)
    moved = with_arbitrage(fair)
    assert np.array_equal(moved.real_time_price, fair.real_time_price)
    assert 0.01 < np.abs(moved.day_ahead_price / fair.day_ahead_price - 1).max() <= 0.1


@pytest.mark.parametrize(
    "make", [lambda: k_ary_tree(4, 30), lambda: k_ary_tree(0, 3), lambda: long_tree(100, periods=3)]
)
def test_an_impossible_tree_is_refused(make):
    with pytest.raises(InputError):
        make()


@needs_shared
def test_the_plant_costs_what_the_authors_generator_file_says():
    numbers = [float(word) for word in (SHARED / "data/paper/generators/Generator_0.dat").read_text().split()]
    mw, cost = np.transpose(paper_plant().units[0].cost_curve)
    assert cost[0] == pytest.approx(numbers[9])
    assert np.diff(cost) / np.diff(mw) == pytest.approx(numbers[10:18])
