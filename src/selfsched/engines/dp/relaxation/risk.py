"""CVaR as a game: the objective is the least expected profit over a set of reweightings of the outcomes.

An outcome's `density` lies between 0 and 1 / (1 - level) and averages 1. Its chance is its probability times
1 - weight + weight * density. Any such density gives an upper bound, and the worst one gives the objective itself.
"""

import numpy as np

from selfsched.core.arrays import Bools, Floats
from selfsched.engines.dp.model import Model


def chances(model: Model, density: Floats, weight: float) -> Floats:
    """By outcome."""
    return model.problem.tree.outcomes.probability * (1 - weight + weight * density)


def _chance_of_worse(model: Model, profit: Floats) -> Floats:
    probability, order = model.problem.tree.outcomes.probability, np.argsort(profit, kind="stable")
    worse = np.empty(len(order))
    worse[order] = np.cumsum(probability[order]) - probability[order]
    return worse


def near_tail(model: Model, profit: Floats) -> Bools:
    """The outcomes in the tail, and those that a small change could put there."""
    return _chance_of_worse(model, profit) < 1.3 * (1 - model.problem.risk.level)


def worst_case(model: Model, profit: Floats) -> Floats:
    """The chances that put all the density on the lowest profits."""
    probability, tail = model.problem.tree.outcomes.probability, 1 - model.problem.risk.level
    density = np.clip((tail - _chance_of_worse(model, profit)) / probability, 0.0, 1.0) / tail
    return chances(model, density, model.problem.risk.weight)


def nearest_density(model: Model, wanted: Floats) -> Floats:
    """Shift and clip to a valid density. Its mean is piecewise linear in the shift, with two kinks per outcome."""
    probability, most = model.problem.tree.outcomes.probability, 1 / (1 - model.problem.risk.level)
    kinks = np.concatenate([-wanted, most - wanted])
    order = np.argsort(kinks)
    slope = np.maximum(np.cumsum(np.concatenate([probability, -probability])[order])[:-1], 0.0)
    mean = np.concatenate([[0.0], np.cumsum(slope * np.diff(kinks[order]))])
    return np.clip(wanted + np.interp(1.0, mean, kinks[order]), 0.0, most)
