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
from selfsched.core.problem import Problem
from selfsched.core.tree import Tree
from selfsched.engines.control import Control
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.primal.commitment import CommitmentLps
from selfsched.engines.dp.primal.dispatch import WarmStart
from selfsched.engines.dp.primal.operation import Operation
from selfsched.engines.dp.primal.splice.local_search import SpliceSearch
from selfsched.engines.dp.primal.splice.samples import Samples
from selfsched.engines.dp.relaxation.region import Region

UNIT = Thermal(name="unit", min_mw=40, max_mw=40, cost_curve=((40, 500),), initial=UnitState(on=False))
STORE = Storage(name="store", energy_mwh=40, initial_mwh=40, charge_mw=0, discharge_mw=40)


def samples_of(problem, *commitments):
    model = Model(problem)
    ascent, operations = fresh_ascent(model), []
    for on in commitments:
        modes = np.array(on)[np.argsort(model.place)]
        ascent.relaxation.units[0].restrict(modes, modes)
        ascent.relaxation.estimate(ascent.duals.multipliers)
        operations.append(Operation.of(ascent.relaxation))
    return Samples(model, operations, model.expected)


def spliced(plant, tree, offer_mw, *commitments):
    """The best splice of these commitments for an offer that cannot be lowered, in the tree's order."""
    offer_mw = np.array(offer_mw, float)
    problem = replace(Problem.undated(plant, Market(), tree), offer_limits=(offer_mw, offer_mw))
    samples = samples_of(problem, *commitments)
    return samples.best(offer_mw).modes[0, samples.model.place].tolist()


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


def test_the_values_of_splices_differ_by_what_their_offers_earn():
    # The wind covers 20.3 MW, at a spread of 15. For 40 the unit must run at 500, and its 40 MW fetch 5 each.
    tree = Tree.chain(real_time_price=[5], renewable_mw=[20.3], day_ahead_price=[20])
    farm, store = Renewable(capacity_mw=40), replace(STORE, initial_mwh=0)
    plant = Plant(units=(UNIT,), stores=(store,), renewable=farm)
    samples = samples_of(Problem.undated(plant, Market(), tree), [0], [1])
    nothing, wind, both = (samples.best(np.array([mw])).value for mw in (0, 20.3, 40))
    assert (wind - nothing, both - nothing) == pytest.approx((20.3 * 15, 40 * 15 - 500 + 40 * 5))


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
