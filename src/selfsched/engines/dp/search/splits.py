"""The ways to split a region in two.

Each one's `score` says, in money, how much it promises, and `share` how much of the mixture lies in the first part.
"""

from typing import NamedTuple

import numpy as np

from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.region import SLACK, Region


class PositionSplit(NamedTuple):
    """Of one first-stage variable, at `mw`."""

    score: float
    variable: int
    mw: float
    share: float

    def regions(self, model: Model, region: Region) -> list[Region]:
        """The upper part starts a rounding error above the lower one's end, past any jump that lies there."""
        variable, mw, low, high = self.variable, self.mw, region.low.copy(), region.high.copy()
        if model.import_mw > 0 and variable < model.first_stage.steps and low[variable] <= 0 < high[variable]:
            mw = 0.0
        high[variable], low[variable] = mw, min(mw + 4 * SLACK * model.mw_scale, high[variable])
        return [region._replace(high=high), region._replace(low=low)]


class ModeSplit(NamedTuple):
    """Of one asset's modes at one node, into those up to `mode` and those above."""

    score: float
    asset: int
    node: int
    mode: int
    share: float

    def regions(self, model: Model, region: Region) -> list[Region]:
        """A shared commitment is split at all nodes of the period."""
        (_, asset, node, mode, _), units, period = self, model.units, model.nodes.period
        where = period == period[node] if asset < len(units) and units[asset].shared and mode == 0 else node
        low, high = region.low_mode.copy(), region.high_mode.copy()
        low[asset, where], high[asset, where] = np.maximum(low[asset, where], mode + 1), mode
        return [region._replace(high_mode=high), region._replace(low_mode=low)]


class RestSplit(NamedTuple):
    """Of one unit on the path that ends at `node`: off in all of its last `periods`, or on in at least one.

    Keeping a unit off at a single node would merely shorten or shift the run that the relaxation pays a part of.
    """

    score: float
    unit: int
    node: int
    periods: int
    share: float

    def regions(self, model: Model, region: Region) -> list[Region]:
        """The rest, and then the run."""
        _, unit, node, periods, _ = self
        high, longest = region.high_mode.copy(), region.longest_rest.copy()
        longest[unit, node] = min(longest[unit, node], periods - 1)
        for _ in range(periods):
            high[unit, node], node = 0, model.nodes.parent[node]
        return [region._replace(high_mode=high), region._replace(longest_rest=longest)]


Split = PositionSplit | ModeSplit | RestSplit
