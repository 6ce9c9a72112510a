import numpy as np
import pandas as pd
import pytest

from selfsched.scenarios.fits.lasso import hourly_lasso, lasso
from selfsched.scenarios.fits.shrinkage import shrunk_fit
from selfsched.scenarios.fits.tables import unrest, usual


def test_the_usual_value_is_the_fading_mean_of_the_days_before():
    table = np.random.default_rng(0).normal(size=(30, 3))
    table[[0, 7, 8], 1] = np.nan
    expected = pd.DataFrame(table).ewm(alpha=0.25, ignore_na=True).mean().shift().to_numpy()
    assert usual(table) == pytest.approx(expected, nan_ok=True)


def test_calm_days_are_widened_when_the_last_were_wild():
    factors = unrest(np.repeat([[1.0], [4.0]], [40, 16], axis=0) * np.ones(24))
    assert 2.3 < factors[30] < 4 and factors[-1] == pytest.approx(1, abs=0.05)
    assert unrest(np.ones((20, 24))) == pytest.approx(1)


def test_the_lasso_finds_what_matters_in_spite_of_a_spike():
    rng = np.random.default_rng(1)
    features = rng.normal(size=(200, 24, 6))
    target = 2 * features[..., 0] + rng.normal(0, 0.3, (200, 24))
    target[17, 18] = 60
    weights = hourly_lasso(features, target)
    assert weights[:, 0] == pytest.approx(2, abs=0.12)
    assert (weights[:, 1:] == 0).mean() > 0.9


@pytest.mark.parametrize("seed", range(40))
def test_the_lasso_meets_the_conditions_of_an_optimum(seed):
    """The slope of the error is the penalty at each coefficient that is used, and no more at the others."""
    rng = np.random.default_rng(seed)
    inputs, scale = rng.normal(size=(rng.integers(2, 300), 25)), 10.0 ** rng.integers(-6, 7)
    inputs[:, 1], inputs[:, 2], inputs[:, 3] = inputs[:, 0], 0.0, inputs[:, 4] + 1e-7 * inputs[:, 3]
    target = scale * (inputs[:, :5].sum(axis=1) + rng.normal(size=len(inputs)))
    gram, moment = inputs.T @ inputs + np.eye(25), inputs.T @ target
    penalty = np.abs(moment).max() * rng.choice([1e-4, 0.02, 0.3, 1.1])
    found = lasso(gram, moment, penalty)
    slope = (moment - gram @ found) / penalty
    assert slope[found != 0] == pytest.approx(np.sign(found[found != 0]), abs=1e-6)
    assert np.abs(slope).max() <= 1 + 1e-6


def test_an_estimate_as_unsure_as_its_prior_is_halved():
    """Four days of 1, 1, 5 and 5 have a mean of 3 with variance 4/3. The periods of a day count as one."""
    target = np.repeat([[1.0], [1], [5], [5]], 24, axis=1)
    fit = shrunk_fit(np.ones((4, 24, 1)), target, np.array([[4 / 3]]))
    assert (fit.mean[0], fit.covariance[0, 0]) == pytest.approx((1.5, 2 / 3))
