"""A limit on a unit's rest, against the best of the runs that could end it."""

import numpy as np
import pytest
from support.dp_parts import periods_off
from support.lone_asset import Priced, alone
from support.random_problems import RESERVES, random_problem, some_features

from selfsched.engines.dp.assets.units import model as unit_model
from selfsched.engines.dp.impossible import POSSIBLE
from selfsched.experiments.generators import long_tree, paper_problem

RULES = ("untidy", "nonconvex", "run_up", "max_starts", "end_value", *RESERVES)


def lone_unit(seed):
    if seed % 4 == 0:
        return alone(paper_problem(long_tree(6, seed), 2 + seed % 7), "unit")
    for attempt in range(1000 * seed, 1000 * seed + 1000):
        features = some_features(attempt, among=RULES) if seed % 2 else ()
        problem = random_problem(attempt, features=features, most_nodes=20, periods=(4, 9))
        if problem.plant.units and problem.commitment is None and not problem.shared_commitment:
            return alone(problem, "unit")


@pytest.mark.parametrize("on_grid", [True, False])
@pytest.mark.parametrize("seed", range(40))
def test_the_value_is_that_of_the_best_node_at_which_to_be_on(seed, on_grid, monkeypatch):
    if not on_grid:
        monkeypatch.setattr(unit_model, "MAX_GRID_CELLS", 0)
    problem, rng = lone_unit(seed), np.random.default_rng(seed)
    limited, forced = Priced(problem), Priced(problem)
    model, loss = limited.model, rng.uniform(0, 40)
    for priced in (limited, forced):  # so that the unit would often rather rest
        priced.prices["price"] -= loss * model.mass
    low, high, free = (
        np.zeros(model.size, int),
        np.full(model.size, limited.dp.model.modes - 1),
        limited.dp.solve(),
    )
    for last in rng.integers(model.size, size=4):
        path, longest = [last], np.full(model.size, problem.tree.periods)
        for _ in range(rng.integers(model.nodes.period[last] + 1)):
            path.append(model.nodes.parent[path[-1]])
        longest[last], values = len(path) - 1, []
        for node in path:
            forced.dp.restrict(np.arange(model.size) == node, high)
            values.append(forced.dp.solve())
        limited.dp.restrict(low, high, longest_rest=longest)
        assert max(limited.dp.solve(), POSSIBLE) == pytest.approx(max(*values, POSSIBLE), rel=1e-9, abs=1e-7)
        assert max(values) < POSSIBLE or (periods_off(model, limited.dp.on[None]) <= longest).all()
    limited.dp.restrict(low, high)
    assert max(limited.dp.solve(), POSSIBLE) == max(free, POSSIBLE)
