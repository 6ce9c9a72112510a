"""The CVaR's density stays valid, since every bound under risk aversion rests on that."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from support.dp_parts import fresh_ascent

from selfsched.core.problem import Risk
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.risk import nearest_density
from selfsched.experiments.generators import k_ary_tree, paper_problem


def risky_model(level, weight=0.5):
    return Model(replace(paper_problem(k_ary_tree(3, 4)), risk=Risk(weight=weight, level=level)))


@pytest.mark.parametrize("level", [0.001, 0.5, 2 / 3, 0.9, 0.999])
@pytest.mark.parametrize("spread", [0, 1e-9, 1, 30, 1e5])
def test_the_nearest_density_is_the_shift_that_a_root_finder_gives(level, spread):
    model, most = risky_model(level), 1 / (1 - level)
    wanted = spread * np.random.default_rng(0).normal(size=27).round(1) - 4  # with ties
    shift = brentq(lambda by: np.clip(wanted + by, 0, most).mean() - 1, -1e6, 1e6, xtol=1e-13)
    density = nearest_density(model, wanted)
    assert density == pytest.approx(np.clip(wanted + shift, 0, most), abs=1e-8)
    assert density.mean() == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize(("level", "weight"), [(0.9, 0.5), (2 / 3, 1.0), (0.999, 0.05)])
def test_every_step_leaves_a_valid_density_and_finite_multipliers(level, weight):
    ascent = fresh_ascent(risky_model(level, weight))
    for _ in range(60):
        ascent.step()
        density = ascent.duals.multipliers.density
        assert density.mean() == pytest.approx(1, abs=1e-11)
        assert 0 <= density.min() <= density.max() <= 1 / (1 - level)
        assert np.isfinite(ascent.duals.multipliers.node).all()
    assert density.max() > 1
