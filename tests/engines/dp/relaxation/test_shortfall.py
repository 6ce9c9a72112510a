"""What an offer that may be bought back is charged for bands, against trying every amount to deliver."""

from types import SimpleNamespace

import numpy as np
import pytest

from selfsched.core.assets.plant import Plant
from selfsched.core.market.rules import Market
from selfsched.core.problem import Problem
from selfsched.core.tree import Tree
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.bands.shortfall import Shortfalls
from selfsched.engines.dp.relaxation.coupling import DELIVER
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.engines.dp.relaxation.multipliers import Multipliers
from selfsched.engines.dp.relaxation.offer.grid import Kinks

PENALTY = 5.3
OFFERS = np.arange(0.0, 201.0)


def charge(kinks, count):
    return np.maximum(OFFERS[:, None] - kinks.mw[:count], 0.0) @ kinks.slope[:count]


@pytest.mark.parametrize("seed", range(80))
def test_the_offer_pays_for_the_cheapest_amount_to_deliver(seed):
    rng, tree = (
        np.random.default_rng(seed),
        Tree.chain(real_time_price=[9], renewable_mw=[3], day_ahead_price=[30]),
    )
    model = Model(Problem.undated(Plant(), Market(buy_back=True, shortfall_penalty=PENALTY), tree))
    shortfalls, by_node = Shortfalls(model, Relaxation(model).coupling), Multipliers.zero(model).node
    by_node[0, DELIVER] = rng.choice([0, 1.7, PENALTY])
    price, covers, bands = PENALTY - by_node[0, DELIVER], rng.choice([0, 3]), rng.integers(1, 6)
    kinks, count = Kinks.with_room(1, 1, 20), covers + 2 * bands
    kinks.first_of_node[1], kinks.mw[:covers] = covers, np.sort(rng.choice(OFFERS[::10], covers))
    kinks.slope[:covers] = np.diff(price * np.array([0, 0.6, 0.1, 1]))[:covers]
    start, width, slope = (
        rng.choice(OFFERS[::10], bands),
        rng.integers(1, 40, bands),
        rng.exponential(5, bands),
    )
    kinks.mw[covers:count] = np.column_stack([start, start + width]).ravel()
    kinks.slope[covers:count] = np.column_stack([slope, -slope]).ravel()
    plain = charge(kinks, count)
    shortfalls.allow(by_node, np.zeros(bands, np.int64), kinks, covers)
    cheapest = np.minimum.accumulate(plain - price * OFFERS) + price * OFFERS
    assert charge(kinks, count) == pytest.approx(cheapest, abs=1e-9)

    # With every offer as likely, what is still delivered must cost just that.
    tail = 1 - OFFERS / len(OFFERS)
    cutbacks = shortfalls.cutbacks(SimpleNamespace(mw=OFFERS[None], lead=tail[None], per_mw=np.ones(1)))
    saved = cutbacks.chance @ (np.interp(cutbacks.mw, OFFERS, plain) - price * cutbacks.mw)
    assert plain.mean() + saved == pytest.approx(cheapest.mean(), abs=1e-9)
