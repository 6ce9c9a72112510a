"""Strong branching: try a few splits of a branch, and keep the one that lowers its bound most."""

import numpy as np

from selfsched.engines.dp.model import Model
from selfsched.engines.dp.search.branch import Branch, Split
from selfsched.engines.dp.search.pseudocosts import Pseudocosts, merit

PASSES = 30
DRIFT_SHARE = 0.9  # of the least drop among several splits: the bound would have fallen so far without any


class Trial:
    """Splits of one branch.

    Attributes
    ----------
    children
        Those of every split, to be tightened in place.
    waiting
        How many of them have yet to be.
    passes
        The most that each is given. Among many splits, a short look tells the good ones.
    """

    def __init__(self, model: Model, branch: Branch, splits: list[Split]) -> None:
        self.branch, self._pairs = branch, {split: branch.children(model, split) for split in splits}
        self.children = [child for pair in self._pairs.values() for child in pair]
        self.waiting, self.passes = len(self.children), PASSES if len(splits) <= 2 else PASSES // 2

    def conclude(self, pseudocosts: Pseudocosts, to_go: float) -> list[Branch]:
        """Learn from every split, and return the children of the best. A drop of `to_go` closes a child."""
        bounds = np.array([[child.bound for child in pair] for pair in self._pairs.values()])
        drops = np.clip(self.branch.bound - bounds, 0.0, to_go)
        drift = DRIFT_SHARE * drops.min() if len(drops) > 2 else 0.0
        for split, drop in zip(self._pairs, drops, strict=True):
            pseudocosts.learn(split, drop - drift)
        best = list(self._pairs.values())[int(np.argmax([merit(drop, to_go) for drop in drops]))]
        for child in best:  # every pair covers the whole branch
            child.bound = min(child.bound, float(bounds.max(axis=1).min()))
        return best
