"""What the relaxation gains on the CVaR by mixing two groups of passes, which no single schedule can.

An outcome pays for its fall below the tail's threshold. In a mixture only its mean profit does, so by Jensen's
inequality it pays less than the two groups would on average.
"""

import numpy as np

from selfsched.core.arrays import Bools, Floats, Ints
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.ascent import Averages
from selfsched.engines.dp.relaxation.risk import threshold


class SpreadRisk:
    """For a run of passes with risk aversion. Only the outcomes that were on both sides of the threshold count."""

    def __init__(self, model: Model, averages: Averages) -> None:
        profits = averages.profits
        margin = profits - threshold(model, averages.multipliers.density, profits.mean(axis=0))
        crossed = (margin.min(axis=0) < 0) & (margin.max(axis=0) > 0)
        self._period, self._paths = model.nodes.period, model.paths[crossed]
        self._margin = margin[:, crossed].T
        probability = model.problem.tree.outcomes.probability[crossed]
        self._weight = model.tail_weight * probability / (1 - model.problem.risk.level)

    def gain(self, nodes: Ints, groups: Bools) -> Floats:
        """In money, for each node's outcomes. `groups` says, by pass and node, to which group the pass belongs."""
        whole = self._margin.mean(axis=1, keepdims=True)
        part = self._margin @ groups / len(groups)
        saved = np.minimum(whole, 0.0) - np.minimum(part, 0.0) - np.minimum(whole - part, 0.0)
        return self._weight @ (saved * (self._paths[:, self._period[nodes]] == nodes))
