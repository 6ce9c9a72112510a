"""Everything that defines one optimisation. Every strategy is one or two of these."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from selfsched.core.arrays import Bools, Floats, Ints
from selfsched.core.checks import check_range
from selfsched.core.conditions import Conditions
from selfsched.core.errors import InputError
from selfsched.core.market import Market
from selfsched.core.plant import Plant
from selfsched.core.state import State
from selfsched.core.thermal import check_convex
from selfsched.core.tree import Tree


@dataclass(frozen=True, kw_only=True)
class Risk:
    """The objective is (1 - weight) * expected profit + weight * mean profit of the worst 1 - level share."""

    weight: float = 0.0
    level: float = 0.9

    def __post_init__(self) -> None:
        check_range("Risk", "the risk weight", self.weight, high=1)
        check_range("Risk", "the risk level", self.level, high=0.9999)


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """Model TMS, and its variants.

    `awards_mw` fixes the day-ahead position in each period. `commitment` fixes each unit's status in each
    period, and `shared_commitment` asks for one status per period across all scenarios. Without awards, the
    tree begins on the hour and the offer is constant within each hour.
    """

    plant: Plant
    market: Market
    tree: Tree
    state: State
    conditions: Conditions
    risk: Risk = Risk()
    awards_mw: Floats | None = None
    commitment: Bools | None = None
    shared_commitment: bool = False

    def __post_init__(self) -> None:
        self.state.check(self.plant)
        shape = (len(self.plant.units), self.tree.periods)
        if self.conditions.max_mw.shape != shape:
            raise InputError("The units' conditions do not match the tree's periods. Rebuild them.")
        if self.commitment is not None and self.commitment.shape != shape:
            raise InputError("The commitment needs one status per unit and period. Rebuild it.")
        if self.awards_mw is not None and not (
            self.awards_mw.shape == shape[1:] and self.awards_mw.min() >= 0
        ):
            raise InputError("The awards need one MW value of 0 or more per period. Correct them.")
        for row, unit in enumerate(self.plant.units):
            if unit.heat_curve and (fuel_price := self.conditions.fuel_price[row].min()) < 0:
                mw, cost = self.cost_curves(row)
                cheapest = cost[np.argmin(self.conditions.fuel_price[row])]
                what = f"{unit.label}: the cost at a fuel price of {fuel_price:g}"
                check_convex(what, tuple(zip(mw, cheapest, strict=True)))

    @classmethod
    def undated(cls, plant: Plant, market: Market, tree: Tree) -> "Problem":
        """The plant from its initial state, on a tree without dates."""
        conditions = Conditions.undated(plant, tree.periods)
        return cls(plant=plant, market=market, tree=tree, state=State.initial(plant), conditions=conditions)

    @cached_property
    def block(self) -> Ints:
        """The day-ahead block of each period. Awards are given period by period."""
        per_block = 1 if self.awards_mw is not None else 60 // self.market.period_minutes
        return np.arange(self.tree.periods) // per_block

    @property
    def may_be_short(self) -> bool:
        return self.market.buy_back or self.awards_mw is not None

    @cached_property
    def deterrent(self) -> float:
        """A charge per MWh short that counts in the objective but not in the profit.

        Without buy-back, an award that cannot be met is delivered as far as possible. The charge is far above
        anything that falling short could save, so a small penalty does not turn into buy-back by choice.
        """
        if self.awards_mw is None or self.market.buy_back:
            return 0.0
        prices = np.abs(self.tree.real_time_price)
        costs = [store.charge_cost + store.discharge_cost for store in self.plant.stores]
        for row, unit in enumerate(self.plant.units):
            costs.append((np.abs(self.cost_curves(row)[1]).max() + unit.startup_costs[-1][1]) / unit.max_mw)
        return 10 * float(prices.max()) + 1000 * max([float(np.median(prices)), 1e-3, *costs])

    @cached_property
    def offer_cap_mw(self) -> float:
        """Installed capacity, or the export limit if that is less."""
        plant = self.plant
        farm = math.inf if plant.renewable is None else plant.renewable.capacity_mw
        wind = float(self.tree.renewable_mw.max())
        installed = (
            sum(unit.max_mw for unit in plant.units)
            + sum(store.most_discharge_mw(self.market.period_hours) for store in plant.stores)
            + (wind if math.isinf(farm) else max(farm, 0.0 if self.market.buy_back else wind))
        )
        return min(installed, plant.export_limit_mw)

    @property
    def most_import_mw(self) -> float:
        charging = sum(store.most_charge_mw(self.market.period_hours) for store in self.plant.stores)
        return min(self.plant.import_limit_mw, charging)

    def cost_curves(self, row: int) -> tuple[Floats, Floats]:
        """A unit's breakpoints in MW, and its cost per hour at them with a row per period."""
        unit = self.plant.units[row]
        mw, cost = np.array(unit.cost_curve).T
        heat = np.array(unit.heat_curve)[:, 1] if unit.heat_curve else np.zeros(len(mw))
        return mw, cost + np.outer(self.conditions.fuel_price[row], heat)
