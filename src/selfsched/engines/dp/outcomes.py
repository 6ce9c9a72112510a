"""The outcomes over which risk is measured, as sparse matrices from the nodes that each passes through."""

import numpy as np

from selfsched.core.arrays import Floats, Ints
from selfsched.core.tree import Tree


class OutcomePaths:
    """In the engine's node order.

    Attributes
    ----------
    nodes
        By outcome and period.
    """

    def __init__(self, tree: Tree, place: Ints, hours: float) -> None:
        from scipy import sparse

        self.nodes, outcomes = place[tree.outcome_nodes], tree.outcomes
        starts = np.arange(0, self.nodes.size + 1, tree.periods)
        spread = outcomes.day_ahead_price - outcomes.real_time_price
        self._matrices = [
            sparse.csr_array((money.ravel(), self.nodes.ravel(), starts), shape=(len(self.nodes), tree.size))
            for money in (np.ones(spread.shape), hours * outcomes.real_time_price, hours * spread)
        ]
        self._transposed = [matrix.T for matrix in self._matrices]

    def profit(self, cost: Floats, net_mw: Floats, award_mw: Floats) -> Floats:
        """By outcome, from these by node."""
        visits, price, spread = self._matrices
        return price @ net_mw + spread @ award_mw - visits @ cost

    def by_node(self, chance: Floats) -> list[Floats]:
        """If the outcomes had these chances: each node's own, and its money per MW of net output and of award."""
        return [matrix @ chance for matrix in self._transposed]
