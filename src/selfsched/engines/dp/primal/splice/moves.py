"""The random moves of a climb, from one splice to the position and density of the next."""

import numpy as np

from selfsched.core.arrays import Floats
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.primal.splice.samples import Splice
from selfsched.engines.dp.relaxation.offer.offers import Mixture
from selfsched.engines.dp.relaxation.risk import worst_density

SHIFTS = 0.003, 0.06  # the least and the most, as shares of the plant's size
NEIGHBOURS = 0, 0, 1, 2  # on each side of the step that a move is centred on, one of these is drawn
REWEIGHING_CHANCE = 0.3
REWEIGHED_SHARES = 0.1, 0.5  # the least and the most of the way to the splice's own worst case


def moved(
    model: Model, splice: Splice, mixture: Mixture, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """A position and a density, of which one is the splice's own. `mixture` is the relaxation's."""
    if model.risky and random.random() < REWEIGHING_CHANCE:
        return splice.position_mw, _reweighed(model, splice, random)
    return _shifted(model, splice.position_mw, mixture, random), splice.density


def _reweighed(model: Model, splice: Splice, random: np.random.Generator) -> Floats:
    """Weigh one subtree's outcomes more as the splice's own profits do, most likely where the density misjudges them.

    At the relaxation's density, a run that it pays a part of ties with resting. This breaks the tie the other way.
    """
    profit, worst = splice.profit, worst_density(model, splice.profit)
    threshold, towards = profit[worst > 0].max(), worst - splice.density
    misjudged = model.problem.tree.outcomes.probability * np.maximum(towards * (threshold - profit), 0.0)
    if not misjudged.any():
        return splice.density
    outcome = random.choice(len(profit), p=misjudged / misjudged.sum())
    nodes = model.paths[:, random.integers((model.problem.tree.periods + 1) // 2)]
    return splice.density + random.uniform(*REWEIGHED_SHARES) * towards * (nodes == nodes[outcome])


def _shifted(model: Model, position_mw: Floats, mixture: Mixture, random: np.random.Generator) -> Floats:
    """Change a few neighbouring steps, most likely where the relaxation disagrees with the position."""
    apart = model.worth * mixture.distance_from(position_mw)
    if not apart.any():
        apart = model.worth * (model.high - model.low)
    if not apart.any():
        return position_mw
    centre = random.choice(len(apart), p=apart / apart.sum())
    earlier, later = random.choice(NEIGHBOURS, size=2)
    window, shifted = slice(max(centre - earlier, 0), centre + later + 1), position_mw.copy()
    if random.random() < 0.5:
        shifted[window] = mixture.quantile(random.uniform(0.05, 0.95))[window]
    else:
        shifted[window] += random.choice([-1, 1]) * np.exp(random.uniform(*np.log(SHIFTS))) * model.mw_scale
    return shifted
