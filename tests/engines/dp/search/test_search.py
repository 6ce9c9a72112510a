"""The bound and the search, with no help from the MILP, against the MILP's optimum."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.dp_parts import periods_off, position_of
from support.random_problems import POSITION, RESERVES, SETTLEMENT, random_problem, some_features

from selfsched.core.assets.plant import Plant
from selfsched.core.assets.thermal import Thermal
from selfsched.core.audit import audit
from selfsched.core.errors import InfeasibleError
from selfsched.core.market.rules import Market
from selfsched.core.problem import Problem, Risk
from selfsched.core.settings import Settings
from selfsched.core.tree import Tree
from selfsched.engines.control import Control
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.ascent import Ascent
from selfsched.engines.dp.relaxation.coupling import DISCHARGE, NO_IMPORT, OUTPUT, RUNNING
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.engines.dp.relaxation.multipliers import Duals, Families, Multipliers, PackedDuals
from selfsched.engines.dp.relaxation.offer.offers import Mixture
from selfsched.engines.dp.relaxation.region import Region
from selfsched.engines.dp.search.branch import Branch
from selfsched.engines.dp.search.branch_and_bound import Search
from selfsched.engines.dp.search.splits import ModeSplit, PositionSplit, RestSplit
from selfsched.engines.milp.solve import solve_milp

CASES = [
    (kind, seed)
    for kind, seeds in (("paper", 50), ("extended", 90), ("risk", 25), ("markets", 30))
    for seed in range(seeds)
]


@cache
def solved(kind, seed):
    problem = random_problem(seed, extended=kind != "paper")
    if kind == "markets":
        features = some_features(seed, among=(*POSITION, *SETTLEMENT, *RESERVES, "farms", "cycles", "awards"))
        problem = random_problem(seed, features=features, most_nodes=8)
    if kind == "risk":
        problem = replace(problem, risk=Risk(weight=[0.3, 1][seed % 2], level=[0.5, 0.8, 0.9][seed % 3]))
    try:
        return problem, solve_milp(problem, Settings(gap=0), Control())
    except InfeasibleError:
        return problem, None


def slack(value):
    return 1e-6 * max(abs(value), 1)


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_the_optimum_lies_between_the_schedule_and_the_bound(kind, seed):
    problem, optimum = solved(kind, seed)
    search = Search(Model(problem), Settings(gap=1e-5), Control(), threads=1)
    search.run(most_passes=400)
    if optimum is None:
        assert search.best is None
        return
    assert search.bound >= optimum.objective - slack(optimum.objective)
    found = audit(problem, search.best.schedule(search.model))
    assert found.objective == pytest.approx(search.objective, abs=slack(search.objective))
    assert found.objective <= optimum.objective + slack(optimum.objective)


@pytest.mark.parametrize(("kind", "seed"), [case for case in CASES if case[0] != "risk"])
def test_any_multipliers_bound_any_branch_that_holds_the_optimum(kind, seed):
    """Split at random, follow the child that holds the MILP's schedule, and price it at random."""
    problem, optimum = solved(kind, seed)
    if optimum is None:
        return
    rng, model = np.random.default_rng(seed), Model(problem)
    region, relaxation = Region.whole(model), Relaxation(model)
    best, on = position_of(model, optimum.schedule), optimum.schedule.on[:, np.argsort(model.place)]
    branch = Branch(region, np.inf, PackedDuals.of(Duals.at(Multipliers.zero(model), region.low)))
    for _ in range(8):
        low, high = branch.region.low, branch.region.high
        splits = [
            PositionSplit(
                1.0, variable, np.clip(best[variable] + rng.normal(0, 3), low[variable], high[variable]), 0.5
            )
            for variable in np.flatnonzero(high > low)
        ]
        if len(on) and (rng.random() < 0.4 or not splits):
            row, node = rng.integers(len(on)), rng.integers(model.size)
            splits = [ModeSplit(1.0, row, node, 0, 0.5)]
            if not model.units[row].shared:
                splits.append(RestSplit(1.0, row, node, 1 + rng.integers(model.nodes.period[node] + 1), 0.5))
        children = branch.children(model, splits[rng.integers(len(splits))]) if splits else [branch]
        branch = next(child for child in children if holds(model, child.region, best, on))
        assert relaxation.enter(branch.region, Mixture.at(branch.region.low))
        relaxation.estimate(random_multipliers(model, rng))
        assert relaxation.bound() >= optimum.objective - slack(optimum.objective)


def holds(model, region, position_mw, on):
    inside = np.abs(np.clip(position_mw, region.low, region.high) - position_mw) < 1e-6
    allowed = np.where(on, region.high_mode[: len(on)] > 0, region.low_mode[: len(on)] == 0)
    return inside.all() and allowed.all() and (periods_off(model, on) <= region.longest_rest).all()


def random_multipliers(model, rng):
    multipliers, families = Multipliers.zero(model), Families.of(model)
    node = multipliers.node
    node[:] = rng.choice([0, 0, 0.3, 5], node.shape) * rng.random(node.shape)
    node[:, :6] *= [1, 1, 30, 3, 1, 0.1]
    node[:, [OUTPUT, RUNNING, DISCHARGE]] *= model.bounded_by_reach
    node[:, NO_IMPORT] *= not model.settlement.imports_while_sold
    node[:, families.fleet] *= 60
    node[:, [*families.deviation, *families.held]] *= rng.choice([-1, 1], (model.size, 1))
    return multipliers


def test_the_search_alone_closes_most_small_problems():
    gaps = []
    for seed in range(30):
        search = Search(Model(random_problem(seed)), Settings(gap=1e-3), Control(), threads=1)
        search.run(most_passes=1000)
        gaps.append((search.bound - search.objective) / max(abs(search.objective), 1))
    assert np.mean(np.array(gaps) <= 1e-3) >= 0.8


def test_half_a_large_unit_does_not_pass_for_a_small_one():
    # Selling x MW day-ahead earns 10x, and real time pays nothing. The large unit costs 700 to run, so the best
    # is the small one alone, 10 * 10 - 1 = 99: the export limit leaves both together 600 - 700.
    # Running the large one half of the time would cover 60 MW on average, and promise 249.
    small = Thermal(name="small", max_mw=10, cost_curve=((0, 1), (10, 1)))
    large = Thermal(name="large", max_mw=100, cost_curve=((0, 700), (100, 700)))
    tree = Tree.chain(real_time_price=[0], renewable_mw=[0], day_ahead_price=[10])
    model = Model(Problem.undated(Plant(units=(small, large), export_limit_mw=60), Market(), tree))
    region = Region.whole(model)
    ascent = Ascent(Relaxation(model), region, Duals.at(Multipliers.zero(model), region.low), Control())
    for _ in range(30):
        ascent.run(14)
    assert 99 - 1e-6 <= ascent.bound < 105
