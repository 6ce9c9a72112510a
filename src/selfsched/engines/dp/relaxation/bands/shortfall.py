"""Bands where a sale may be bought back. They hold for the part of the offer that is delivered.

With C the charge for a node's cover and bands, and P what is left of a shortfall's price, an offer d is charged

    min over y <= d of C(y) + P * (d - y)

That is C itself, except on stretches that begin where C turns steeper than P. An offer on such a stretch delivers
only the stretch's start.
"""

from typing import NamedTuple

import numpy as np

from selfsched.compiled import kernel
from selfsched.core.arrays import Floats, Ints
from selfsched.engines.dp.assets.bands import MOST_BANDS
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.coupling import DELIVER, NEVER, Coupling
from selfsched.engines.dp.relaxation.coupling_kernels import Response
from selfsched.engines.dp.relaxation.cover_kernels import KINKS_PER_NODE, expected_cover
from selfsched.engines.dp.relaxation.offer.grid import Kinks, OfferGrid

MOST_KINKS = KINKS_PER_NODE + 2 * MOST_BANDS  # of one node
STEEPER = 1 + 1e-12  # than the price, by more than rounding


class Cutbacks(NamedTuple):
    """How the distribution of what is delivered differs from the offer's: a chance added at some MW, or taken."""

    node: Ints
    mw: Floats
    chance: Floats


class _Stretches(NamedTuple):
    """Of all nodes. `order` is scratch, for the kinks of one."""

    node: Ints
    start_mw: Floats
    end_mw: Floats
    order: Ints


class Shortfalls:
    """Lowers the charge of one relaxation's offer where buying back is cheaper, and remembers where that is."""

    def __init__(self, model: Model, coupling: Coupling) -> None:
        self._coupling, self._count, most = coupling, 0, model.size * MOST_KINKS
        start_mw, end_mw = np.empty((2, most))
        self._stretches = _Stretches(
            np.empty(most, np.int64), start_mw, end_mw, np.empty(MOST_KINKS, np.int64)
        )
        self._certain = OfferGrid.empty(model.first_stage.size, 1)

    def allow(self, by_node: Floats, paid_nodes: Ints, kinks: Kinks, first_band_kink: int) -> None:
        """Rewrite the kinks of the nodes that have paid bands, at these multipliers by node.

        `paid_nodes` has each such band's node. They have two kinks each, from `first_band_kink` on.
        """
        self._count = _flatten_nodes(
            self._coupling, by_node, paid_nodes, kinks, first_band_kink, self._stretches
        )

    def cutbacks(self, grid: OfferGrid) -> Cutbacks:
        """The chance of each point on a stretch moves to the stretch's start."""
        node, start_mw, end_mw = (column[: self._count] for column in self._stretches[:3])
        step, chances = self._coupling.step[node], -np.diff(grid.lead, append=0.0)
        chances[grid.per_mw == 0] = np.arange(chances.shape[1]) == 0
        mw, chance = grid.mw[step], chances[step]
        stretch, point = np.nonzero((mw > start_mw[:, None]) & (mw <= end_mw[:, None]) & (chance > 0))
        mw, chance = mw[stretch, point], chance[stretch, point]
        return Cutbacks(
            np.tile(node[stretch], 2), np.append(start_mw[stretch], mw), np.append(chance, -chance)
        )

    def change_cover(self, cutbacks: Cutbacks, by_node: Floats, response: Response) -> None:
        """Add what the cutbacks change to `response.cover_change`."""
        _change_cover(self._coupling, self._certain, by_node, cutbacks, response)


@kernel(inline=True)
def _insert(kinks: Kinks, kink: int, order: Ints, count: int) -> None:
    """Into the first `count` of `order`, which rise."""
    while count and kinks.mw[order[count - 1]] > kinks.mw[kink]:
        order[count] = order[count - 1]
        count -= 1
    order[count] = kink


@kernel(inline=True)
def _flatten(kinks: Kinks, own: int, price: float, node: int, stretches: _Stretches, count: int) -> int:
    """Rewrite a node's `own` kinks, which `order` lists, and return the new count of stretches.

    A stretch ends where C has fallen back to the line of slope `price`. Its last kink moves there, and those before
    it are erased. The only jumps lie at an offer of 0, before any stretch.
    """
    slope, saved, short, last, last_mw = 0.0, 0.0, False, 0, 0.0
    for rank in range(own + 1):
        kink = stretches.order[min(rank, own - 1)]
        mw = kinks.mw[kink] if rank < own else NEVER
        if short and slope < price and saved <= (price - slope) * (mw - last_mw):
            kinks.mw[last] = stretches.end_mw[count - 1] = last_mw + saved / (price - slope)
            kinks.slope[last], short = slope - price, False
        saved = max(saved + (slope - price) * (mw - last_mw), 0.0) if short else 0.0
        if rank < own:
            before, slope, last, last_mw = slope, slope + kinks.slope[kink], kink, mw
            if short:
                kinks.slope[kink] = 0.0
            elif slope > price * STEEPER:
                kinks.slope[kink], short = price - before, True
                stretches.node[count], stretches.start_mw[count], stretches.end_mw[count] = node, mw, NEVER
                count += 1
    return count


@kernel(compact=True)
def _flatten_nodes(
    coupling: Coupling,
    by_node: Floats,
    paid_nodes: Ints,
    kinks: Kinks,
    first_band_kink: int,
    stretches: _Stretches,
) -> int:
    count, band = 0, 0
    while band < len(paid_nodes):
        node, first_band = paid_nodes[band], band
        while band < len(paid_nodes) and paid_nodes[band] == node:
            band += 1
        covers = kinks.first_of_node[node + 1] - kinks.first_of_node[node]
        own = covers + 2 * (band - first_band)
        for rank in range(own):
            first = kinks.first_of_node[node] if rank < covers else first_band_kink + 2 * first_band - covers
            _insert(kinks, first + rank, stretches.order, rank)
        price = coupling.mass[node] * (coupling.short_price[node] - by_node[node, DELIVER])
        count = _flatten(kinks, own, price, node, stretches, count)
    return count


@kernel(compact=True)
def _change_cover(
    coupling: Coupling, certain: OfferGrid, by_node: Floats, cutbacks: Cutbacks, response: Response
) -> None:
    """`certain` is scratch: a step's row is made to hold one value for certain."""
    for row in range(len(cutbacks.node)):
        node, mw, chance = cutbacks.node[row], cutbacks.mw[row], cutbacks.chance[row]
        step, change = coupling.step[node], response.cover_change
        certain.mw[step, 0] = certain.mw[step, certain.mw.shape[1] - 1] = certain.lead_mw[step, 0] = mw
        on, unit, store, short = expected_cover(coupling, certain, by_node, node, response.running[node] > 0)
        change[node, 0] += chance * on
        change[node, 1] += chance * unit
        change[node, 2] += chance * store
        change[node, 3] += chance * (short - mw)
