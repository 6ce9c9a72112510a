"""Find band rows that a run of passes breaks on average: at most one at each node.

The units' bands start at their outputs in one of the passes, and the stores' at their flows in another.
"""

from typing import NamedTuple

import numpy as np

from selfsched.compiled import kernel
from selfsched.core.arrays import Floats
from selfsched.core.tolerances import NOISE_MW
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.bands.rows import Bands, expected_share, share
from selfsched.engines.dp.relaxation.coupling import Coupling
from selfsched.engines.dp.relaxation.offer_kernels import OfferGrid
from selfsched.engines.dp.relaxation.offers import Mixture

RARE = 0.02  # an offer that is reached with less than this chance does not count
LEAST_VIOLATION = 0.1  # a smaller one is lost in the noise of a few passes
NARROWEST, WIDTH_RATIO = 0.004, 1.4  # the first as a share of the plant's size
WIDTH_POWER = 0.25  # a wide band is preferred a little, as the offer cannot step out of it so cheaply


class _Samples(NamedTuple):
    """`given_mw` is by node, pass and asset, with the `units` first. `top_mw` is each step's highest offer."""

    given_mw: Floats
    units: int
    top_mw: Floats


def violated_bands(
    model: Model, coupling: Coupling, grid: OfferGrid, mixture: Mixture, given_mw: Floats
) -> Bands:
    """The rows that are broken most. `mixture` lies on the grid, and `given_mw` is by pass, asset and node."""
    assets, top_mw = given_mw.shape[1], mixture.quantile(RARE)
    narrowest = NARROWEST * model.mw_scale
    lacking = top_mw[coupling.step] - model.wind_mw - given_mw.min(axis=0).sum(axis=0)
    nodes = np.flatnonzero(lacking > narrowest)
    by_node = np.ascontiguousarray(given_mw[:, :, nodes].transpose(2, 0, 1))
    mean_above = np.cumsum((mixture.mass * mixture.mw)[:, ::-1], axis=1)[:, ::-1].copy()
    mean_grid = grid._replace(mw=mixture.mw, lead=mixture.tail, lead_mw=mean_above)
    found = Bands(nodes, *np.zeros((2, len(nodes), assets + 1)))
    _separate(coupling, mean_grid, _Samples(by_node, len(model.units), top_mw), narrowest, found)
    return found.where(found.high_mw[:, -1] > found.low_mw[:, -1])


@kernel(inline=True)
def _repeats(given_mw: Floats, row: int, sample: int, first: int, end: int) -> bool:
    """Whether the assets from `first` up to `end` did the same in an earlier pass."""
    for earlier in range(sample):
        apart = 0.0
        for asset in range(first, end):
            apart += abs(given_mw[row, earlier, asset] - given_mw[row, sample, asset])
        if apart <= NOISE_MW:
            return True
    return False


@kernel
def _separate(
    coupling: Coupling, grid: OfferGrid, samples: _Samples, narrowest_mw: float, found: Bands
) -> None:
    """Try each start with ever narrower bands, beginning with the one that ends at the highest offer."""
    given, units = samples.given_mw, samples.units
    passes, assets = given.shape[1:]
    for row in range(len(given)):
        node, best = found.node[row], 0.0
        for for_units in range(passes):
            if _repeats(given, row, for_units, 0, units):
                continue
            for for_stores in range(passes):
                start = coupling.wind_mw[node]
                for asset in range(assets):
                    start += given[row, for_units if asset < units else for_stores, asset]
                width = samples.top_mw[coupling.step[node]] - start
                if width < narrowest_mw or _repeats(given, row, for_stores, units, assets):
                    continue
                while width >= narrowest_mw and width**WIDTH_POWER > best:
                    violation = expected_share(coupling, grid, node, start, start + width)
                    for asset in range(assets if violation > LEAST_VIOLATION else 0):
                        low = given[row, for_units if asset < units else for_stores, asset]
                        for sample in range(passes):
                            violation -= share(given[row, sample, asset], low, low + width) / passes
                    if violation > LEAST_VIOLATION and violation * width**WIDTH_POWER > best:
                        best = violation * width**WIDTH_POWER
                        found.low_mw[row, assets], found.high_mw[row, assets] = start, start + width
                        for asset in range(assets):
                            low = given[row, for_units if asset < units else for_stores, asset]
                            found.low_mw[row, asset], found.high_mw[row, asset] = low, low + width
                    width /= WIDTH_RATIO
