"""What the tests of the DP engine's parts share: plants whose assets must deliver together, and their optima."""

from functools import cache
from itertools import count

import numpy as np
from support.random_problems import random_problem, some_features

from selfsched.core.errors import InfeasibleError
from selfsched.core.settings import Settings
from selfsched.engines.control import Control
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.ascent import Ascent
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.engines.dp.relaxation.multipliers import Duals, Multipliers
from selfsched.engines.dp.relaxation.region import Region
from selfsched.engines.milp.solve import solve_milp

RULES = (
    *("untidy", "nonconvex", "run_up", "max_starts", "least_flows", "cycles", "farms", "end_value"),
    *("curves", "purchases", "physical", "offer_limits", "risk"),
)


@cache
def coupled(seed, needs):
    """A random model that has the property named, with offers that pay, and its optimum from the MILP."""
    for attempt in count(1000 * seed):
        features = some_features(attempt, among=RULES, share=0.15) if seed % 3 else ()
        problem = random_problem(attempt, features=features, most_nodes=14, periods=(3, 6))
        try:
            if getattr(model := Model(problem), needs) and (model.low < model.high).any():
                return model, solve_milp(problem, Settings(gap=0), Control())
        except InfeasibleError:
            continue


def fresh_ascent(model):
    region = Region.whole(model)
    return Ascent(Relaxation(model), region, Duals.at(Multipliers.zero(model), region.low), Control())


def periods_off(model, on):
    """By unit and node, for how many of the tree's periods on end it has been off."""
    rest = np.zeros((len(on), model.size + 1), int)
    for node, parent in enumerate(model.nodes.parent):
        rest[:, node] = np.where(on[:, node], 0, rest[:, parent] + 1)
    return rest[:, :-1]


def position_of(model, schedule):
    """A schedule's first-stage variables."""
    position = model.problem.position
    offer = schedule.curves.mw if position.is_curve else schedule.day_ahead_mw[_first_of(position.block)]
    sold = schedule.reserve_mw[:, _first_of(position.reserve_block)].ravel() if model.products else []
    return np.clip(np.append(offer, sold), model.low, model.high)


def _first_of(block):
    return np.unique(block, return_index=True)[1]
