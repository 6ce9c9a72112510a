"""Choose the splits that are worth trying, by how far those before them lowered the bound."""

from collections import defaultdict

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.engines.dp.search.branch import ModeSplit, PositionSplit, Split

FIRST_TRIED = 4  # of each kind, while nothing is known of it
DOUBT = 0.3  # an unknown split is tried if it promises this share of the best known one's merit
LEAST_DROP = 0.01  # as a share of the way to go, so that a split which moves one child alone still counts


def merit(drops: Floats, to_go: float) -> float:
    """Of a split that lowers its children's bounds by so much, when `to_go` would close one."""
    return float(np.prod(np.clip(drops / to_go, 0.0, 1.0) + LEAST_DROP))


class Pseudocosts:
    """For each subject of a split, and for each kind: the sums of the lesser drop, the greater one and the score."""

    def __init__(self) -> None:
        self._sums: dict[object, Floats] = defaultdict(lambda: np.zeros(3))

    def learn(self, split: Split, drops: Floats) -> None:
        """Note how far a split lowered the bounds of its two children."""
        for key in (split.subject, type(split)):
            self._sums[key] += [*np.sort(drops), split.score]

    def worth_trying(self, splits: list[Split], to_go: float) -> list[Split]:
        """At first, the best scores of each kind. Later the best that is known, and an unknown one that may beat it."""
        chosen: list[Split] = []
        for kind in (PositionSplit, ModeSplit):
            if kind not in self._sums:
                chosen += sorted((split for split in splits if isinstance(split, kind)), reverse=True)[
                    :FIRST_TRIED
                ]
        merits = {split: self._merit(split, to_go) for split in splits if type(split) in self._sums}
        ranked = sorted(merits, key=merits.__getitem__, reverse=True)
        known = [split for split in ranked if split.subject in self._sums][:1]
        least = DOUBT * merits[known[0]] if known else 0.0
        unknown = [split for split in ranked if split.subject not in self._sums and merits[split] >= least]
        return chosen + known + unknown[:1]

    def _merit(self, split: Split, to_go: float) -> float:
        sums = self._sums[split.subject if split.subject in self._sums else type(split)]
        return merit(split.score * sums[:2] / sums[2], to_go)
