"""Where a region is split, from passes and multipliers that are written out here."""

from dataclasses import replace

import numpy as np
import pytest
from support.dp_parts import fresh_ascent

from selfsched.core.assets.plant import Plant
from selfsched.core.assets.thermal import Thermal, UnitState
from selfsched.core.market.rules import Market
from selfsched.core.problem import Problem, Risk
from selfsched.core.tree import Tree
from selfsched.engines.control import Control
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.ascent import Ascent, Averages
from selfsched.engines.dp.relaxation.coupling import RUNNING
from selfsched.engines.dp.relaxation.multipliers import Multipliers
from selfsched.engines.dp.relaxation.offer.offers import Mixture
from selfsched.engines.dp.relaxation.region import Region
from selfsched.engines.dp.search.split_choice import best_split
from selfsched.engines.dp.search.splits import ModeSplit, PositionSplit, RestSplit
from selfsched.engines.dp.search.spread_risk import SpreadRisk

UNIT = Thermal(
    name="unit", min_mw=20, max_mw=57.3, cost_curve=((20, 500), (57.3, 1500)), initial=UnitState(on=False)
)
CHAIN = Tree.chain(real_time_price=[9, 31, 17, 24, 12, 28], renewable_mw=[0] * 6, day_ahead_price=[40] * 6)


def model_of(unit=UNIT, tree=CHAIN, **changes):
    return Model(replace(Problem.undated(Plant(units=(unit,)), Market(), tree), **changes))


def chosen(model, passes, paid=0.0, mixture=None, profits=()):
    multipliers, modes = Multipliers.zero(model), np.array([[list(map(int, row))] for row in passes])
    multipliers.node[:, RUNNING] = paid
    averages = Averages(0.0, mixture or Mixture.at(model.low), multipliers, modes, np.array(profits), [])
    return best_split(model, Region.whole(model), averages)


def test_nothing_is_split_where_nothing_is_mixed():
    assert chosen(model_of(), ["011100", "011100"], paid=900) is None


def test_a_run_that_comes_and_goes_is_split_as_a_whole():
    assert (
        chosen(model_of(), ["011100", "000000"])[1:] == RestSplit(0, unit=0, node=3, periods=3, share=0.5)[1:]
    )


def test_a_run_that_shifts_is_split_where_some_passes_rest_throughout():
    # Every pass runs in one of periods 1 to 4, so a rest over all four would leave one child as it is.
    split = chosen(model_of(), ["011000", "000110"], paid=[0, 0, 0, 80, 80, 0])
    assert (split.node, split.periods) == (4, 2)


@pytest.mark.parametrize(("paid", "node"), [([50, 0, 0, 0, 0, 0], 0), ([0, 0, 0, 0, 0, 50], 5)])
def test_of_two_mixed_runs_the_one_that_the_offer_pays_for_is_split(paid, node):
    assert chosen(model_of(), ["100111", "000000"], paid).node == node


def three_hours_at_risk():
    """Three outcomes of one period each, of which the worst 50% are the tail."""
    tree = Tree(
        parent=[-1] * 3,
        probability=[0.5, 0.3, 0.2],
        real_time_price=[9, 31, 17],
        renewable_mw=[0] * 3,
        day_ahead_price=[40],
    )
    return model_of(tree=tree, risk=Risk(weight=0.4, level=0.5))


def test_mixing_saves_what_the_tail_would_charge_each_group_beyond_their_mean():
    # The threshold is the middle outcome's mean, 100. The last outcome is 300 below it in a quarter of the passes,
    # and above it on average. That saves 300 / 4, at a weight of 0.4 * 0.2 / 0.5. The first never leaves the tail.
    model = three_hours_at_risk()
    profits = np.array([[-90, 100, -200], *[[-10, 100, 500]] * 3])
    averages = Averages(0.0, Mixture.at(model.low), Multipliers.zero(model), None, profits, [])
    groups = np.array([[True, True, False], [False, False, False], [False] * 3, [False] * 3])
    assert SpreadRisk(model, averages).gain(np.array([2, 0, 2]), groups) == pytest.approx([12, 0, 0])


@pytest.mark.parametrize(("swing", "node"), [(0, 0), (5000, 2)])
def test_a_run_that_carries_an_outcome_across_the_threshold_is_split_before_a_likelier_one(swing, node):
    profits = [[-90, 100, 150 - swing], [-10, 100, 150 + swing]]
    assert chosen(three_hours_at_risk(), ["101", "000"], profits=profits).node == node


def test_a_mixed_offer_is_split_between_its_two_parts():
    mw, tail = np.zeros((6, 2)), np.tile([1.0, 0.0], (6, 1))
    mw[2], tail[2] = (10, 50), (1, 0.25)
    split = chosen(model_of(), ["000000"], mixture=Mixture(mw, tail))
    assert isinstance(split, PositionSplit)
    assert (split.variable, split.mw) == (2, pytest.approx(30))


def test_a_curve_that_is_not_convex_is_split_between_its_pieces():
    model = model_of(replace(UNIT, cost_curve=((20, 500), (40, 1400), (57.3, 1500))))
    split = chosen(model, ["011100", "012100"])
    assert isinstance(split, ModeSplit)
    assert (split.node, split.mode) == (2, 1)


def test_a_shared_commitment_is_split_at_one_period():
    tree = Tree(
        parent=[-1, 0, 0],
        probability=[1, 0.5, 0.5],
        real_time_price=[9, 31, 17],
        renewable_mw=[0] * 3,
        day_ahead_price=[40] * 2,
    )
    model = model_of(tree=tree, shared_commitment=True)
    off, on = chosen(model, ["011", "000"]).regions(model, Region.whole(model))
    assert (off.high_mode.tolist(), on.low_mode.tolist()) == ([[1, 0, 0]], [[0, 1, 1]])


def test_a_region_in_which_a_unit_has_no_schedule_moves_no_multiplier():
    # It must run in one of the first two hours, and may in neither.
    model = model_of()
    split, first = RestSplit(1.0, unit=0, node=1, periods=2, share=0.5), fresh_ascent(model)
    rests = split.regions(model, Region.whole(model))[0]
    ascent = Ascent(first.relaxation, split.regions(model, rests)[1], first.duals, Control())
    assert ascent.run(14).bound == -np.inf
    assert not ascent.duals.multipliers.node.any() and not ascent.duals.history.any()
