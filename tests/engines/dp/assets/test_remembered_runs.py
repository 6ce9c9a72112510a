"""What a unit's DP in segments remembers between passes changes no answer, however little room it has."""

import numpy as np
import pytest
from support.lone_asset import Priced, alone

from selfsched.engines.dp.assets.piecewise import segments
from selfsched.engines.dp.assets.piecewise.segments import SegmentPool
from selfsched.engines.dp.assets.piecewise.table import CLAIMS_PER_SEGMENT, Table, keep, rows_of
from selfsched.engines.dp.assets.units import in_segments, model
from selfsched.experiments.generators import long_tree, paper_problem


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("functions", "segments_each"), [(10**6, 32), (0, 32), (1500, 0), (10**6, 0)])
def test_each_pass_equals_that_of_the_grid(seed, functions, segments_each, monkeypatch):
    # Prices that jump about make most starts want to stop before their 8 hours are up.
    problem, rng = alone(paper_problem(long_tree(24, seed), 8), "unit"), np.random.default_rng(seed)
    on_grid = Priced(problem)
    monkeypatch.setattr(model, "MAX_GRID_CELLS", 0)
    monkeypatch.setattr(model, "MOST_HELD_FUNCTIONS", functions)
    monkeypatch.setattr(in_segments, "USUAL_HELD_SEGMENTS", segments_each)
    monkeypatch.setattr(segments, "MOST_SEGMENTS", 64)
    used = Priced(problem)
    assert on_grid.dp.model.grid is not None
    assert used.dp.model.grid is None
    for _ in range(12):
        assert used.dp.solve() == pytest.approx(on_grid.dp.solve(), rel=1e-10)
        assert used.dp.output_mw == pytest.approx(on_grid.dp.output_mw, abs=1e-6)
        nodes, change = rng.choice(problem.tree.size, 15, replace=False), rng.normal(0, 60, 15)
        for prices in (used.prices, on_grid.prices):
            prices["price"][nodes] += prices["weight"][nodes] * change
            prices["dirty"][nodes] = True


@pytest.mark.parametrize("most", [1, 5, 48, 57, 256])
def test_functions_that_grow_a_segment_at_a_time_stay_apart_and_within_their_claims(most):
    pool = SegmentPool.with_room(2 * CLAIMS_PER_SEGMENT * most, most, 1e-10)
    table = Table.empty(2, 1, pool.tables)
    for length in range(most + 1):
        for node in (0, 1):
            pool.rows[:length] = node + 7
            keep(pool, table, (node, 0, 0), 0, length)
        assert table.free[0] <= len(pool.rows)
        for node in (0, 1):
            kept = pool.rows[slice(*rows_of.py_func(table, node, 0))]
            assert kept.tolist() == [[node + 7] * 4] * length
