"""CVaR as a game: the objective is the least expected profit over a set of reweightings of the outcomes.

An outcome's `density` lies between 0 and 1 / (1 - level) and averages 1. Its chance is its probability times
1 - weight + weight * density. Any such density gives an upper bound, and the worst one gives the objective itself.
"""

import numpy as np

from selfsched.compiled import kernel
from selfsched.core.arrays import Bools, Floats
from selfsched.engines.dp.model import Model, Weights

MEAN_TOLERANCE = 1e-14


def chances(model: Model, density: Floats, weight: float) -> Floats:
    """By outcome."""
    return model.problem.tree.outcomes.probability * (1 - weight + weight * density)


def weights_at(model: Model, density: Floats) -> Weights:
    """The objective that the relaxation has at this density. Without risk aversion, the expectation."""
    return model.weights(chances(model, density, model.tail_weight)) if model.risky else model.expected


def _chance_of_worse(model: Model, profit: Floats) -> Floats:
    probability, order = model.problem.tree.outcomes.probability, np.argsort(profit, kind="stable")
    worse = np.empty(len(order))
    worse[order] = np.cumsum(probability[order]) - probability[order]
    return worse


def near_tail(model: Model, profit: Floats) -> Bools:
    """The outcomes in the tail, and those that a small change could put there."""
    return _chance_of_worse(model, profit) < 1.3 * (1 - model.problem.risk.level)


def worst_density(model: Model, profit: Floats) -> Floats:
    """All of it lies on the lowest profits."""
    probability, tail = model.problem.tree.outcomes.probability, 1 - model.problem.risk.level
    return np.clip((tail - _chance_of_worse(model, profit)) / probability, 0.0, 1.0) / tail


def worst_case(model: Model, profit: Floats) -> Floats:
    """The chances under which the expected profit is the objective."""
    return chances(model, worst_density(model, profit), model.problem.risk.weight)


def threshold(model: Model, density: Floats, profit: Floats) -> float:
    """Amid the outcomes that are partly in the tail. With none, between those in it and those outside."""
    inside, whole = density > 0, density >= (1 - MEAN_TOLERANCE) / (1 - model.problem.risk.level)
    if len(partly := profit[inside & ~whole]):
        return float(np.partition(partly, len(partly) // 2)[len(partly) // 2])
    highest = profit[inside].max()
    return float(highest + profit.min(where=~inside, initial=highest)) / 2


def nearest_density(model: Model, wanted: Floats) -> Floats:
    """Shift and clip to a valid density."""
    probability, most = model.problem.tree.outcomes.probability, 1 / (1 - model.problem.risk.level)
    return np.clip(
        wanted + _shift(wanted, probability, most, (-wanted.max(), most - wanted.min())), 0.0, most
    )


@kernel
def _shift(wanted: Floats, probability: Floats, most: float, bracket: tuple[float, float]) -> float:
    """The shift at which the clipped mean is 1, by Newton's method within a bracket. It is piecewise linear."""
    low, high = bracket
    shift = min(max(0.0, low), high)
    while True:
        excess, slope = -1.0, 0.0
        for outcome in range(len(wanted)):
            density = wanted[outcome] + shift
            excess += probability[outcome] * min(max(density, 0.0), most)
            slope += probability[outcome] * (0 < density < most)
        low, high = (low, shift) if excess > 0 else (shift, high)
        following = shift - excess / slope if slope > 0 else low
        if not low < following < high:
            following = (low + high) / 2
        if abs(excess) <= MEAN_TOLERANCE or not low < following < high:
            return shift
        shift = following
