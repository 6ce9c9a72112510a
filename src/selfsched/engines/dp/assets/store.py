"""One store's DP: its best schedule on the tree at given prices, under every rule of its own."""

from functools import cached_property

import numpy as np

from selfsched.core.arrays import Bools, Floats, Ints
from selfsched.core.tolerances import NOISE_MW
from selfsched.engines.dp.assets.bands import PaidBands
from selfsched.engines.dp.assets.holding import PricedReserve
from selfsched.engines.dp.assets.nodes import Nodes
from selfsched.engines.dp.assets.piecewise.segments import corners
from selfsched.engines.dp.assets.stores import cycles
from selfsched.engines.dp.assets.stores.concave import ConcaveSweeps
from selfsched.engines.dp.assets.stores.in_segments import ExactSweeps
from selfsched.engines.dp.assets.stores.model import (
    DISCHARGING,
    IDLE,
    StoreDecisions,
    StoreInputs,
    StoreModel,
)
from selfsched.engines.dp.impossible import IMPOSSIBLE


class StoreDP:
    """Built and driven as a `UnitDP` is, except that `price` is per MW of mean net output, and `reward` is paid on
    top of it for each MW of mean discharge.

    Attributes
    ----------
    charge_mw, discharge_mw, energy, held_mw
        The last pass's decisions by node, and for reserve by product too.
    """

    def __init__(
        self,
        model: StoreModel,
        nodes: Nodes,
        *,
        price: Floats,
        reward: Floats,
        weight: Floats,
        dirty: Bools,
        held_price: Floats | None = None,
    ) -> None:
        self.model, self.nodes, size = model, nodes, len(nodes.parent)
        self._reward, self._cycle_cost, self._allowance = reward, np.zeros(size), 0.0
        reward = reward.copy() if model.limits_cycles else reward
        self.inputs = StoreInputs(price, reward, weight, dirty, PaidBands.none(size))
        self._holding = PricedReserve.unrestricted(model.products, nodes, held_price)
        self._chosen = StoreDecisions(*np.zeros((3, size)))
        self.charge_mw, self.discharge_mw, self.energy = self._chosen
        self.held_mw = self._holding.held_mw
        self._modes = np.zeros((2, size), np.int64)
        self._modes[1] = DISCHARGING
        self._fast = ConcaveSweeps(model.rules, nodes, self.inputs, self._chosen) if model.concave else None
        self._sweeps: ConcaveSweeps | ExactSweeps = self._fast or self._exact
        self._feasible = bool((model.rules.lowest <= model.rules.highest).all())

    @cached_property
    def _exact(self) -> ExactSweeps:
        return ExactSweeps(
            self.model, self.nodes, self.inputs, self._chosen, modes=self._modes, holding=self._holding
        )

    @property
    def given_mw(self) -> Floats:
        """By node, the mean discharge less the mean charge."""
        return self.discharge_mw - self.charge_mw

    @property
    def mode(self) -> Ints:
        """By node: CHARGING, IDLE or DISCHARGING, by the set point."""
        flow = self.discharge_mw - self.charge_mw - self.model.products.called @ self.held_mw
        return np.clip(IDLE + (flow > NOISE_MW).astype(np.int64) - (flow < -NOISE_MW), *self._modes)

    def restrict(self, low_mode: Ints, high_mode: Ints) -> None:
        """Allow, by node, only these modes. Without a least flow, CHARGING and DISCHARGING include a flow of 0."""
        self.inputs.dirty[(low_mode != self._modes[0]) | (high_mode != self._modes[1])] = True
        self._modes[:] = low_mode, high_mode
        self.choose_sweeps()

    def choose_sweeps(self) -> None:
        """After modes or bands have changed. A concave value function serves only without either."""
        free = (self._modes[1] - self._modes[0] == DISCHARGING).all() and not self.inputs.bands.number.any()
        if (sweeps := self._fast if free and self._fast else self._exact) is not self._sweeps:
            self._sweeps, self.inputs.dirty[:] = sweeps, True

    def limit_held(self, least_mw: Floats, most_mw: Floats) -> None:
        """Allow, by product and node, only so much reserve. The products' own limits hold too."""
        most_mw = np.minimum(most_mw, self.model.products.most_mw[:, self.nodes.period])
        self.inputs.dirty[self._holding.limit(least_mw, most_mw)] = True

    def price_cycles(self, multipliers: Floats) -> None:
        """Price each day's discharge, in money per MWh and unit of probability at the nodes that end a day."""
        model = self.model
        cost = np.where(model.day_ends, multipliers * model.probability, 0.0)
        self._allowance = float(cost @ model.allowed_mwh)
        cycles.sum_to_day_end(self.nodes, model.day_ends, cost)
        cost *= model.period_hours
        self.inputs.dirty[cost != self._cycle_cost] = True
        self._cycle_cost = cost

    def cycle_excess_mwh(self) -> Floats:
        """At the nodes that end a day, by how much the last pass's discharge exceeds the limit. Elsewhere 0."""
        return self.model.cycle_excess_mwh(self.nodes, self.discharge_mw)

    def solve(self) -> float:
        """An upper bound on the store's value, or less than POSSIBLE when no schedule obeys its rules."""
        if not self._feasible:
            return IMPOSSIBLE
        if self.model.limits_cycles:
            np.subtract(self._reward, self._cycle_cost, out=self.inputs.reward)
        return self._sweeps.solve() + self._allowance

    def first_values(self, held_mw: Floats) -> tuple[Floats, Floats]:
        """After `solve`, for a tree with one root, which is to hold this reserve by product.

        Returns set points of net discharge at the root and the value of each, without what the root earns.
        """
        model, rules, (up, down, share, _) = self.model, self.model.rules, self.model.products
        called_down, called_up = share * down @ held_mw, share * up @ held_mw
        idle = (
            rules.keep * rules.lowest[0] + rules.added_per_mw * called_down - rules.drawn_per_mw * called_up
        )
        floor, ceiling = model.sustain_mwh * up @ held_mw, rules.usable - model.sustain_mwh * down @ held_mw
        lowest, highest = down @ held_mw - rules.charge_mw[0], rules.discharge_mw[0] - up @ held_mw
        highest = min(highest, max(model.allowed_mwh[0] / model.period_hours - called_up, 0.0))
        future, set_points, values = self._sweeps.first_future(), [], []
        for low, high, per_mw, cost in (
            (lowest, min(highest, -rules.least_charge_mw), rules.added_per_mw, -rules.charge_cost),
            (max(lowest, 0.0), min(highest, 0.0), 1.0, 0.0),
            (
                max(lowest, rules.least_discharge_mw),
                highest,
                rules.drawn_per_mw,
                rules.discharge_cost + self._cycle_cost[0],
            ),
        ):
            energy, value = corners(
                future, max(idle - per_mw * high, floor), min(idle - per_mw * low, ceiling)
            )
            set_points.append(np.clip((idle - energy) / per_mw, low, high))
            values.append(value - cost * set_points[-1])
        return np.concatenate(set_points), np.concatenate(values)
