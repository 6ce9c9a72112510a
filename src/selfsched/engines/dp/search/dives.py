"""When the search looks for a better schedule, and in which way."""

from collections.abc import Callable
from functools import partial

import numpy as np

from selfsched.engines.dp.model import Model
from selfsched.engines.dp.primal.dispatch import WarmStart
from selfsched.engines.dp.primal.dive import Rounding
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.engines.dp.search import tasks
from selfsched.engines.dp.search.branch import Branch

MOST_SHARE, LEAST_SHARE = 0.45, 0.15  # of all passes
SHARE_FADE = 0.75  # with each dive that gains little
# About what a dive costs. The first often ends the search, so its result is due before any other.
FIRST_PASSES, USUAL_PASSES = 0, 200


class Dives:
    """The first dive rounds the relaxation. Later ones splice where the plant allows it, and else round at random.

    Attributes
    ----------
    count
        How many have begun.
    """

    def __init__(self, model: Model, seed: int) -> None:
        self._model, self._random, self._past = model, np.random.default_rng(seed), tasks.PastDives()
        if model.risky:  # the CVaR ties most nodes together, so narrow LPs save nothing even once
            self._past = tasks.PastDives(WarmStart())
        self.count, self._passes, self._share = 0, 0, MOST_SHARE

    @property
    def next_splices(self) -> bool:
        return self.count > 0 and self._model.takes_splices

    def is_due(self, all_passes: int) -> bool:
        """Whether dives have had less than their share of the work."""
        return self._passes <= self._share * all_passes

    def begin(self, branch: Branch, goal: tasks.Goal) -> tuple[Callable[[Relaxation], tasks.Dived], int]:
        """The next one's task, and the passes that it should cost."""
        if self.next_splices:
            task = partial(tasks.splice, branch, goal, int(self._random.integers(2**32)), self._past)
        else:
            recombines = self.count % 2 == 1 and not any(unit.shared for unit in self._model.units)
            rounding = Rounding.drawn(self._random, at_incumbent=recombines) if self.count else Rounding()
            task = partial(tasks.dive, branch, goal, rounding, self._past)
        self.count, self._passes = self.count + 1, self._passes + USUAL_PASSES // 2
        return task, USUAL_PASSES if self.count > 1 else FIRST_PASSES

    def end(self, result: tasks.Dived, *, gained_much: bool) -> None:
        """Take note of a dive's result."""
        self._past = tasks.PastDives(result.past.start or WarmStart(), self._past.tried | result.past.tried)
        self._passes += result.passes - USUAL_PASSES // 2
        self._share = MOST_SHARE if gained_much else max(SHARE_FADE * self._share, LEAST_SHARE)
