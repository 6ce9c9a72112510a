"""The branches that together cover every schedule, and so the proven bound."""

import heapq
import itertools

import numpy as np

from selfsched.engines.dp.search.branch import Branch


class Frontier:
    """A branch is open, busy (taken and not yet put back) or closed. Only a closed one's bound is kept."""

    def __init__(self) -> None:
        self.bytes = 0
        self._open: list[tuple[float, int, int, Branch]] = []
        self._busy: list[Branch] = []
        self._closed_bound = -np.inf
        self._order = itertools.count()

    @property
    def open_bound(self) -> float:
        return -self._open[0][0] if self._open else -np.inf

    @property
    def bound(self) -> float:
        return max(self.open_bound, self._closed_bound, *(branch.bound for branch in self._busy))

    def take(self) -> Branch:
        """The open branch with the highest bound."""
        *_, size, branch = heapq.heappop(self._open)
        self.bytes -= size
        self._busy.append(branch)
        return branch

    def put(self, branches: list[Branch], enough: float, taken: Branch | None = None) -> None:
        """Add branches in place of the one taken. Those whose bound is down to `enough` are closed."""
        if taken is not None:
            self._busy.remove(taken)
        for branch in branches:
            if branch.bound <= enough:
                self.close(branch.bound)
                continue
            size = branch.duals.bytes + branch.region.bytes
            self.bytes += size
            heapq.heappush(self._open, (-branch.bound, next(self._order), size, branch))

    def close(self, bound: float) -> None:
        """Note that schedules worth at most this belong to no branch any more."""
        self._closed_bound = max(self._closed_bound, bound)

    def reorder(self) -> None:
        """After an open branch's bound was lowered."""
        self._open = [(-branch.bound, order, size, branch) for _, order, size, branch in self._open]
        heapq.heapify(self._open)
