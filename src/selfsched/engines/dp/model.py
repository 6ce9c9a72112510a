"""A problem as the DP engine sees it: arrays in depth-first order that do not change during the search."""

from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Floats, totals
from selfsched.core.problem import Problem
from selfsched.core.tolerances import NOISE_MW
from selfsched.engines.dp.assets.nodes import depth_first
from selfsched.engines.dp.assets.piecewise.segments import SEGMENT_BYTES
from selfsched.engines.dp.assets.stores.model import StoreModel, store_model
from selfsched.engines.dp.assets.units.model import UnitModel, unit_model
from selfsched.engines.dp.first_stage import FirstStage
from selfsched.engines.dp.imbalance import Imbalance
from selfsched.engines.dp.outcomes import OutcomePaths
from selfsched.engines.dp.position_lp import best_offer

MAX_FLEET = 6  # units with a price of their own for running; every set of them is tried at every node
MOST_NODES_FOR_WIDE_LP = 50_000
MOST_TABLE_BYTES = 8_000_000_000
TIED_SPREAD = 1e-12  # as a share of the price: what floating point leaves of two equal prices


class Weights(NamedTuple):
    """The objective under one weighting of the outcomes.

    Attributes
    ----------
    weight, revenue
        By node: the weight of its costs, and the money per MW of net output.
    gain
        By first-stage variable, money per MW: an offer's spread, or a reserve's price.
    """

    weight: Floats
    revenue: Floats
    gain: Floats


class Farms(NamedTuple):
    """By farm, with those that cannot be curtailed first and then by falling credit. `row` is the plant's order."""

    mw: Floats
    credit: Floats
    curtailable: np.ndarray
    row: np.ndarray


class Model:
    """The assets, the meter and the market on one tree.

    Attributes
    ----------
    place
        Where each of the tree's nodes lies in the engine's order.
    mass
        By node, probability times hours.
    discrete
        The assets whose modes must be chosen, with the units before the stores.
    low, high
        A box around the position that keeps an optimum.
    unit_mw, store_mw
        By period, the most that all units, and all stores, can give.
    import_mw
        What may be imported only in blocks in which nothing is sold. 0 where a sale does not bar imports.
    bounded_by_reach
        Whether the assets' reach bounds what they deliver, which a downward reserve that is called breaks.
    """

    def __init__(self, problem: Problem) -> None:
        tree, self.problem, self.settlement = problem.tree, problem, problem.settlement
        self.hours, self.size, self.risky = problem.market.period_hours, tree.size, problem.risk.weight > 0
        self.nodes, self.place = depth_first(tree)
        order = np.argsort(self.place)
        self.probability, self.wind_mw = tree.probability[order], tree.renewable_mw[order]
        self.price, self.mass = tree.real_time_price[order], self.probability * self.hours
        self.is_leaf, self.price_scale = self.nodes.period == tree.periods - 1, _price_scale(problem)
        self.first_stage = FirstStage(problem.position, order, self.mass)
        self._add_reserves(order)
        self._add_assets(order)
        self._add_meter(order)
        self._add_objective(order)
        self.low, self.high = self._position_box()
        self.backing = None
        if self.separates and (len(self.first_stage.chained) or problem.position.physical is not None):
            steps = slice(self.first_stage.steps)
            offer = best_offer(problem, (self.low[steps], self.high[steps]), self.expected.gain[steps])
            self.low[steps], self.backing = offer.mw, offer.backing
            self.low[steps] = self.high[steps] = self.first_stage.raised_to_rise(self.low)[steps]

    def _add_reserves(self, order: np.ndarray) -> None:
        reserves = self.problem.market.reserves
        self.products, self.reserve_price = len(reserves), self.problem.reserve_price[:, order]
        self.upward = np.array([reserve.direction == "up" for reserve in reserves], dtype=float)
        self.called = np.array([reserve.sign * reserve.deployed_share for reserve in reserves], dtype=float)
        self.sole_holder = self.problem.qualifies.sum(axis=1) == 1
        self.bounded_by_reach = not (self.called < 0).any()

    def _add_assets(self, order: np.ndarray) -> None:
        problem, plant, nodes = self.problem, self.problem.plant, self.nodes
        self.units = [unit_model(problem, row, nodes) for row in range(len(plant.units))]
        self.stores = [store_model(problem, row, nodes, self.probability) for row in range(len(plant.stores))]
        self.assets: list[UnitModel | StoreModel] = [*self.units, *self.stores]
        self.discrete = [*range(len(self.units))]
        self.discrete += [
            len(self.units) + row for row, store in enumerate(self.stores) if store.has_least_flow
        ]
        farms, none = plant.renewables, np.zeros(problem.tree.periods)
        rows = np.array(
            sorted(range(len(farms)), key=lambda k: (farms[k].curtailable, -farms[k].production_credit))
        )
        self.farms = Farms(
            np.ascontiguousarray(problem.farm_mw[rows][:, order]),
            np.array([farms[row].production_credit for row in rows], dtype=float),
            np.array([farms[row].curtailable for row in rows], dtype=bool),
            rows,
        )
        self.unit_mw = sum((unit.reach_mw for unit in self.units), none)
        self.store_mw = sum((store.reach_mw for store in self.stores), none)
        most = self.unit_mw.max() + self.store_mw.max()
        if self.products:  # room to hold reserve counts whether or not it is within reach
            most = (
                sum(unit.max_mw for unit in plant.units) + problem.conditions.discharge_mw.max(axis=1).sum()
            )
        self.mw_scale = float(most + self.wind_mw.max()) or 1.0
        largest = np.argsort([-unit.max_mw for unit in plant.units], kind="stable")[:MAX_FLEET].tolist()
        needed = len(largest) > 1 and self.bounded_by_reach and not self.settlement.may_be_short
        self.fleet: list[int] = largest if needed else []

    def _add_meter(self, order: np.ndarray) -> None:
        problem, plant, settlement = self.problem, self.problem.plant, self.settlement
        charging = float(sum(store.rules.charge_mw.max() for store in self.stores))
        self.export_mw = float(min(plant.export_limit_mw, 2 * self.mw_scale))
        self.import_mw = 0.0 if settlement.imports_while_sold else float(min(plant.import_limit_mw, charging))
        self.limits_import = plant.import_limit_mw < charging and (
            settlement.imports_while_sold or not self.upward.all()
        )
        self.short_price = settlement.penalty + settlement.deterrent if settlement.may_be_short else np.inf
        self.deterrent = max(settlement.deterrent, settlement.reserve_deterrent)
        self.imbalance = None
        if settlement.has_imbalance_cost:
            traded = np.abs([problem.position.low_mw, problem.position.high_mw]).max()
            self.imbalance = Imbalance(settlement, order, self.mw_scale + charging + float(traded))

    def _add_objective(self, order: np.ndarray) -> None:
        problem, stage = self.problem, self.first_stage
        spread = problem.tree.node_day_ahead_price[order] - self.price
        gain = stage.totals(self.mass * spread, self.mass * self.reserve_price)
        gain[
            np.abs(gain)
            <= TIED_SPREAD * totals(stage.step_of_node, self.mass * np.abs(self.price), stage.size)
        ] = 0
        self.expected = Weights(self.probability, self.mass * self.price, gain)
        # Pure CVaR ignores the good outcomes. A trace of the mean keeps them well scheduled, and the bound holds.
        self.tail_weight = min(problem.risk.weight, 1 - 1e-5)
        # What a MW more of each variable is worth, which sets the size of its multipliers and of its own steps.
        self.worth = np.maximum(gain, 0.0) * (stage.low < stage.high)
        self.worth += (0.2 + 0.3 * problem.risk.weight) * self.price_scale * stage.mass
        if self.risky:
            self.outcomes = OutcomePaths.of(problem.tree, self.place, self.hours)
            self.paths = self.outcomes.nodes

    @property
    def separates(self) -> bool:
        """Whether the best offer is the same whatever the plant does, as a deviation costs nothing."""
        tied = self.risky or self.short_price or self.import_mw or self.imbalance
        return not (tied or self.problem.position.fixed)

    @property
    def needs_backing(self) -> bool:
        """Whether the search must keep the offer physical."""
        return self.problem.position.physical is not None and not self.separates

    @property
    def takes_bands(self) -> bool:
        """Whether band rows are used. They need a shortfall to cost something, and stores without reserve.

        A shared commitment is better branched on: it has few choices, and its DP is slow off the grid.
        A dispatch, whose awards are fixed and may be missed, goes without them too.
        """
        awarded = self.settlement.may_be_short and self.problem.position.fixed
        delivers = self.bounded_by_reach and self.short_price > 0 and not awarded
        barred = any(unit.shared for unit in self.units) or any(store.products.any for store in self.stores)
        fits = self.table_bytes(with_bands=True) <= MOST_TABLE_BYTES
        return bool(delivers and self.discrete and fits and not barred)

    @property
    def takes_splices(self) -> bool:
        """Whether units and plain stores sell energy alone, with a commitment for each scenario to choose."""
        tied = self.products or self.imbalance or self.export_mw <= self.mw_scale
        plain = not any(store.has_least_flow or store.limits_cycles for store in self.stores)
        chooses = self.problem.commitment is None and not any(unit.shared for unit in self.units)
        fits = self.size <= MOST_NODES_FOR_WIDE_LP
        return bool(self.units and self.stores and plain and chooses and fits and not tied)

    @property
    def is_convex(self) -> bool:
        """Whether nothing is discrete, but for a store's choice between charging and discharging."""
        either_way = self.import_mw and ((self.low <= 0) & (self.high > 0))[: self.first_stage.steps].any()
        return not (self.discrete or either_way)

    def table_bytes(self, *, with_bands: bool) -> int:
        """About the most that one workspace's value tables hold. Bands put every asset on segments as well."""
        cells = sum(unit.grid.cells for unit in self.units if unit.grid is not None)
        segments = sum(unit.segments_per_node for unit in self.units if with_bands or unit.grid is None)
        segments += sum(store.most_segments for store in self.stores if with_bands or not store.concave)
        return 8 * cells + SEGMENT_BYTES * segments * self.size

    def weights(self, chance: Floats) -> Weights:
        """The objective if the tree's outcomes had these probabilities."""
        weight, revenue, spread = self.outcomes.by_node(chance)
        gain = self.first_stage.totals(spread, self.hours * weight * self.reserve_price)
        return Weights(weight, revenue, gain)

    def _position_box(self) -> tuple[Floats, Floats]:
        """Selling less is never harder. So without risk or imbalance prices, no step is offered at a loss."""
        stage, position, gain = self.first_stage, self.problem.position, self.expected.gain
        low, high, is_step = stage.low.copy(), stage.high.copy(), np.arange(stage.size) < stage.steps
        if self.bounded_by_reach and not self.settlement.may_be_short:
            most = self.wind_mw + (self.unit_mw + self.store_mw)[self.nodes.period]
            np.minimum.at(high, stage.step_of_node, most)
        low, high = stage.raised_to_rise(low), stage.cut_to_rise(high)
        high = np.where(low - high <= NOISE_MW, np.maximum(low, high), high)
        if (
            self.risky
            or self.imbalance
            or (position.physical is not None and self.problem.market.day_ahead_buy)
        ):
            return low, high
        buying_saves = self.settlement.imports_while_sold and self.short_price > 0
        best_so_far, nothing = stage.raised_to_rise(gain), low if buying_saves else np.clip(0.0, low, high)
        high = np.where(is_step & (best_so_far <= 0), np.where(best_so_far < 0, low, nothing), high)
        low = np.where(is_step & (stage.cut_to_rise(gain) >= 0), nothing, low)
        if self.separates and not len(stage.chained) and position.physical is None:
            low = np.where(is_step, high, low)
        return low, high


def _price_scale(problem: Problem) -> float:
    """How far prices typically stray from their middle, which a spike does not sway. Never 0."""
    prices = np.concatenate([problem.tree.real_time_price, problem.tree.day_ahead_price])
    middle = float(np.median(prices))
    return (
        max(float(np.median(np.abs(prices - middle))), 0.1 * abs(middle))
        or float(np.abs(prices).max())
        or 1.0
    )
