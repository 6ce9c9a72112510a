"""One pass of an asset that is paid for bands, against brute force over whole MW."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.brute_force import StoreNow, UnitNow, store_moves, unit_moves
from support.lone_asset import Priced
from support.tiny_problems import LONG, tiny_store, tiny_tree, tiny_unit

from selfsched.core.assets.plant import Plant
from selfsched.core.assets.thermal import Thermal
from selfsched.core.market.rules import Market
from selfsched.core.problem import Problem
from selfsched.core.tree import Tree


def paid_at_random(problem, rng, lowest_mw):
    """The asset's DP with two bands at each node, and those bands as (low, high, money) in the tree's order."""
    priced, size = Priced(problem), problem.tree.size
    low = rng.integers(lowest_mw, 4, (size, 2))
    high, money = low + rng.integers(1, 4, low.shape), rng.choice([0, 3.3, 27.0], low.shape)
    bands, at = priced.dp.inputs.bands, priced.model.place
    bands.number[:], bands.low_mw[at, :2], bands.high_mw[at, :2], bands.money[at, :2] = 2, low, high, money
    priced.dp.choose_sweeps()
    return priced, (low, high, money)


def earned(bands, node, mw):
    low, high, money = (part[node] for part in bands)
    return money @ np.clip((mw - low) / (high - low), 0, 1)


def brute_force(problem, bands, moves, first, closing):
    tree = problem.tree

    @cache
    def best(node, was):
        values = [-math.inf]
        for move in moves(problem, tree.period[node], was, 0):
            children = np.flatnonzero(tree.parent == node).tolist()
            own = (
                tree.real_time_price[node] * move.mean_mw
                - move.cost
                + (0 if children else closing(move.state))
            )
            later = sum(best(child, move.state) for child in children)
            values.append(tree.probability[node] * own + earned(bands, node, move.mean_mw) + later)
        return max(values)

    return best(0, first)


def check(priced, bands, optimum):
    """The value is the optimum, and the decisions earn it."""
    value, operation, model = priced.dp.solve(), priced.operation(), priced.model
    from_bands = sum(earned(bands, node, mw) for node, mw in enumerate(operation.net_mw[model.place]))
    decided = (
        priced.prices["price"] @ operation.net_mw - model.probability @ operation.cost(model) + from_bands
    )
    assert (value, decided) == pytest.approx((optimum, optimum), abs=1e-4)


@pytest.mark.parametrize("seed", range(80))
def test_a_unit(seed):
    rng = np.random.default_rng(seed)
    unit = tiny_unit(rng)
    problem, was = Problem.undated(Plant(units=(unit,)), Market(), tiny_tree(rng, LONG)), unit.initial
    priced, bands = paid_at_random(problem, rng, 0)
    first = UnitNow(was.on, was.mw, was.hours, was.starts_today)
    check(priced, bands, brute_force(problem, bands, unit_moves, first, lambda _: 0))


@pytest.mark.parametrize("seed", range(60))
def test_a_store(seed):
    rng = np.random.default_rng(seed)
    least = {"min_charge_mw": 2, "min_discharge_mw": 1} if seed % 3 == 0 else {}
    store = replace(tiny_store(rng, **least), max_cycles_per_day=math.inf)
    problem = Problem.undated(Plant(stores=(store,), import_limit_mw=9), Market(), tiny_tree(rng, LONG))
    priced, bands = paid_at_random(problem, rng, -3)

    def closing(now):
        return store.end_value * now.level if now.level >= store.end_mwh else -math.inf

    check(priced, bands, brute_force(problem, bands, store_moves, StoreNow(store.initial_mwh, 0), closing))


def test_a_unit_on_a_grid_can_stop_at_the_end_of_a_band_between_its_levels():
    # Each MW loses 10, and the band from 20 to 57.3 MW pays 1,000. The grid has only 20 and 100 MW.
    unit = Thermal(name="unit", min_mw=20, max_mw=100, cost_curve=((20, 200), (100, 1000)))
    tree = Tree.chain(real_time_price=[0], renewable_mw=[0], day_ahead_price=[0])
    priced = Priced(Problem.undated(Plant(units=(unit,)), Market(), tree))
    assert priced.model.units[0].grid.mw.tolist() == [20, 100]
    bands = priced.dp.inputs.bands
    bands.number[0], bands.low_mw[0, 0], bands.high_mw[0, 0], bands.money[0, 0] = 1, 20, 57.3, 1000
    priced.dp.choose_sweeps()
    assert (priced.dp.solve(), *priced.dp.output_mw) == pytest.approx((427, 57.3))
