"""Choose where to split a region, from what a run of passes mixed and what its multipliers paid for that.

Most splits lower the bound very little, and how widely a decision is mixed does not tell which. The money that the
offer pays a unit for running does: it is large where the relaxation covers a sale with a part of a run.
With risk aversion, so does what a part of a run saves in the CVaR's tail.
"""

from collections.abc import Iterator

import numpy as np

from selfsched.core.arrays import Bools, Floats
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.ascent import Averages
from selfsched.engines.dp.relaxation.coupling import RUNNING
from selfsched.engines.dp.relaxation.multipliers import Families
from selfsched.engines.dp.relaxation.region import Region
from selfsched.engines.dp.relaxation.risk import weights_at
from selfsched.engines.dp.search.splits import ModeSplit, PositionSplit, RestSplit, Split
from selfsched.engines.dp.search.spread_risk import SpreadRisk

# A variable's score has two parts: its mixture's width, and that times the money paid for running in its block.
WIDTH_WORTH, WIDTH_POWER, PAID_WORTH = 0.03, 1.3, 6.0
MODE_WORTH = 0.1  # of a mixed mode, as a share of an hour's output at full capacity and the price scale
PAID_HOURS = 6  # a longer rest is paid as if it lasted so long: a short run anywhere would end it
MOST_SPREADS = 16  # the risk spread is worked out for so many of the weightiest rests of each length
LENGTH_BONUS = 0.001  # for each period of a rest, so that the longest of equals is taken


def best_split(model: Model, region: Region, averages: Averages) -> Split | None:
    """None if the passes mixed nothing."""
    worth = MODE_WORTH * model.price_scale * weights_at(model, averages.multipliers.density).weight
    paid, spread = _paid_for_running(model, averages), SpreadRisk(model, averages) if model.risky else None
    splits: list[Split] = [*_position_split(model, region, averages, paid.max(axis=0, initial=0.0))]
    for row in model.discrete:
        modes, unit = averages.modes[:, row], model.units[row] if row < len(model.units) else None
        own_worth = worth * (model.assets[row].reach_mw.max() if unit is None else unit.unit.max_mw)
        if unit is not None and not unit.shared:
            splits += _rest_split(model, row, modes > 0, np.array([paid[row], own_worth]), spread)
        splits += _mode_split(model, region, row, modes, own_worth + (0 if unit is None else paid[row]))
    return max(splits, key=lambda split: split.score, default=None)


def _wavers(on: Bools) -> Bools:
    return np.asarray(on.any(axis=0) & ~on.all(axis=0))


def _evenness(share: Floats) -> Floats:
    """1 for a decision that half of the passes took, and 0 for one on which they agreed."""
    return 2 * np.sqrt(share * (1 - share))


def _paid_for_running(model: Model, averages: Averages) -> Floats:
    """By unit and node, where it ran in some of the passes only."""
    by_node = averages.multipliers.node
    price = np.repeat(by_node[None, :, RUNNING], len(model.units), axis=0)
    price[model.fleet] += by_node[:, Families.of(model).fleet].T
    return model.mass * price * _wavers(averages.modes[:, : len(model.units)] > 0)


def _position_split(
    model: Model, region: Region, averages: Averages, paid: Floats
) -> Iterator[PositionSplit]:
    """The best, if any. It lies halfway between the mixture's two halves, those below and above its mean.

    A split at the mean itself would cut only a sliver off a lopsided mixture.
    """
    mixture, usual = averages.mixture, 0.05 * model.mw_scale
    means = mixture.mean
    deviation = mixture.distance_from(means)
    scores = WIDTH_WORTH * model.worth * usual * (deviation / usual) ** WIDTH_POWER
    paid_by_step = np.bincount(model.first_stage.step_of_node, paid, len(scores))
    scores += PAID_WORTH * paid_by_step * deviation / model.mw_scale
    scores *= deviation > 1e-7 * model.mw_scale
    if scores[best := int(scores.argmax())] > 0:
        low = np.clip(mixture.mass[best] @ (mixture.mw[best] <= means[best]), 1e-9, 1 - 1e-9)
        mw = means[best] + deviation[best] / 4 * (1 / (1 - low) - 1 / low)
        mw = np.clip(mw, region.low[best], region.high[best])
        yield PositionSplit(float(scores[best]), best, float(mw), float(low))


def _rest_split(
    model: Model, row: int, on: Bools, money: Floats, spread: SpreadRisk | None
) -> Iterator[RestSplit]:
    """The best of each length, among the paths on which the unit wavered throughout.

    `on` is by pass and node. `money` has two rows by node: what is paid for running, and what a mixed mode is worth.
    """
    wavers = np.append(_wavers(on), False)  # the last is for the parent of a root
    first = last = np.flatnonzero(wavers)
    rested, sums, periods = np.ones((len(on), len(last)), bool), np.zeros((2, len(last))), 0
    while len(last):
        rested &= ~on[:, first]
        sums += money[:, first]
        periods += 1
        share = rested.mean(axis=0)
        evenness, (paid, worth) = _evenness(share), sums
        paid = paid * min(PAID_HOURS / (periods * model.hours), 1.0)
        scores = evenness * (paid + worth / periods * (1 + LENGTH_BONUS * periods))
        if spread is not None:
            weightiest = np.argsort(-evenness * worth, kind="stable")[:MOST_SPREADS]
            looked_at = np.append(weightiest, scores.argmax())
            scores[looked_at] += spread.gain(first[looked_at], rested[:, looked_at])
        if scores[best := scores.argmax()] > 0:
            yield RestSplit(float(scores[best]), row, int(last[best]), periods, float(share[best]))
        first = model.nodes.parent[first]
        kept = (share > 0) & wavers[first]
        first, last, rested, sums = first[kept], last[kept], rested[:, kept], sums[:, kept]


def _mode_split(
    model: Model, region: Region, row: int, modes: np.ndarray, worth: Floats
) -> Iterator[ModeSplit]:
    """The best, if any. `modes` is by pass and node. On or off is left to rests, unless all scenarios share it."""
    is_unit = row < len(model.units)
    split_at = np.minimum(modes.mean(axis=0).astype(int), region.high_mode[row] - 1)
    if is_unit and model.units[row].shared:
        period = model.nodes.period
        worth = np.where(split_at > 0, worth, np.bincount(period, worth)[period])
    elif is_unit:
        split_at = np.maximum(split_at, 1)
    share = (modes <= split_at).mean(axis=0)
    scores = worth * _evenness(share) * (split_at >= region.low_mode[row])
    if scores[best := int(scores.argmax())] > 0:
        yield ModeSplit(float(scores[best]), row, best, int(split_at[best]), float(share[best]))
