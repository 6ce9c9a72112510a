"""Why the DP engine stops, what it hands to the MILP, and what it refuses."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from support.random_problems import random_problem

from selfsched.core.assets.plant import Plant
from selfsched.core.assets.storage import Storage
from selfsched.core.assets.thermal import Thermal, UnitState
from selfsched.core.errors import AuditError, InputError
from selfsched.core.market.rules import Market
from selfsched.core.problem import Problem
from selfsched.core.settings import Settings
from selfsched.core.tree import Tree
from selfsched.engines.choose import solve
from selfsched.engines.control import Control
from selfsched.engines.dp import model
from selfsched.engines.dp import solve as dp
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.experiments.generators import k_ary_tree, paper_problem
from selfsched.strategies.plan import plan

GAS = Thermal(
    name="gas", min_mw=20, max_mw=100, cost_curve=((20, 500), (100, 2100)), initial=UnitState(on=False)
)


def test_each_limit_is_named():
    problem, interrupted = paper_problem(k_ary_tree(3, 6, seed=2), 3), Control()
    interrupted.interrupt.set()
    runs = {
        "gap": solve(problem, Settings(gap=0.01), Control()),
        "effort": solve(problem, Settings(gap=0, effort=20), Control()),
        "time_limit": solve(problem, Settings(gap=0), Control(0)),
        "interrupt": solve(problem, Settings(gap=0), interrupted),
    }
    assert [found.stopped_by for found in runs.values()] == list(runs)
    assert [found.status for found in runs.values()] == ["optimal", "time_limit", "time_limit", "interrupted"]


def test_a_false_bound_reaches_the_audit(monkeypatch):
    true_bound = Relaxation.bound
    monkeypatch.setattr(Relaxation, "bound", lambda self: true_bound(self) - 100)
    tree = Tree.chain(real_time_price=[50], renewable_mw=[0], day_ahead_price=[0])
    with pytest.raises(AuditError, match="a bound of 2800"):
        plan(Problem.undated(Plant(units=(GAS,)), Market(), tree), Settings())


def test_an_absurd_price_does_not_hide_the_rest():
    # The plant stays off at -1e9, so nothing can be sold for that hour. In the first it sells 100 MW day-ahead,
    # for 4000 - 2100, and in the second it earns 5000 - 2100 and 3000 - 2100 in two of three scenarios.
    tree = Tree(
        parent=[-1, 0, 0, 0],
        probability=[1, 0.25, 0.25, 0.5],
        real_time_price=[30, -1e9, 50, 30],
        renewable_mw=np.zeros(4),
        day_ahead_price=[40, -1e9],
    )
    plant = Plant(units=(GAS,), stores=(Storage(name="store", energy_mwh=0.0),))
    found = plan(Problem.undated(plant, Market(), tree), Settings(engine="dp"))
    assert (found.stopped_by, found.profit) == ("gap", pytest.approx(1900 + 2900 / 4 + 900 / 2))


def test_a_large_effort_lets_the_milp_finish_a_small_problem_repeatably():
    problem = random_problem(43, features=("curves", "two_prices", "end_value"), most_nodes=12)
    short, first, second = (
        solve(problem, Settings(effort=effort), Control()) for effort in (100, 3000, 3000)
    )
    assert (short.engine, short.stopped_by, first.engine) == ("dp", "effort", "milp")
    assert first.gap <= dp.MILP_GAP_WITH_EFFORT < short.gap
    assert (first.objective, first.bound) == (second.objective, second.bound)


def test_tables_that_are_too_large_go_to_the_milp_with_a_notice(monkeypatch, caplog):
    monkeypatch.setattr(dp, "MOST_TABLE_BYTES", 1)
    tree = Tree.chain(real_time_price=[50], renewable_mw=[0], day_ahead_price=[0])
    with caplog.at_level(logging.WARNING, logger="selfsched"):
        found = solve(Problem.undated(Plant(units=(GAS,)), Market(), tree), Settings(), Control())
    assert (found.engine, found.objective) == ("milp", pytest.approx(2900))
    assert "Fewer scenarios" in caplog.text


@pytest.mark.parametrize("engine", ["auto", "milp"])
def test_a_surplus_price_above_the_shortfall_price_is_refused(engine):
    tree = Tree.chain(real_time_price=[30, 30], renewable_mw=[5, 5], day_ahead_price=[30, 30])
    tree = replace(tree, series={"shortfall_price": [40, 25], "surplus_price": [20, 35]})
    with pytest.raises(InputError, match=r"node 1, in period 1, the surplus_price \(35\) is above .* \(25\)"):
        solve(Problem.undated(Plant(), Market(buy_back=True), tree), Settings(engine=engine), Control())


def test_the_guard_on_memory_counts_stores_and_gives_up_bands_before_the_dp(monkeypatch):
    problem = paper_problem(k_ary_tree(2, 4))
    plain, banded = (Model(problem).table_bytes(with_bands=bands) for bands in (False, True))
    # With bands, each of the 15 nodes needs 256 segments of 32 bytes for the unit, and as many for the store.
    assert banded - plain > 15 * 2 * 256 * 32
    assert Model(problem).takes_bands
    monkeypatch.setattr(model, "MOST_TABLE_BYTES", plain)
    assert not Model(problem).takes_bands
