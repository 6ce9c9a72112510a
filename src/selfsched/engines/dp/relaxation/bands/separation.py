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
from selfsched.engines.dp.relaxation.offer.grid import OfferGrid
from selfsched.engines.dp.relaxation.offer.offers import Mixture

RARE = 0.02  # an offer that is reached with less than this chance does not count
LEAST_VIOLATION = 0.1  # a smaller one is lost in the noise of a few passes
NARROWEST, WIDTH_RATIO = 0.004, 1.4  # the first as a share of the plant's size
WIDTH_POWER = 0.25  # a wide band is preferred a little, as the offer cannot step out of it so cheaply


class _Samples(NamedTuple):
    """`given_mw` is by node, pass and asset, with the `units` first. `top_mw` is each step's highest offer."""

    given_mw: Floats
    units: int
    top_mw: Floats
    narrowest_mw: float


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
    _separate(coupling, mean_grid, _Samples(by_node, len(model.units), top_mw, narrowest), found)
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


@kernel(inline=True)
def _low_mw(samples: _Samples, start: tuple[int, int, int], asset: int) -> float:
    """Where an asset's band begins. `start` is a row, the pass that the units take, and the one for the stores."""
    row, for_units, for_stores = start
    return samples.given_mw[row, for_units if asset < samples.units else for_stores, asset]


@kernel(inline=True)
def _filled(samples: _Samples, start: tuple[int, int, int], width: float) -> float:
    """The shares of their bands that the assets filled, summed over them and averaged over the passes."""
    (_, passes, assets), total = samples.given_mw.shape, 0.0
    for asset in range(assets):
        low = _low_mw(samples, start, asset)
        for sample in range(passes):
            total += share(samples.given_mw[start[0], sample, asset], low, low + width)
    return total / passes


@kernel(inline=True)
def _try_start(
    coupling: Coupling,
    grid: OfferGrid,
    samples: _Samples,
    start: tuple[int, int, int],
    best: float,
    found: Bands,
) -> float:
    """Try ever narrower bands, from the one that ends at the highest offer. Keep any whose score beats `best`."""
    row, assets, node = start[0], samples.given_mw.shape[2], found.node[start[0]]
    low = coupling.wind_mw[node]
    for asset in range(assets):
        low += _low_mw(samples, start, asset)
    width = samples.top_mw[coupling.step[node]] - low
    while width >= samples.narrowest_mw and width**WIDTH_POWER > best:
        violation = expected_share(coupling, grid, node, low, low + width)
        violation -= _filled(samples, start, width) if violation > LEAST_VIOLATION else 0.0
        if violation > LEAST_VIOLATION and violation * width**WIDTH_POWER > best:
            best = violation * width**WIDTH_POWER
            for column in range(assets + 1):
                found.low_mw[row, column] = _low_mw(samples, start, column) if column < assets else low
                found.high_mw[row, column] = found.low_mw[row, column] + width
        width /= WIDTH_RATIO
    return best


@kernel
def _separate(coupling: Coupling, grid: OfferGrid, samples: _Samples, found: Bands) -> None:
    """At each node, try every distinct output of the units with every distinct flow of the stores."""
    given, units = samples.given_mw, samples.units
    _, passes, assets = given.shape
    for row in range(len(given)):
        best = 0.0
        for for_units in range(passes):
            for for_stores in range(0 if _repeats(given, row, for_units, 0, units) else passes):
                if not _repeats(given, row, for_stores, units, assets):
                    best = _try_start(coupling, grid, samples, (row, for_units, for_stores), best, found)
