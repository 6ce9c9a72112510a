"""The band rows of a relaxation, and their prices.

Give each asset a band of output of width w that starts at a[k]. With W the node's wind, give the offer
the band of width w that starts at W + sum of a[k]. An offer cannot fill a larger share of its band than the assets
together fill of theirs:

    share(d, offer's band) <= sum over assets k of share(output of k, band of k)

So each asset is paid the row's multiplier for filling its band, and the offer is charged it. A price per MW cannot
tell 40 MW half of the time from 20 MW all of the time, but a band from 20 to 40 can. Where a sale may be bought back,
`d` is the part of it that is delivered: see `shortfall`.
"""

from typing import NamedTuple

import numpy as np

from selfsched.compiled import kernel
from selfsched.core.arrays import Bools, Floats, Ints, totals
from selfsched.engines.dp.assets.bands import MOST_BANDS
from selfsched.engines.dp.assets.store import StoreDP
from selfsched.engines.dp.assets.unit import UnitDP
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.bands.shortfall import Cutbacks, Shortfalls
from selfsched.engines.dp.relaxation.coupling import NEVER, Coupling
from selfsched.engines.dp.relaxation.coupling_kernels import Limits, Response, Steps, move_family
from selfsched.engines.dp.relaxation.cover_kernels import beyond, note
from selfsched.engines.dp.relaxation.offer.grid import Kinks, OfferGrid

LEAST_STEP_WIDTH = 0.05  # of the plant's size: a narrower band's multiplier takes steps as long as this one's


class Bands(NamedTuple):
    """Rows in the order of their nodes. Both ends are by row and asset, and the last column is the offer's."""

    node: Ints
    low_mw: Floats
    high_mw: Floats

    def where(self, kept: Bools) -> "Bands":
        """Some of the rows."""
        return Bands(self.node[kept], self.low_mw[kept], self.high_mw[kept])


NO_BANDS = Bands(np.zeros(0, np.int64), np.zeros((0, 0)), np.zeros((0, 0)))


class BandRows:
    """Pays the assets of one relaxation for their bands, and charges its offer."""

    def __init__(self, model: Model, coupling: Coupling, assets: list[UnitDP | StoreDP]) -> None:
        self._model, self._coupling, self._assets, self.bands = model, coupling, assets, NO_BANDS
        self._slot, self._money = NO_BANDS.node, np.zeros(0)
        self._shortfalls = Shortfalls(model, coupling) if model.settlement.may_be_short else None

    def lay(self, bands: Bands) -> None:
        """Take these rows in place of the last ones."""
        if bands is self.bands:
            return
        node, count = bands.node, np.bincount(bands.node, minlength=self._model.size)
        self._slot, self._money = np.arange(len(node)) - np.searchsorted(node, node), np.zeros(len(node))
        for row, asset in enumerate(self._assets):
            paid = asset.inputs.bands
            asset.inputs.dirty[paid.number + count > 0], paid.number[:] = True, count
            if len(node):
                paid.low_mw[node, self._slot] = bands.low_mw[:, row]
                paid.high_mw[node, self._slot] = bands.high_mw[:, row]
                paid.money[node, self._slot] = 0.0
            asset.choose_sweeps()
        self.bands = bands

    def charge(self, multipliers: Floats, by_node: Floats, kinks: Kinks, count: int) -> int:
        """Append the offer's kinks, and return their new count.

        `multipliers` are the rows', where none at all stand for 0, and `by_node` the nodes' own.
        """
        if not len(node := self.bands.node):
            return count
        money = self._coupling.mass[node] * (multipliers if len(multipliers) else 0.0)
        changed, self._money = node[money != self._money], money
        for asset in self._assets:
            asset.inputs.bands.money[node, self._slot], asset.inputs.dirty[changed] = money, True
        end = _list_kinks(self._coupling, self.bands, money, kinks, count)
        if self._shortfalls is not None:
            self._shortfalls.allow(by_node, node[money > 0], kinks, count)
        return end

    def violations(self, grid: OfferGrid, by_node: Floats, response: Response) -> Floats:
        """After a pass, by row. Where the bands cause shortfalls, it also sets `response.cover_change`."""
        node = self.bands.node
        violation, given_mw = np.empty(len(node)), np.array([asset.given_mw[node] for asset in self._assets])
        _violations(self._coupling, self.bands, given_mw, grid, violation)
        if self._shortfalls is not None:
            cutbacks = self._shortfalls.cutbacks(grid)
            self._shortfalls.change_cover(cutbacks, by_node, response)
            violation += _change_in_shares(self.bands, cutbacks)
        return violation

    def move(self, multipliers: Floats, violation: Floats, steps: Steps, pace: float) -> None:
        """One step of each row's multiplier. `steps` has the bands' own history."""
        node, low_mw, high_mw = self.bands
        width_mw = np.maximum(high_mw[:, -1] - low_mw[:, -1], LEAST_STEP_WIDTH * self._model.mw_scale)
        size, one = pace * steps.size[self._coupling.step[node]] * width_mw, np.ones(1)
        limits = Limits(np.zeros(len(node)), np.full(len(node), NEVER))
        move_family(
            steps._replace(scale=one, least_amplitude=one), 0, size, violation, limits, multipliers[:, None]
        )


def _change_in_shares(bands: Bands, cutbacks: Cutbacks) -> Floats:
    """By row, how much more of the offer's band is filled by what is delivered than by the offer. At most 0."""
    first, end = (np.searchsorted(bands.node, cutbacks.node, side=side) for side in ("left", "right"))
    cutback, slot = np.nonzero(np.arange(MOST_BANDS) < (end - first)[:, None])
    row = first[cutback] + slot
    low_mw, high_mw = bands.low_mw[row, -1], bands.high_mw[row, -1]
    shares = np.clip((cutbacks.mw[cutback] - low_mw) / (high_mw - low_mw), 0.0, 1.0)
    return totals(row, cutbacks.chance[cutback] * shares, len(bands.node))


@kernel(inline=True)
def share(mw: float, low_mw: float, high_mw: float) -> float:
    """How much of a band an output fills, from 0 to 1."""
    return min(max(mw - low_mw, 0.0) / (high_mw - low_mw), 1.0)


@kernel(inline=True)
def _unbound_up_to(coupling: Coupling) -> float:
    """A plant that may import where it has sold nothing owes nothing for an offer of 0."""
    return 0.0 if coupling.import_mw > 0 else -NEVER


@kernel(inline=True)
def expected_share(coupling: Coupling, grid: OfferGrid, node: int, low_mw: float, high_mw: float) -> float:
    """How much of a band the node's offer fills, under the grid's distribution."""
    free = _unbound_up_to(coupling)
    chance, excess = beyond(grid, coupling.step[node], max(low_mw, free))
    excess -= beyond(grid, coupling.step[node], max(high_mw, free))[1]
    return excess / (high_mw - low_mw) + chance * share(free, low_mw, high_mw)


@kernel
def _list_kinks(coupling: Coupling, bands: Bands, money: Floats, kinks: Kinks, count: int) -> int:
    """The charge rises from the band's start to its end. Any part below an offer of 0 may become a jump there."""
    offer, free = bands.low_mw.shape[1] - 1, _unbound_up_to(coupling)
    for row in range(len(money)):
        if money[row] > 0:
            low, high = bands.low_mw[row, offer], bands.high_mw[row, offer]
            step, slope = coupling.step[bands.node[row]], money[row] / (high - low)
            count = note(kinks, count, step, max(low, free), slope, money[row] * share(free, low, high))
            count = note(kinks, count, step, max(high, free), -slope, 0.0)
    return count


@kernel
def _violations(
    coupling: Coupling, bands: Bands, given_mw: Floats, grid: OfferGrid, violation: Floats
) -> None:
    """By row, the share that the offer is expected to fill, less the shares that the assets do."""
    offer = len(given_mw)
    for row in range(len(violation)):
        low, high = bands.low_mw[row, offer], bands.high_mw[row, offer]
        violation[row] = expected_share(coupling, grid, bands.node[row], low, high)
        for asset in range(offer):
            violation[row] -= share(given_mw[asset, row], bands.low_mw[row, asset], bands.high_mw[row, asset])
