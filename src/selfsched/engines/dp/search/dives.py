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

MOST_SHARE, LEAST_SHARE_IF_SLOW, LEAST_SHARE = 0.45, 0.25, 0.15  # of all passes
SHARE_FADE = 0.7  # with each dive that gains little
MUCH_GAINED = 0.02  # as a share of the gap that is left to close
SLOW_PASSES = 3000  # a bound that would need more to close the gap falls too slowly to wait for
# About what a dive costs. The first often ends the search, so its result is due before any other.
FIRST_PASSES, BRIEF_PASSES, USUAL_PASSES = 0, 60, 200


class Dives:
    """The first dive rounds the relaxation. Later ones splice where the plant allows it, and else round at random.

    The first splice is brief, as its first climb gains by far the most. From the third on, each begins with a plunge.

    Attributes
    ----------
    count
        How many have begun.
    """

    def __init__(self, model: Model, seed: int) -> None:
        self._model, self._random, self._past = model, np.random.default_rng(seed), tasks.PastDives()
        if model.risky:  # the CVaR ties most nodes together, so narrow LPs save nothing even once
            self._past = tasks.PastDives(WarmStart())
        self.count, self._passes, self._share, self._running = 0, 0, MOST_SHARE, False
        self._last_bound, self._last_passes, self._usual_passes = np.inf, 0, USUAL_PASSES

    @property
    def next_splices(self) -> bool:
        return self.count > 0 and self._model.takes_splices

    def is_due(self, all_passes: int, passes_left: float) -> bool:
        """Whether none is running, and they have had less than their share.

        The first two splices do not wait for that, but no splice begins that the effort left could not pay for.
        """
        if self._running or (self.next_splices and passes_left < USUAL_PASSES):
            return False
        return (self.count <= 2 and self.next_splices) or self._passes <= self._share * all_passes

    def begin(self, branch: Branch, goal: tasks.Goal) -> tuple[Callable[[Relaxation], tasks.Dived], int]:
        """The next one's task, and the passes that it should cost."""
        passes = self._usual_passes if self.count else FIRST_PASSES
        if self.next_splices:
            brief, seed = self.count == 1, int(self._random.integers(2**32))
            passes = BRIEF_PASSES if brief else passes
            task = partial(
                tasks.splice, branch, goal, self._past, seed=seed, brief=brief, plunges=self.count > 2
            )
        else:
            recombines = self.count % 2 == 1 and not any(unit.shared for unit in self._model.units)
            rounding = Rounding.drawn(self._random, at_incumbent=recombines) if self.count else Rounding()
            task = partial(tasks.dive, branch, goal, rounding, self._past)
        self.count, self._running = self.count + 1, True
        return task, passes

    def end(self, result: tasks.Dived, *, gain: float, bound: float, to_go: float, all_passes: int) -> None:
        """Take note of a dive that raised the objective by `gain`, and of where the search stands."""
        self._past = tasks.PastDives(result.past.start or WarmStart(), self._past.tried | result.past.tried)
        self._passes, self._running = self._passes + result.passes, False
        if not self._model.takes_splices:  # one rounding costs about as much as the last
            self._usual_passes = result.passes
        slow = (self._last_bound - bound) * SLOW_PASSES < to_go * (all_passes - self._last_passes)
        self._last_bound, self._last_passes = bound, all_passes
        least = LEAST_SHARE_IF_SLOW if slow else LEAST_SHARE
        self._share = MOST_SHARE if gain > MUCH_GAINED * to_go else max(SHARE_FADE * self._share, least)
