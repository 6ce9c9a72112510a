"""What the tests of the DP engine's parts share: plants whose assets must deliver together, and their optima."""

from dataclasses import replace
from functools import cache
from itertools import count

import numpy as np
from support.random_problems import random_problem, some_features

from selfsched.core.assets.plant import Plant
from selfsched.core.assets.storage import Storage
from selfsched.core.assets.thermal import Thermal
from selfsched.core.errors import InfeasibleError
from selfsched.core.market.rules import Market
from selfsched.core.problem import Problem
from selfsched.core.settings import Settings
from selfsched.core.tree import Tree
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


def half_a_run(market=None):
    """The offer must be 40 MW in the first hour, and earns 800. The store holds 40 MWh, of which it could sell 20 at 30
    in the second hour. The unit costs 500. With it the plant earns 800 - 500 + 600 = 900, and without it 800.
    Half a run and the store's spare 20 MWh would promise 800 - 250 + 600 = 1,150.
    """
    unit = Thermal(name="unit", min_mw=40, max_mw=40, cost_curve=((40, 500),))
    store = Storage(name="store", energy_mwh=40, initial_mwh=40, charge_mw=0, discharge_mw=40)
    tree = Tree.chain(real_time_price=[0, 30], renewable_mw=[0, 0], day_ahead_price=[20, 0])
    problem = Problem.undated(Plant(units=(unit,), stores=(store,)), market or Market(), tree)
    problem.conditions.discharge_mw[0, 1], problem.conditions.available[0, 1] = 20, False
    return Model(replace(problem, offer_limits=(np.array([40.0, 0.0]),) * 2))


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
