"""Splicing the units' schedules, and the search for a better offer that is built on it."""

from dataclasses import replace

import numpy as np
import pytest
from support.dp_parts import coupled, fresh_ascent

from selfsched.core.assets.plant import Plant
from selfsched.core.assets.renewable import Renewable
from selfsched.core.assets.storage import Storage
from selfsched.core.assets.thermal import Thermal, UnitState
from selfsched.core.audit import audit
from selfsched.core.market.rules import Market
from selfsched.core.problem import Problem, Risk
from selfsched.core.tree import Tree
from selfsched.engines.control import Control
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.primal.commitment import CommitmentLps
from selfsched.engines.dp.primal.dispatch import WarmStart
from selfsched.engines.dp.primal.operation import Operation
from selfsched.engines.dp.primal.splice.local_search import SpliceSearch
from selfsched.engines.dp.primal.splice.moves import moved
from selfsched.engines.dp.primal.splice.samples import Samples
from selfsched.engines.dp.relaxation.offer.offers import Mixture
from selfsched.engines.dp.relaxation.region import Region

UNIT = Thermal(name="unit", min_mw=40, max_mw=40, cost_curve=((40, 500),), initial=UnitState(on=False))
STORE = Storage(name="store", energy_mwh=40, initial_mwh=40, charge_mw=0, discharge_mw=40)
NO_DENSITY = np.zeros(0)


def samples_of(problem, *commitments):
    model = Model(problem)
    ascent, operations = fresh_ascent(model), []
    for on in commitments:
        modes = np.array(on)[np.argsort(model.place)]
        ascent.relaxation.units[0].restrict(modes, modes)
        ascent.relaxation.estimate(ascent.duals.multipliers)
        operations.append(Operation.of(ascent.relaxation))
    return Samples(model, operations)


def spliced(plant, tree, offer_mw, *commitments):
    """The best splice of these commitments for an offer that cannot be lowered, in the tree's order."""
    offer_mw = np.array(offer_mw, float)
    problem = replace(Problem.undated(plant, Market(), tree), offer_limits=(offer_mw, offer_mw))
    samples = samples_of(problem, *commitments)
    return samples.best(offer_mw, NO_DENSITY).modes[0, samples.model.place].tolist()


def test_the_store_covers_the_offer_only_where_its_energy_is_not_worth_more_later():
    # 40 MW are owed in the second hour. Running costs 500. The store's 40 MWh would fetch 30 * 40 an hour later in
    # the first scenario, and 5 * 40 in the second. So the unit runs in the first alone, as in neither sample.
    tree = Tree(
        parent=[-1, 0, 0, 1, 2],
        probability=[1, 0.5, 0.5, 0.5, 0.5],
        real_time_price=[0, 0, 0, 30, 5],
        renewable_mw=np.zeros(5),
        day_ahead_price=[0, 20, 0],
    )
    plant = Plant(units=(UNIT,), stores=(STORE,))
    assert spliced(plant, tree, [0, 40, 0], [0, 1, 1, 0, 0], [0] * 5) == [0, 1, 0, 0, 0]


@pytest.mark.parametrize(("min_up_h", "expected"), [(1, [1, 0, 0]), (2, [1, 1, 0])])
def test_a_splice_keeps_the_minimum_up_time(min_up_h, expected):
    # Only the first hour pays. Stopping after it can be taken from the second sample only if the unit may stop then.
    tree = Tree.chain(real_time_price=[90, 1, 1], renewable_mw=[0] * 3, day_ahead_price=[0] * 3)
    plant = Plant(units=(replace(UNIT, min_up_h=min_up_h),), stores=(STORE,))
    assert spliced(plant, tree, [0] * 3, [1, 1, 1], [0, 0, 0], expected, [0, 1, 1]) == expected


@pytest.mark.parametrize(("price", "on"), [(-250, 0), (5, 0), (13, 1)])
def test_wind_covers_the_offer_where_the_unit_would_cost_more(price, on):
    # With an empty store, the 40 MW come from the wind, or from the unit at 500. That pays only above 12.5 a MWh.
    tree = Tree.chain(real_time_price=[price], renewable_mw=[40], day_ahead_price=[20])
    farm, store = Renewable(capacity_mw=40, curtailable=True), replace(STORE, initial_mwh=0)
    assert spliced(Plant(units=(UNIT,), stores=(store,), renewable=farm), tree, [40], [0], [1]) == [on]


def test_the_unit_stays_off_where_buying_back_costs_less_than_it_and_than_the_wind():
    # At -250, the wind would lose 10,000 on the 40 MW and the unit 10,500. Buying them back costs a penalty of 200.
    tree = Tree.chain(real_time_price=[-250], renewable_mw=[40], day_ahead_price=[20])
    farm, store = Renewable(capacity_mw=40, curtailable=True), replace(STORE, initial_mwh=0)
    plant, market = (
        Plant(units=(UNIT,), stores=(store,), renewable=farm),
        Market(buy_back=True, shortfall_penalty=5),
    )
    samples = samples_of(Problem.undated(plant, market, tree), [0], [1])
    nothing, sold = (samples.best(np.array([mw]), NO_DENSITY) for mw in (0.0, 40.0))
    assert sold.modes.tolist() == [[0]]
    assert sold.value - nothing.value == pytest.approx(40 * 270 - 200)


def test_the_values_of_splices_differ_by_what_their_offers_earn():
    # The wind covers 20.3 MW, at a spread of 15. For 40 the unit must run at 500, and its 40 MW fetch 5 each.
    tree = Tree.chain(real_time_price=[5], renewable_mw=[20.3], day_ahead_price=[20])
    farm, store = Renewable(capacity_mw=40), replace(STORE, initial_mwh=0)
    plant = Plant(units=(UNIT,), stores=(store,), renewable=farm)
    samples = samples_of(Problem.undated(plant, Market(), tree), [0], [1])
    nothing, wind, both = (samples.best(np.array([mw]), NO_DENSITY).value for mw in (0, 20.3, 40))
    assert (wind - nothing, both - nothing) == pytest.approx((20.3 * 15, 40 * 15 - 500 + 40 * 5))


def hedged(**market):
    """One hour, with 20.3 MW of wind at 30 or as likely 50.7 at -250. Half of the objective is the worse outcome."""
    tree = Tree(
        parent=[-1, -1],
        probability=[0.5, 0.5],
        real_time_price=[30, -250],
        renewable_mw=[20.3, 50.7],
        day_ahead_price=[20],
    )
    farm, store = Renewable(capacity_mw=60, curtailable=True), replace(STORE, initial_mwh=7.1)
    plant = Plant(units=(UNIT,), stores=(store,), renewable=farm)
    problem = replace(Problem.undated(plant, Market(**market), tree), risk=Risk(weight=0.5, level=0.5))
    return samples_of(problem, [0, 0], [1, 1])


@pytest.mark.parametrize("density", [(1, 1), (2, 0), (0, 2)])
def test_with_risk_aversion_a_splice_is_worth_its_true_objective_at_any_density(density):
    # 10 MW are sold at 20. At 30 everything runs, and 57.4 MW more fetch 1,722 for 500: 1,422 in all. At -250
    # just the 10 MW are given, for 200. So the mean is 811, the tail 200, and the objective 505.5.
    splice = hedged().best(np.array([10.0]), np.array(density, float))
    assert splice.profit == pytest.approx([1422, 200])
    assert splice.value == pytest.approx(505.5)


def test_a_shortfall_that_is_bought_back_is_charged_once():
    # At -250 nothing is given: 200 for the sale, 2,500 for buying it back, and 50 of penalty. Now 1,422 is the tail.
    splice = hedged(buy_back=True, shortfall_penalty=5).best(np.array([10.0]), np.ones(2))
    assert splice.value == pytest.approx(0.5 * (1422 + 2650) / 2 + 0.5 * 1422)


def test_a_move_shifts_the_offer_or_weighs_an_outcome_more_as_the_splices_profits_do():
    # The density has the better outcome in the tail, where the worse one belongs.
    samples, random = hedged(), np.random.default_rng(0)
    splice = samples.best(np.array([10.0]), np.array([2.0, 0.0]))
    moves = [moved(samples.model, splice, Mixture.at(np.array([25.0])), random) for _ in range(40)]
    reweighed = np.array([density for position_mw, density in moves if position_mw[0] == 10])
    assert all(density is splice.density for position_mw, density in moves if position_mw[0] != 10)
    assert 0 < len(reweighed) < 40
    assert ((reweighed[:, 0] >= 1) & (reweighed[:, 0] <= 1.8) & (reweighed[:, 1] == 0)).all()


def searched(seed):
    model, optimum = coupled(seed, "takes_splices")
    ascent = fresh_ascent(model)
    for _ in range(4):
        ascent.run(14)
    lps = CommitmentLps(ascent.relaxation, Control(), None, 0.0, WarmStart())
    SpliceSearch(lps, ascent.duals, frozenset(), np.random.default_rng(seed)).run(Region.whole(model))
    return model, optimum, lps.best


def test_the_search_gives_audited_schedules_that_are_mostly_optimal():
    shortfalls = []
    for model, optimum, best in map(searched, range(40)):
        scale = max(abs(optimum.objective), 1)
        if best is not None:
            assert audit(model.problem, best.schedule(model)).objective == pytest.approx(
                best.objective, abs=1e-6 * scale
            )
        shortfalls.append(np.inf if best is None else (optimum.objective - best.objective) / scale)
    assert min(shortfalls) >= -1e-6
    assert np.mean(np.array(shortfalls) <= 1e-4) >= 0.8
