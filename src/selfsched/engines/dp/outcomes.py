"""The outcomes over which risk is measured, as paths through the tree's nodes with prices of their own."""

from typing import NamedTuple

import numpy as np

from selfsched.compiled import kernel
from selfsched.core.arrays import Floats, Ints
from selfsched.core.tree import Tree


class OutcomePaths(NamedTuple):
    """By outcome and period: the node, in the engine's order, and the money per MW of net output and of award."""

    nodes: Ints
    price: Floats
    spread: Floats
    size: int  # of the tree

    @classmethod
    def of(cls, tree: Tree, place: Ints, hours: float) -> "OutcomePaths":
        """`place` says where each of the tree's nodes lies in the engine's order."""
        outcomes = tree.outcomes
        price, spread = outcomes.real_time_price, outcomes.day_ahead_price - outcomes.real_time_price
        price, spread = (np.ascontiguousarray(hours * money, dtype=float) for money in (price, spread))
        return cls(np.ascontiguousarray(place[tree.outcome_nodes]), price, spread, tree.size)

    def profit(self, cost: Floats, net_mw: Floats, award_mw: Floats) -> Floats:
        """By outcome, from these by node."""
        _sum_paths(self, np.stack([cost, net_mw, award_mw], axis=1), profit := np.empty(len(self.nodes)))
        return profit

    def by_node(self, chance: Floats) -> Floats:
        """If the outcomes had these chances: each node's own, and its money per MW of net output and of award."""
        _sum_visits(self, chance, sums := np.zeros((3, self.size)))
        return sums


@kernel
def _sum_paths(paths: OutcomePaths, by_node: Floats, profit: Floats) -> None:
    for outcome in range(len(profit)):
        total = 0.0
        for period in range(paths.nodes.shape[1]):
            node = np.uint64(paths.nodes[outcome, period])
            sold = paths.price[outcome, period] * by_node[node, 1]
            total += sold + paths.spread[outcome, period] * by_node[node, 2] - by_node[node, 0]
        profit[outcome] = total


@kernel
def _sum_visits(paths: OutcomePaths, chance: Floats, sums: Floats) -> None:
    for outcome in range(len(chance)):
        for period in range(paths.nodes.shape[1]):
            node = np.uint64(paths.nodes[outcome, period])
            sums[0, node] += chance[outcome]
            sums[1, node] += chance[outcome] * paths.price[outcome, period]
            sums[2, node] += chance[outcome] * paths.spread[outcome, period]
