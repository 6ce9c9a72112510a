"""The relaxed position: a box for each variable, and a distribution within it."""

from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.engines.dp.first_stage import FirstStage
from selfsched.engines.dp.relaxation.offer.drift import Stairs, drift
from selfsched.engines.dp.relaxation.offer.grid import Kinks, OfferGrid, move_onto
from selfsched.engines.dp.relaxation.offer.maximum import Peaks, adopt_peaks, exact_maximum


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
    """An `OfferGrid` with `cells` inner points for each variable of a first stage.

    Attributes
    ----------
    width_mw
        By variable, that of its chain's box.
    """

    def __init__(self, stage: FirstStage, cells: int) -> None:
        self.grid, self._cells, self._chained = OfferGrid.empty(stage.size, cells), cells, stage.chained
        self._peaks, self._stairs = Peaks.for_grid(self.grid), Stairs.for_grid(self.grid)
        self._places = np.concatenate([[0.0], (np.arange(cells) + 0.5) / cells, [1.0]])
        self.width_mw = np.zeros(stage.size)

    def place(self, low: Floats, high: Floats, start: Mixture) -> None:
        """Lay the grid over new boxes, which rise along each curve. The distribution moves to its nearest points."""
        grid, begins = self.grid, np.ones(len(low), bool)
        begins[self._chained] = high[self._chained - 1] <= low[self._chained]
        edges, chain = np.append(np.flatnonzero(begins), len(low)), begins.cumsum()
        grid.chain_start[:], grid.chain_end[:] = edges[chain - 1], edges[chain]
        grid.origin_mw[:] = low[grid.chain_start]
        width = self.width_mw = high[grid.chain_end - 1] - grid.origin_mw
        points_mw = grid.origin_mw[:, None] + width[:, None] * self._places
        np.clip(points_mw, low[:, None], high[:, None], out=grid.mw)
        grid.mw[:, -1] = high
        grid.per_mw[:] = np.divide(self._cells, width, out=np.zeros_like(width), where=width > 0)
        move_onto(grid, start.mw, start.tail)

    def drift(self, rate: Floats) -> None:
        """After `value_grid`: move the distribution one step, at these rates by variable."""
        drift(self.grid, rate, self._stairs)

    def exact_maximum(self, gain: Floats, kinks: Kinks, count: int) -> float:
        """The highest value of any position in the boxes whose curves rise."""
        return exact_maximum(gain, kinks, count, self.grid, self._peaks)

    def box_within(self, slack: float) -> tuple[Floats, Floats]:
        """After `exact_maximum`: a box outside which the position is worth more than `slack` less than at its best.

        Only a chain's last step is narrowed.
        """
        grid = self.grid
        rows = np.flatnonzero((grid.per_mw > 0) & (grid.chain_end == np.arange(len(grid.mw)) + 1))
        low, high, peak = grid.mw[:, 0].copy(), grid.mw[:, -1].copy(), self._peaks.value[rows, 1:-1]
        kept = peak >= peak.max(axis=1, keepdims=True) - slack
        first, end = kept.argmax(axis=1), self._cells - kept[:, ::-1].argmax(axis=1)
        low_mw, high_mw = (grid.origin_mw[rows] + edge / grid.per_mw[rows] for edge in (first, end))
        high[rows] = np.clip(np.where(end < self._cells, high_mw, np.inf), low[rows], high[rows])
        low[rows] = np.clip(low_mw, low[rows], high[rows])
        return low, high

    def adopt_peaks(self) -> bool:
        """After `exact_maximum`: move points onto the best position. False if none moved."""
        return adopt_peaks(self.grid, self._peaks)
