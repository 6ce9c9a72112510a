"""The position's maximum against brute force, and its distribution's step against least squares."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import nnls

from selfsched.engines.dp.relaxation.offer.grid import Kinks, value_grid
from selfsched.engines.dp.relaxation.offer.offers import Mixture, Offers

SEEDS = range(60)
LEVELS = np.array([-20.0, 0.0, 12.5, 25.0, 31.7, 57.3, 57.4, 80.0])  # few, so that kinks and ends often meet


def curve_and_quantity(low, high, cells):
    """The last variable stands alone, and the others are one curve's steps."""
    offers = Offers(SimpleNamespace(size=len(low), chained=np.arange(1, len(low) - 1)), cells)
    offers.place(np.array(low), np.array(high), Mixture.at(np.array(low)))
    return offers


def kinks_of(variables, variable, mw, slope, jump):
    kinks, count = Kinks.with_room(variables, 0, len(mw)), len(mw)
    kinks.variable[:count], kinks.mw[:count] = variable, mw
    kinks.slope[:count], kinks.jump[:count] = slope, jump
    return kinks, count


def drawn(seed):
    """Offers, their charges, and the value of any positions by plain arithmetic."""
    rng = np.random.default_rng(seed)
    low, high = np.sort(rng.choice(LEVELS, (2, 4)), axis=0)
    low[:3], high[:3] = np.sort(low[:3]), np.sort(high[:3])
    variable, mw, gain = rng.integers(4, size=14), rng.choice(LEVELS, 14), rng.normal(2, 3, 4)
    slope, jump = rng.normal(1, 3, 14), rng.choice([0, 0, 41.3], 14)

    def value(positions):
        past = positions[:, variable] - mw
        return positions @ gain - ((past > 0) * (jump + slope * past)).sum(axis=1)

    offers = curve_and_quantity(low, high, cells=int(rng.choice([1, 4, 16])))
    return offers, (gain, *kinks_of(4, variable, mw, slope, jump)), value


def allowed_positions(offers):
    boxes = offers.grid.mw[:, [0, -1]]
    every = np.array(list(product(*(LEVELS[(low <= LEVELS) & (high >= LEVELS)] for low, high in boxes))))
    return every[(np.diff(every[:, :3]) >= 0).all(axis=1)]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_maximum_is_that_of_every_rising_position(seed):
    offers, charges, value = drawn(seed)
    best = value(allowed_positions(offers)).max()
    assert value_grid(*charges, offers.grid) <= best + 1e-9
    assert offers.exact_maximum(*charges) == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_narrowed_box_holds_every_position_within_the_slack(seed):
    offers, charges, value = drawn(seed)
    positions, best = allowed_positions(offers), offers.exact_maximum(*charges)
    for slack in (1e-6, 30.0, 200.0):
        low, high = offers.box_within(slack)
        good = positions[value(positions) >= best - slack]
        assert np.clip(good, low, high) == pytest.approx(good, abs=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_points_that_move_onto_the_best_position_still_rise(seed):
    offers, charges, _ = drawn(seed)
    for gain in (charges[0], charges[0][::-1].copy(), -charges[0]):
        offers.exact_maximum(gain, *charges[1:])
        offers.adopt_peaks()
        assert (np.diff(offers.grid.mw) >= 0).all()
        assert (np.diff(offers.grid.mw[:3], axis=0) >= 0).all()


def test_two_steps_that_would_cross_meet_at_the_best_kink():
    # The first step earns 3 a MW up to 57.3 and loses 5 beyond. The second loses 1 a MW, but pays 100 for any sale
    # above 31.7. Together they earn 2 * 31.7 = 63.4 there, and only 2 * 57.3 - 100 = 14.6 at 57.3.
    offers = curve_and_quantity([0.0, 0.0, 0.0], [80.0, 80.0, 0.0], cells=4)
    charges = (np.array([3.0, -1.0, 0.0]), *kinks_of(3, [0, 1], [57.3, 31.7], [8, 0], [0, 100]))
    assert offers.exact_maximum(*charges) == pytest.approx(63.4)
    assert offers.adopt_peaks()
    assert value_grid(*charges, offers.grid) == pytest.approx(63.4)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_step_of_the_distribution_is_the_nearest_mixture_of_rising_curves(seed):
    rng, cells = np.random.default_rng(seed), 7
    offers = curve_and_quantity([0.0] * 5, [57.3] * 5, cells)
    grid, rate = offers.grid, rng.uniform(0.3, 9, 5)
    grid.value[:] = rng.normal(0.3, 1, grid.value.shape).cumsum(axis=1)
    wanted = grid.tail[:, 1:] + rate[:, None] * grid.per_mw[:, None] * np.diff(grid.value)
    offers.drift(rate)
    # Each row says that one chance is at least another. The nearest point of that cone follows from its dual.
    place = np.eye(wanted.size).reshape(*wanted.shape, -1)
    rows = np.vstack([*-np.diff(place, axis=1), *np.diff(place[:4], axis=0)])
    root = np.sqrt(np.repeat(rate, cells + 1))
    prices, _ = nnls(rows.T * root[:, None], -wanted.ravel() / root)
    nearest = wanted.ravel() + root**2 * (prices @ rows)
    assert grid.tail[:, 1:].ravel() == pytest.approx(np.clip(nearest, 0, 1), abs=1e-8)
