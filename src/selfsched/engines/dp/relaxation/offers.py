"""The relaxed position: a box for each variable, and a distribution within it."""

from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.engines.dp.relaxation import offer_kernels
from selfsched.engines.dp.relaxation.offer_kernels import Kinks, OfferGrid


class Mixture(NamedTuple):
    """A distribution of each variable: the chance that it is at least each of the rising points."""

    mw: Floats
    tail: Floats

    @classmethod
    def at(cls, offer_mw: Floats) -> "Mixture":
        """One position for certain."""
        return cls(offer_mw[:, None].copy(), np.ones((len(offer_mw), 1)))

    @property
    def mass(self) -> Floats:
        return -np.diff(self.tail, append=0.0)

    @property
    def mean(self) -> Floats:
        return (self.mass * self.mw).sum(axis=1)

    def distance_from(self, position_mw: Floats) -> Floats:
        """By variable, its mean absolute distance from a position."""
        return (self.mass * np.abs(self.mw - position_mw[:, None])).sum(axis=1)

    def quantile(self, chance: float) -> Floats:
        """The largest offer that is reached with at least this chance."""
        points = np.maximum((self.tail >= chance).sum(axis=1) - 1, 0)
        return self.mw[np.arange(len(self.mw)), points]


class Offers:
    """The grid of `offer_kernels`, with `cells` inner points for each of `rows` variables."""

    def __init__(self, rows: int, cells: int) -> None:
        shape = (rows, cells + 2)
        self.grid = OfferGrid(
            mw=np.zeros(shape),
            per_mw=np.zeros(rows),
            value=np.zeros(shape),
            tail=np.ones(shape),
            lead=np.ones(shape),
            lead_mw=np.zeros(shape),
            slope=np.zeros(shape),
            first=np.zeros(shape, dtype=np.int64),
            pool=np.zeros((2, cells + 2)),
        )
        self.peak, self.peak_mw = np.zeros(shape), np.zeros(shape)
        self._places = np.concatenate([[0.0], (np.arange(cells) + 0.5) / cells, [1.0]])
        self._cells = cells
        self._open = np.zeros(0, dtype=np.int64)

    def place(self, low: Floats, high: Floats, start: Mixture) -> None:
        """Lay the grid over new boxes, and move the distribution to its nearest points."""
        grid, width = self.grid, high - low
        grid.mw[:] = low[:, None] + width[:, None] * self._places
        grid.mw[:, -1] = high
        grid.per_mw[:] = np.divide(self._cells, width, out=np.zeros_like(width), where=width > 0)
        self._open = np.flatnonzero(width > 0)
        offer_kernels.move_onto(grid, start.mw, start.tail)

    def exact_maximum(self, kinks: Kinks, count: int) -> float:
        """After `value_grid`: the sum of the variables' highest values."""
        return offer_kernels.exact_maximum(kinks, count, self.grid, self.peak, self.peak_mw)

    def box_within(self, slack: float) -> tuple[Floats, Floats]:
        """After `exact_maximum`: a box outside which each variable is worth more than `slack` less than at its best."""
        mw, rows = self.grid.mw, self._open
        low, high, peak = mw[:, 0].copy(), mw[:, -1].copy(), self.peak[rows]
        kept = peak >= peak.max(axis=1, keepdims=True) - slack
        # The value may rise through the cell before the first that is kept.
        low[rows] = mw[rows, np.maximum(kept.argmax(axis=1) - 1, 0)]
        high[rows] = mw[rows, np.minimum(self._cells + 2 - kept[:, ::-1].argmax(axis=1), self._cells + 1)]
        return low, high

    def adopt_peaks(self) -> bool:
        """After `exact_maximum`: move a point onto each variable's best value, so that the steering sees it."""
        grid, rows = self.grid, self._open
        if not len(rows):
            return False
        best = self.peak_mw[rows, self.peak[rows].argmax(axis=1)]
        inside = (best > grid.mw[rows, 0]) & (best < grid.mw[rows, -1])
        rows, best = rows[inside], best[inside]
        cells = ((best - grid.mw[rows, 0]) * grid.per_mw[rows]).astype(np.int64)
        grid.mw[rows, np.minimum(cells + 1, self._cells)] = best
        return len(rows) > 0
