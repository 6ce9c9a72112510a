"""What the units and stores do at every node, what that costs, and ranges of such operations for the LP."""

from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Bools, Floats, Ints
from selfsched.core.tolerances import FEASIBLE_MW
from selfsched.engines.dp.assets.stores.model import IDLE
from selfsched.engines.dp.assets.units.rules import SPINNING
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.relaxation.lagrangian import Relaxation

_RANGED = ("output_mw", "charge_mw", "discharge_mw", "energy")


class Operation(NamedTuple):
    """A row per unit or store, and a column per node. Outputs and flows are means, with the reserve called.

    Attributes
    ----------
    phase
        Each unit's: resting, ready, running up or spinning.
    mode
        By asset, with the units before the stores.
    switch_cost
        Each unit's costs that its cost curve does not give.
    energy
        Above the minimum level, at the period's end.
    held_mw
        By product, asset and node.
    """

    on: Bools
    phase: Ints
    mode: Ints
    switch_cost: Floats
    output_mw: Floats
    charge_mw: Floats
    discharge_mw: Floats
    energy: Floats
    held_mw: Floats

    @classmethod
    def of(cls, relaxation: Relaxation) -> "Operation":
        """A copy of the last pass's decisions."""
        units, stores, model = relaxation.units, relaxation.stores, relaxation.model
        shape = len(units) + len(stores), len(model.problem.market.reserves), model.size

        def rows(assets: list, name: str, dtype: type = float) -> np.ndarray:
            return np.array([getattr(asset, name) for asset in assets], dtype=dtype).reshape(-1, model.size)

        return cls(
            on=rows(units, "on", bool),
            phase=rows(units, "phase", np.int64),
            mode=rows([*units, *stores], "mode", np.int64),
            switch_cost=rows(units, "switch_cost"),
            output_mw=rows(units, "output_mw"),
            charge_mw=rows(stores, "charge_mw"),
            discharge_mw=rows(stores, "discharge_mw"),
            energy=rows(stores, "energy"),
            held_mw=rows([*units, *stores], "held_mw").reshape(shape).swapaxes(0, 1),
        )

    @property
    def net_mw(self) -> Floats:
        return self.output_mw.sum(axis=0) + self.discharge_mw.sum(axis=0) - self.charge_mw.sum(axis=0)

    def set_flows(self, model: Model) -> tuple[Floats, Floats]:
        """The stores' charge and discharge before any reserve is called."""
        if not (model.stores and model.stores[0].products.share.any()):
            return self.charge_mw, self.discharge_mw
        products, held = model.stores[0].products, self.held_mw[:, len(model.units) :]
        down, up = (np.tensordot(products.share * way, held, 1) for way in (products.down, products.up))
        return self.charge_mw - down, self.discharge_mw - up

    def one_way(self, model: Model) -> "Operation":
        """The same levels, reached without charging and discharging at once."""
        charge, discharge = self.charge_mw.copy(), self.discharge_mw.copy()
        for row, (store, put, taken) in enumerate(zip(model.stores, *self.set_flows(model), strict=True)):
            rules = store.rules
            gained = put * rules.added_per_mw - taken * rules.drawn_per_mw
            charge[row] = (charge[row] - put) + np.maximum(gained, 0.0) / rules.added_per_mw
            discharge[row] = (discharge[row] - taken) + np.maximum(-gained, 0.0) / rules.drawn_per_mw
        return self._replace(charge_mw=charge, discharge_mw=discharge)

    def with_idle_stores(self, model: Model) -> "Operation | None":
        """With no flow and no reserve in any store. None if one must charge to reach its end level."""
        energy, mode, held = np.zeros_like(self.energy), self.mode.copy(), self.held_mw.copy()
        for row, store in enumerate(model.stores):
            energy[row] = store.rules.lowest[0] * store.rules.keep ** (model.nodes.period + 1)
            if energy[row].min() < store.rules.lowest[-1] - store.rules.tolerance:
                return None
        mode[len(model.units) :], held[:, len(model.units) :] = IDLE, 0.0
        return self._replace(
            mode=mode, charge_mw=0 * energy, discharge_mw=0 * energy, energy=energy, held_mw=held
        )

    def obeys_store_limits(self, model: Model) -> bool:
        """Whether the stores keep the limits that a pass or `one_way` may break: cycles, levels and headroom."""
        period, (charge, discharge) = model.nodes.period, self.set_flows(model)
        for row, store in enumerate(model.stores):
            rules, products, held = store.rules, store.products, self.held_mw[:, len(model.units) + row]
            excesses = [rules.lowest[period + 1] - self.energy[row]] if store.has_least_flow else []
            if store.limits_cycles:
                excesses.append(store.cycle_excess_mwh(model.nodes, self.discharge_mw[row]))
            if products.any:
                flow = discharge[row] - charge[row]
                excesses.append(flow + products.up @ held - rules.discharge_mw[period])
            if any(excess.max() > FEASIBLE_MW for excess in excesses):
                return False
        return True

    def cost(self, model: Model) -> Floats:
        """By node, less the value of the state at the end."""
        period, total = model.nodes.period, self.switch_cost.sum(axis=0)
        for unit, phase, output in zip(model.units, self.phase, self.output_mw, strict=True):
            total += (phase == SPINNING) * unit.running_cost(period, output)
        leaves = np.flatnonzero(model.is_leaf)
        for row, store in enumerate(model.stores):
            rules = store.rules
            total += rules.charge_cost * self.charge_mw[row] + rules.discharge_cost * self.discharge_mw[row]
            total[leaves] -= np.interp(self.energy[row, leaves], rules.end_energy, rules.end_money)
        return total


class Ranges(NamedTuple):
    """The least and the most of each output, flow and level, over operations that share one commitment.

    `may_charge` and `may_discharge`, by store and node, say which set points may be above 0. A store with a least
    flow keeps the modes of `low`, unless `relaxed`: then every store may share a period between both directions.
    `first_energy` is what a store has on entering the roots, as its DP took it, and 0 at the other nodes.
    """

    low: Operation
    high: Operation
    may_charge: Bools
    may_discharge: Bools
    first_energy: Floats
    relaxed: bool = False

    @classmethod
    def around(cls, model: Model, first: Operation) -> "Ranges":
        """One operation alone, but all that a store can do where reserves or cycles tie its nodes together."""
        low, high = (
            first._replace(**{name: getattr(first, name).copy() for name in _RANGED}) for _ in range(2)
        )
        may_charge, may_discharge = np.ones((2, *first.energy.shape), dtype=bool)
        ranges = cls(low, high, may_charge, may_discharge, np.zeros(first.energy.shape))
        for row, store in enumerate(model.stores):
            rules, roots = store.rules, model.nodes.parent < 0
            gained = rules.added_per_mw * first.charge_mw[row] - rules.drawn_per_mw * first.discharge_mw[row]
            taken = (first.energy[row] - gained)[roots] / rules.keep
            moved = store.has_least_flow & (np.abs(taken - rules.lowest[0]) <= FEASIBLE_MW)
            ranges.first_energy[row, roots] = np.where(moved, taken, rules.lowest[0])
            if store.products.any or store.limits_cycles:
                ranges._free_store(model, row)
        return ranges

    @classmethod
    def widest(cls, model: Model, operation: Operation, *, relaxed: bool = True) -> "Ranges":
        """All that the assets can do with the units in an operation's modes."""
        ranges = cls.around(model, operation)._replace(relaxed=relaxed)
        for row in range(len(model.stores)):
            ranges._free_store(model, row)
        for row, unit in enumerate(model.units):
            phase, mw = operation.phase[row], operation.output_mw[row]
            low, high = unit.output_range(model.nodes, phase, operation.mode[row])
            ranges.low.output_mw[row] = np.where(phase == SPINNING, np.minimum(low, mw), mw)
            ranges.high.output_mw[row] = np.where(phase == SPINNING, np.maximum(high, mw), mw)
        return ranges

    def _free_store(self, model: Model, row: int) -> None:
        store, period, low, high = model.stores[row], model.nodes.period, self.low, self.high
        low.charge_mw[row] = low.discharge_mw[row] = 0.0
        high.charge_mw[row], high.discharge_mw[row] = store.mean_limits_mw[:, period]
        low.energy[row], high.energy[row] = store.rules.lowest[period + 1], store.rules.highest[period + 1]

    def including(self, seen: Operation) -> "Ranges":
        """Widened to hold one more operation."""
        low, high = (
            own._replace(**{name: pick(getattr(own, name), getattr(seen, name)) for name in _RANGED})
            for pick, own in ((np.minimum, self.low), (np.maximum, self.high))
        )
        return self._replace(low=low, high=high)

    def one_way(self, only_charge: Bools, only_discharge: Bools) -> "Ranges":
        """Close one direction of flow at these stores and nodes, and let the other fall to 0."""
        both = ~(only_charge | only_discharge)
        low = self.low._replace(
            charge_mw=self.low.charge_mw * both, discharge_mw=self.low.discharge_mw * both
        )
        return self._replace(
            low=low,
            may_charge=self.may_charge & ~only_discharge,
            may_discharge=self.may_discharge & ~only_charge,
        )

    @property
    def width(self) -> float:
        return sum(float((getattr(self.high, name) - getattr(self.low, name)).sum()) for name in _RANGED)
