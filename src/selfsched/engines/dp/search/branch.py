"""A node of the branch-and-bound tree, and the ways to split it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.ascent import Averages
from selfsched.engines.dp.relaxation.multipliers import PackedDuals
from selfsched.engines.dp.relaxation.region import SLACK, Region

# Wide mixtures cost the bound more than their width alone suggests, hence a power above 1.
WIDTH_POWER = 1.3
MODE_WORTH = 0.1  # of a fractional mode, as a share of the price scale times the asset's capacity
MOST_MODE_SPLITS = 5
CHILD_AGE = 600  # short steps keep what the parent has reached, and their gains grow where the split matters


class PositionSplit(NamedTuple):
    """Of one first-stage variable, at `mw`. `score` says, in money, how widely the relaxation mixes it."""

    score: float
    variable: int
    mw: float

    @property
    def subject(self) -> tuple[int, ...]:
        return (self.variable,)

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

    @property
    def subject(self) -> tuple[int, ...]:
        return self.asset, self.node, self.mode

    def regions(self, model: Model, region: Region) -> list[Region]:
        """A shared commitment is split at all nodes of the period."""
        (_, asset, node, mode), units, period = self, model.units, model.nodes.period
        where = period == period[node] if asset < len(units) and units[asset].shared and mode == 0 else node
        low, high = region.low_mode.copy(), region.high_mode.copy()
        low[asset, where], high[asset, where] = np.maximum(low[asset, where], mode + 1), mode
        return [region._replace(high_mode=high), region._replace(low_mode=low)]


Split = PositionSplit | ModeSplit


@dataclass(eq=False)
class Branch:
    """`bound` holds for every schedule in `region`.

    Attributes
    ----------
    splits
        Set once the bound has stopped falling. Empty if the relaxation mixes nothing.
    is_child
        Whether it came from a split, and so started from multipliers that had settled.
    banded
        Whether its bound is tightened by bands.
    """

    region: Region
    bound: float
    duals: PackedDuals
    splits: list[Split] | None = None
    is_child: bool = False
    banded: bool = False
    stalls: int = 0

    def children(self, model: Model, split: Split) -> "list[Branch]":
        """Two branches that cover this one."""
        duals = self.duals.aged(max(CHILD_AGE, 0.6 * self.duals.age))
        return [
            Branch(region, self.bound, duals, is_child=True, banded=self.banded)
            for region in split.regions(model, self.region)
        ]


def splits_of(model: Model, region: Region, averages: Averages) -> list[Split]:
    """Where a run of passes mixes decisions."""
    return [*_position_splits(model, region, averages), *_mode_splits(model, region, averages)]


def _position_splits(model: Model, region: Region, averages: Averages) -> list[PositionSplit]:
    """Each lies halfway between the mixture's two halves, those below and above its mean.

    A split at the mean itself would cut only a sliver off a lopsided mixture.
    """
    mixture, usual = averages.mixture, 0.05 * model.mw_scale
    means = mixture.mean
    deviation = mixture.distance_from(means)
    scores = model.worth * usual * (deviation / usual) ** WIDTH_POWER
    low = np.clip((mixture.mass * (mixture.mw <= means[:, None])).sum(axis=1), 1e-9, 1 - 1e-9)
    points = np.clip(means + deviation / 4 * (1 / (1 - low) - 1 / low), region.low, region.high)
    mixed = np.flatnonzero(deviation > 1e-7 * model.mw_scale).tolist()
    return [PositionSplit(float(scores[variable]), variable, float(points[variable])) for variable in mixed]


def _mode_splits(model: Model, region: Region, averages: Averages) -> list[ModeSplit]:
    """The most fractional. Of a path of nodes that wavered together, only the last counts.

    Keeping a unit off at an earlier one would merely put off its start by a period.
    """
    found, parent = [], model.nodes.parent
    for row in model.discrete:
        modes, is_unit = averages.modes[:, row], row < len(model.units)
        split_at = np.minimum(modes.mean(axis=0).astype(int), region.high_mode[row] - 1)
        is_above, shared = modes > split_at, is_unit and model.units[row].shared
        above = is_above.mean(axis=0)
        fraction = np.minimum(above, 1 - above) * (split_at >= region.low_mode[row])
        in_step = (parent >= 0) & (is_above == is_above[:, parent]).all(axis=0)
        path_ends = model.is_leaf | (np.bincount(parent[~in_step & (parent >= 0)], minlength=model.size) > 0)
        fraction *= shared or path_ends
        mw = model.units[row].unit.max_mw if is_unit else model.assets[row].reach_mw.max()
        scores = fraction * (model.hours if shared else model.mass) * MODE_WORTH * model.price_scale * mw
        for _ in range(1 if shared else MOST_MODE_SPLITS):
            node = int(scores.argmax())
            found.append(ModeSplit(float(scores[node]), row, node, int(split_at[node])))
            first = node
            while in_step[first]:
                first = parent[first]
            below = slice(first, model.nodes.end[first])  # other paths that waver with it are the same split
            scores[below] *= (is_above[:, below] != is_above[:, node, None]).any(axis=0)
    return [split for split in sorted(found, reverse=True)[:MOST_MODE_SPLITS] if split.score > 0]
