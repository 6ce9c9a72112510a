"""The dispatch LP's duals, and the recombination of two schedules."""

from dataclasses import replace

import numpy as np
import pytest

from selfsched.core.assets.plant import Plant
from selfsched.core.assets.storage import Storage
from selfsched.core.assets.thermal import Thermal
from selfsched.core.audit import audit
from selfsched.core.market.rules import Market
from selfsched.core.problem import Problem, Risk
from selfsched.core.tree import Tree
from selfsched.engines.control import Control
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.primal.commitment import CommitmentLps
from selfsched.engines.dp.primal.dispatch import WarmStart
from selfsched.engines.dp.primal.operation import Operation
from selfsched.engines.dp.relaxation.ascent import Ascent
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.engines.dp.relaxation.multipliers import Duals, Multipliers
from selfsched.engines.dp.relaxation.region import Region
from selfsched.experiments.generators import k_ary_tree, paper_problem


def dispatch(lps, region):
    model = lps.model
    duals = Duals.at(Multipliers.zero(model), region.low)
    Ascent(lps.relaxation, region, duals, Control()).evaluate(duals.multipliers)
    return lps.dispatch(Operation.of(lps.relaxation), duals, region.low)


def test_the_price_of_not_importing_can_exceed_that_of_a_shortfall():
    # The store would charge at 10 and sell at 90, but an award of 4 MW bars imports. It is missed at 5 a MWh.
    plant = Plant(stores=(Storage(name="store", energy_mwh=10),), import_limit_mw=10)
    tree = Tree.chain(real_time_price=[10, 90], renewable_mw=[0, 0], day_ahead_price=[10, 90])
    problem = Problem.undated(plant, Market(buy_back=True, shortfall_penalty=5), tree)
    relaxation = Relaxation(model := Model(replace(problem, awards_mw=np.array([4.0, 0.0]))))
    found = dispatch(CommitmentLps(relaxation, Control(), None, 0.0), Region.whole(model))
    relaxation.estimate(found.multipliers)
    assert (found.objective, relaxation.bound()) == pytest.approx((-20, -20))


def test_two_schedules_give_one_with_the_better_subtree_of_each():
    # Running earns 10 * (50 - 20) and 10 * (40 - 20) in two equally likely scenarios. Each commitment runs in one.
    unit = Thermal(name="unit", min_mw=10, max_mw=10, cost_curve=((10, 200),))
    tree = Tree(
        parent=[-1, -1],
        probability=[0.5, 0.5],
        real_time_price=[50, 40],
        renewable_mw=[0, 0],
        day_ahead_price=[0],
    )
    model = Model(Problem.undated(Plant(units=(unit,)), Market(), tree))
    lps, objectives = CommitmentLps(Relaxation(model), Control(), None, 0.0), []
    lps.fixed_mw = model.low
    for modes in np.array([[[1, 0]], [[0, 1]]]):
        objectives.append(
            dispatch(lps, Region.whole(model)._replace(low_mode=modes, high_mode=modes)).objective
        )
    assert (*objectives, lps.best.objective) == pytest.approx((150, 100, 250))


@pytest.mark.parametrize("weight", [0, 0.5])
def test_an_lp_from_the_last_commitments_basis_equals_a_fresh_one(weight):
    model = Model(replace(paper_problem(k_ary_tree(3, 6, seed=1), 2), risk=Risk(weight=weight)))
    warm = CommitmentLps(Relaxation(model), Control(), None, 0.0, WarmStart())
    for last_on in (5, 2, 4):
        region, objectives = Region.whole(model), []
        region.low_mode[0] = region.high_mode[0] = model.nodes.period <= last_on
        for lps in (warm, CommitmentLps(Relaxation(model), Control(), None, 0.0, WarmStart())):
            lps.best = None
            dispatch(lps, region)
            objectives.append(audit(model.problem, lps.best.schedule(model)).objective)
        assert warm.start.basis is not None
        assert objectives[0] == pytest.approx(objectives[1], rel=1e-7)
