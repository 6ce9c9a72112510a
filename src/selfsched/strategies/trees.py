"""The simpler trees on which the paper's alternative models plan."""

from dataclasses import replace

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.core.errors import InputError
from selfsched.core.tree import MAX_NODES, Tree


def separate_paths(
    probability: Floats, real_time_price: Floats, renewable_mw: Floats, day_ahead_price: Floats
) -> Tree:
    """Paths that share no node, from a row per path. Node `period * paths + path` is that path in that period."""
    paths, periods = real_time_price.shape
    return Tree(
        parent=np.maximum(np.arange(paths * periods) - paths, -1),
        probability=np.tile(probability / probability.sum(), periods),
        real_time_price=real_time_price.T.ravel(),
        renewable_mw=renewable_mw.T.ravel(),
        day_ahead_price=day_ahead_price,
    )


def unfolded(tree: Tree) -> Tree:
    """Each scenario on a path of its own, so that its decisions see its whole future (Figure 4)."""
    leaves = tree.leaves
    if len(leaves) * tree.periods > MAX_NODES:
        raise InputError(
            f"The two-stage strategies plan {len(leaves):,} scenarios of {tree.periods} periods one by one, "
            f"which is more than {MAX_NODES:,} nodes. Use fewer scenarios, or the strategy tms or tmsr."
        )
    nodes, probability, outcomes = tree.paths_to(leaves), tree.probability[leaves], tree.price_paths
    wind = tree.renewable_mw[nodes]
    if outcomes is None:
        return separate_paths(probability, tree.real_time_price[nodes], wind, tree.day_ahead_price)
    # A path's price is now the mean over its own outcomes, not over all that pass through a shared node.
    path, price = np.searchsorted(leaves, outcomes.leaf), np.zeros(nodes.shape)
    np.add.at(
        price, path, (outcomes.probability / probability[path])[:, np.newaxis] * outcomes.real_time_price
    )
    paths = separate_paths(probability, price, wind, tree.day_ahead_price)
    return replace(paths, price_paths=replace(outcomes, leaf=paths.leaves[path]))


def mean_path(tree: Tree, real_time_price: Floats | None = None) -> Tree:
    """The one scenario of mean values (Figure 5), with other real-time prices if they are given."""
    return Tree.chain(
        real_time_price=tree.expected(tree.real_time_price) if real_time_price is None else real_time_price,
        renewable_mw=tree.expected(tree.renewable_mw),
        day_ahead_price=tree.day_ahead_price,
    )
