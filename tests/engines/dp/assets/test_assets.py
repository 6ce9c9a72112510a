"""Each asset's DP, alone, against brute force and the MILP."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support.lone_asset import milp_optimum
from support.random_problems import random_problem, random_store, random_tree, random_unit

from selfsched.core.assets.plant import Plant
from selfsched.core.assets.storage import Storage
from selfsched.core.assets.thermal import Thermal, UnitState
from selfsched.core.audit import accounts, violations
from selfsched.core.market.rules import Market
from selfsched.core.problem import Problem
from selfsched.core.schedule import Schedule
from selfsched.core.tree import Tree
from selfsched.engines.control import Control
from selfsched.engines.dp.assets import store
from selfsched.engines.dp.assets.stores import concave
from selfsched.engines.dp.assets.stores import model as store_model
from selfsched.engines.dp.assets.units import grid
from selfsched.engines.dp.assets.units.grid import output_levels
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.engines.dp.relaxation.multipliers import Multipliers
from selfsched.engines.dp.relaxation.offer.offers import Mixture
from selfsched.engines.dp.relaxation.region import Region
from selfsched.engines.dp.search.tasks import begin


def without_offer(problem):
    """At a day-ahead price this low nothing is offered, so nothing ties the assets together."""
    tree = replace(problem.tree, day_ahead_price=np.full(problem.tree.periods, -1e4))
    return replace(problem, tree=tree, awards_mw=None)


def first_pass(problem):
    branch, candidate = begin(Relaxation(Model(problem)), Control())
    return branch.bound, candidate


@pytest.mark.parametrize("seed", range(12))
def test_unit_dp_equals_brute_force(seed, monkeypatch):
    # With whole-number data an optimum has whole-number outputs, so trying them all is exact.
    rng = np.random.default_rng(seed)
    tree = Tree(
        parent=[-1, 0, 0, 1, 2][: 5 if seed % 2 else 3],
        probability=[1, 0.3, 0.7, 0.3, 0.7][: 5 if seed % 2 else 3],
        real_time_price=rng.normal(8, 12, 5 if seed % 2 else 3),
        renewable_mw=np.zeros(5 if seed % 2 else 3),
        day_ahead_price=np.zeros(3 if seed % 2 else 2),
    )
    unit = Thermal(
        name="unit",
        min_mw=1,
        max_mw=3,
        cost_curve=((1, 9), (2, 14), (3, 25)),
        ramp_up_mw_per_h=rng.integers(1, 3),
        ramp_down_mw_per_h=rng.integers(1, 3),
        startup_ramp_mw=rng.integers(1, 4),
        shutdown_ramp_mw=rng.integers(1, 4),
        min_up_h=rng.integers(1, 5),
        min_down_h=rng.integers(1, 5),
        startup_costs=((0, 2), (2, 6)),
        shutdown_cost=1,
        initial=[None, UnitState(on=True, mw=3, hours=1), UnitState(on=False, hours=1)][seed % 3],
    )
    problem = without_offer(Problem.undated(Plant(units=(unit,)), Market(), tree))
    empty, best = np.zeros((0, tree.size)), -np.inf
    for outputs in itertools.product(range(4), repeat=tree.size):
        mw = np.array([outputs], dtype=float)
        schedule = Schedule(
            day_ahead_mw=np.zeros(tree.periods),
            renewable_mw=np.zeros(tree.size),
            on=mw > 0,
            output_mw=mw,
            charge_mw=empty,
            discharge_mw=empty,
            level_mwh=empty,
        )
        if not violations(problem, schedule):
            best = max(best, accounts(problem, schedule).profit)
    assert first_pass(problem)[0] == pytest.approx(best)
    monkeypatch.setattr(grid, "MAX_CELLS_PER_NODE", 0)
    assert Model(problem).units[0].grid is None
    assert first_pass(problem)[0] == pytest.approx(best)


@pytest.mark.parametrize("seed", range(6))
def test_pumped_store_dp_equals_brute_force(seed):
    # A MW pumped adds half a MWh, so pumping 4 MW or none keeps an optimum on whole numbers.
    tree = Tree(
        parent=[-1, 0, 0, 1, 2],
        probability=[1, 0.3, 0.7, 0.3, 0.7],
        real_time_price=np.random.default_rng(seed).normal(5, 25, 5),
        renewable_mw=np.zeros(5),
        day_ahead_price=np.zeros(3),
    )
    flows = {"charge_mw": 4, "min_charge_mw": 4, "discharge_mw": 3, "min_discharge_mw": 2}
    lake = Storage(name="lake", energy_mwh=5, charge_efficiency=0.5, initial_mwh=seed, **flows)
    values = []
    for net in itertools.product([-4, 0, 2, 3], repeat=5):
        level = np.full(6, float(seed))
        for node, mw in enumerate(net):
            level[node] = level[tree.parent[node]] - (mw if mw > 0 else mw / 2)
        if 0 <= level.min() <= level.max() <= 5:
            values.append(tree.probability @ (tree.real_time_price * net))
    problem = without_offer(Problem.undated(Plant(stores=(lake,), import_limit_mw=4), Market(), tree))
    assert first_pass(problem)[0] == pytest.approx(max(values))


@pytest.mark.parametrize("extended", [False, True])
@pytest.mark.parametrize("seed", range(80))
def test_unit_dp_equals_the_milp(seed, extended):
    problem = without_offer(random_problem(seed, extended))
    plant = replace(problem.plant, stores=(), export_limit_mw=np.inf)
    problem = replace(problem, plant=plant, state=replace(problem.state, levels_mwh=()))
    (bound, candidate), optimum = first_pass(problem), milp_optimum(problem)
    assert bound == pytest.approx(optimum, abs=1e-5)
    if optimum > -np.inf:
        schedule = candidate.schedule(Model(problem))
        assert not violations(problem, schedule)
        assert accounts(problem, schedule).profit == pytest.approx(optimum, abs=1e-5)


def store_problem(seed, lowest_price):
    rng = np.random.default_rng(seed)
    tree = random_tree(rng, 8, most_nodes=40)
    tree = replace(tree, real_time_price=np.maximum(tree.real_time_price - 10, lowest_price))
    plant = Plant(stores=(random_store(rng, extended=True),), import_limit_mw=np.inf)
    return without_offer(Problem.undated(plant, Market(period_minutes=[60, 15][seed % 2]), tree))


@pytest.mark.parametrize("seed", range(25))
def test_store_dp_is_exact_with_and_without_negative_prices(seed):
    problem = store_problem(seed, lowest_price=-np.inf if seed % 3 else 0)
    assert first_pass(problem)[0] == pytest.approx(milp_optimum(problem), abs=1e-5)


@pytest.mark.parametrize("points", [4, concave.MAX_POINTS])
@pytest.mark.parametrize("seed", range(15))
def test_the_concave_dp_never_understates_even_when_thinned(seed, points, monkeypatch):
    monkeypatch.setattr(concave, "MAX_POINTS", points)
    monkeypatch.setattr(store_model, "_wasting_pays", lambda *_: False)
    problem = store_problem(seed, lowest_price=-np.inf)
    assert first_pass(problem)[0] >= milp_optimum(problem) - 1e-6


def test_a_kink_at_the_end_level_does_not_hide_a_better_plan():
    # In the last hour a MWh costs 1 below the end level and earns 1 + 2 above it, which is convex.
    # Filling up at 2 first is still best: -2 * 8 + 3 * 7 = 5.
    tree = Tree.chain(real_time_price=[2, 1], renewable_mw=[0, 0], day_ahead_price=[0, 0])
    model = Model(
        Problem.undated(Plant(stores=(Storage(name="s", energy_mwh=8, end_mwh=1),)), Market(), tree)
    )
    prices = {
        "price": model.price,
        "reward": np.array([0, 2.0]),
        "weight": np.ones(2),
        "dirty": np.ones(2, bool),
    }
    assert store.StoreDP(model.stores[0], model.nodes, **prices).solve() == pytest.approx(5)


@pytest.mark.parametrize(
    "changes", [{"energy_mwh": 0}, {"charge_mw": 0}, {"discharge_mw": 0}, {"min_mwh": 9}]
)
def test_a_store_that_cannot_cycle_earns_nothing(changes):
    tree = Tree.chain(real_time_price=[1, 50], renewable_mw=[0, 0], day_ahead_price=[0, 0])
    plant = Plant(stores=(Storage(**{"name": "s", "energy_mwh": 9, **changes}),), import_limit_mw=9)
    assert first_pass(Problem.undated(plant, Market(), tree))[0] == 0


def test_the_papers_unit_has_45_levels_with_11_to_a_ramp():
    anchors = tuple(sorted({*np.linspace(61, 300, 9).tolist(), 97.0}))
    levels = output_levels(anchors, 58, 58)
    assert (len(levels.mw), levels.up, levels.down) == (45, 10, 10)


@pytest.mark.parametrize("seed", range(10))
def test_a_pass_does_not_depend_on_the_passes_before_it(seed):
    rng = np.random.default_rng(seed)
    plant = Plant(units=(random_unit(rng),), stores=(random_store(rng),))
    model = Model(Problem.undated(plant, Market(), random_tree(rng, 6, most_nodes=60)))
    region, used, multipliers = Region.whole(model), Relaxation(model), Multipliers.zero(model)
    used.enter(region, Mixture.at(region.low))
    for _ in range(6):
        multipliers.node[rng.integers(model.size, size=3), :4] = rng.uniform(0, 40, (3, 4))
        fresh = Relaxation(model)
        fresh.enter(region, Mixture.at(region.low))
        assert used.estimate(multipliers) == fresh.estimate(multipliers)
        assert all(map(np.array_equal, used.response()[0], fresh.response()[0]))
