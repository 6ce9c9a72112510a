"""The best schedule and the best bound of a search so far."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from selfsched.core.schedule import Schedule
from selfsched.engines.solution import relative_gap


class News(NamedTuple):
    """One finding. A bound of -inf says that the search space is empty."""

    schedule: Schedule | None = None
    objective: float = -math.inf
    bound: float = math.inf
    nodes: int = 0
    cuts: int = 0


@dataclass(kw_only=True)
class Record:
    """`nodes` counts branch-and-bound nodes, and `cuts` the paper's cuts that were handed to the solver."""

    gap: float
    schedule: Schedule | None = None
    objective: float = -math.inf
    bound: float = math.inf
    nodes: int = 0
    cuts: int = 0
    on_news: Callable[[News], None] | None = None

    def note(self, news: News) -> None:
        better = news.objective > self.objective
        if not (better or news.bound < self.bound or news.nodes > self.nodes or news.cuts > self.cuts):
            return
        if better:
            self.schedule, self.objective = news.schedule, news.objective
        self.bound = min(self.bound, news.bound)
        self.nodes, self.cuts = max(self.nodes, news.nodes), max(self.cuts, news.cuts)
        if self.on_news is not None:
            self.on_news(news)

    @property
    def proven_bound(self) -> float:
        """A bound can fall below a schedule by rounding, or because the schedule lies outside the offer bounds."""
        return max(self.bound, self.objective)

    @property
    def infeasible(self) -> bool:
        return self.proven_bound == -math.inf

    @property
    def closed(self) -> bool:
        return self.infeasible or relative_gap(self.objective, self.proven_bound) <= self.gap
