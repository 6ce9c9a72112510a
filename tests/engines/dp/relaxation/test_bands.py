"""Band rows never cut off an optimum, and close a gap that prices per MW leave open."""

import numpy as np
import pytest
from support.dp_parts import coupled, fresh_ascent, half_a_run, position_of

from selfsched.core.assets.plant import Plant
from selfsched.core.market.rules import Market
from selfsched.core.problem import Problem
from selfsched.core.tree import Tree
from selfsched.engines.dp.assets.bands import MOST_BANDS
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.bands.rows import Bands
from selfsched.engines.dp.relaxation.lagrangian import Relaxation
from selfsched.engines.dp.relaxation.multipliers import PackedDuals
from selfsched.engines.dp.relaxation.region import Region

SEEDS = range(90)


def with_bands(model, runs):
    ascent = fresh_ascent(model)
    for _ in range(runs):
        ascent.renew_bands(ascent.run(14, record=Relaxation.given_mw))
    return ascent


def slack(optimum):
    return 1e-6 * max(abs(optimum.objective), 1)


@pytest.mark.parametrize(("penalty", "best"), [(None, 900), (57.3, 900), (21.3, 974)])
def test_half_a_run_and_half_the_energy_do_not_cover_an_offer(penalty, best):
    # Buying 20 MW back earns 800 + 600 - 20 * penalty, which is 974 at 21.3.
    model = half_a_run(Market() if penalty is None else Market(buy_back=True, shortfall_penalty=penalty))
    plain = fresh_ascent(model)
    for _ in range(20):
        plain.run(14)
    assert plain.bound == pytest.approx(1150, rel=0.01)
    assert best - 1e-6 <= with_bands(model, 30).bound < best + 10


@pytest.mark.parametrize("seed", SEEDS)
def test_any_prices_of_the_bands_found_bound_the_optimum(seed):
    (model, optimum), rng = coupled(seed, "takes_bands"), np.random.default_rng(seed)
    ascent = with_bands(model, 4)
    multipliers = ascent.duals.multipliers
    for size in (1, 100, 10_000):
        ascent.evaluate(multipliers._replace(band=size * rng.random(len(multipliers.band))))
    assert ascent.bound >= optimum.objective - slack(optimum)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_obeys_the_bands_found(seed):
    model, optimum = coupled(seed, "takes_bands")
    (node, low, high), schedule = with_bands(model, 2).duals.bands, optimum.schedule
    given = np.vstack([schedule.output_mw, schedule.discharge_mw - schedule.charge_mw])[
        :, np.argsort(model.place)
    ]
    offer = position_of(model, schedule)[model.first_stage.step_of_node]
    owed = np.minimum(offer, given.sum(axis=0) + model.wind_mw) if model.settlement.may_be_short else offer
    owed = np.where((offer <= 1e-6) & (model.import_mw > 0), -np.inf, owed)
    shares = np.clip((np.vstack([given, owed]).T[node] - low) / (high - low), 0, 1)
    assert (shares[:, -1] <= shares[:, :-1].sum(axis=1) + 1e-4).all()


def test_the_random_problems_do_have_bands():
    with_some = [len(with_bands(coupled(seed, "takes_bands")[0], 2).duals.bands.node) > 0 for seed in SEEDS]
    assert np.mean(with_some) > 0.4


@pytest.mark.parametrize("seed", SEEDS)
def test_the_box_above_a_lower_value_holds_the_optimum(seed):
    model, optimum = coupled(seed, "takes_bands")
    ascent, best = with_bands(model, 3), position_of(model, optimum.schedule)
    for _ in range(3):
        ascent.run(14)
        low, high = ascent.relaxation.box_above(optimum.objective - slack(optimum))
        assert np.clip(best, low, high) == pytest.approx(best, abs=1e-5)


def test_the_box_keeps_the_whole_cell_in_which_the_value_becomes_enough():
    # With 100 MW of wind, each MW offered earns 1. So more than 90.3 is earned from 90.3 MW up, between two points.
    tree = Tree.chain(real_time_price=[0], renewable_mw=[100], day_ahead_price=[1])
    ascent = fresh_ascent(Model(Problem.undated(Plant(), Market(), tree)))
    ascent.step()
    (low,), (high,) = ascent.relaxation.box_above(90.3)
    assert 80 < low <= 90.3
    assert high == 100


def test_a_pass_does_not_depend_on_the_bands_laid_before():
    for seed in range(20):
        model = coupled(seed, "takes_bands")[0]
        duals, used = with_bands(model, 2).duals, with_bands(model, 5).relaxation
        values = []
        for relaxation in (used, Relaxation(model)):
            relaxation.enter(Region.whole(model), duals.mixture, duals.bands)
            values.append(relaxation.estimate(duals.multipliers.copy()))
        assert values[0] == values[1]


def test_a_full_node_takes_no_more_bands_and_the_rest_keep_their_prices():
    model = coupled(0, "takes_bands")[0]
    duals, columns = fresh_ascent(model).duals, len(model.assets) + 1

    def exchange(kept, nodes):
        ends = np.zeros((len(nodes), columns))
        duals.exchange_bands(np.array(kept, bool), Bands(np.array(nodes), ends, ends + 1))

    for count in range(MOST_BANDS):
        exchange([True] * count, [1])
    duals.multipliers.band[:] = 7.0
    exchange([True] * MOST_BANDS, [0, 1, 2])
    restored = PackedDuals.of(duals).unpack(model.size)
    assert restored.bands.node.tolist() == [0, *[1] * MOST_BANDS, 2]
    assert restored.multipliers.band.tolist() == [0, *[7] * MOST_BANDS, 0]
