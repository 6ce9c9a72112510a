"""The units' states in a set of operations, and the best commitment that can be spliced from them for an offer."""

from typing import NamedTuple

import numpy as np

from selfsched.core.arrays import Bools, Floats, Ints
from selfsched.core.tolerances import FEASIBLE_MW
from selfsched.engines.dp.assets.bands import PaidBands
from selfsched.engines.dp.assets.piecewise.segments import FEWEST_SEGMENTS, SegmentPool
from selfsched.engines.dp.assets.piecewise.table import Table
from selfsched.engines.dp.assets.stores.model import CHARGING, DISCHARGING, StoreInputs
from selfsched.engines.dp.assets.stores.segment_kernels import PricedStore
from selfsched.engines.dp.assets.units.rules import FREE, SPINNING, WAS_ON
from selfsched.engines.dp.impossible import POSSIBLE
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.primal.candidate import Decisions, outcome_profit
from selfsched.engines.dp.primal.operation import Operation
from selfsched.engines.dp.primal.splice import kernels
from selfsched.engines.dp.primal.splice.kernels import States, Terms
from selfsched.engines.dp.primal.splice.need import need_of
from selfsched.engines.dp.relaxation.risk import weights_at, worst_case


class Splice(NamedTuple):
    """A commitment, by unit and node, and the position and density of the CVaR for which it was spliced.

    `value` only ranks the splices of the same samples. `profit` is by outcome, and empty without risk aversion.
    """

    value: float
    position_mw: Floats
    density: Floats
    profit: Floats
    modes: Ints


class Samples:
    """The first store is planned anew. Any others keep the flows of the first operation."""

    def __init__(self, model: Model, operations: list[Operation]) -> None:
        self.model, self._first, units = model, operations[0], model.units

        def by_node(name: str) -> np.ndarray:
            stacked = np.array([getattr(operation, name)[: len(units)] for operation in operations])
            return np.ascontiguousarray(stacked.transpose(2, 0, 1))

        fields = {name: by_node(name) for name in ("on", "phase", "mode", "switch_cost", "output_mw")}
        self._states, distinct = _distinct_states(model, fields["output_mw"], fields["on"], fields["phase"])
        self._fields = {name: values[distinct] for name, values in fields.items()}
        node = self._node = np.nonzero(distinct)[0]
        self._cost = self._fields["switch_cost"].sum(axis=1)
        for unit, mw, spinning in zip(units, self._states.output_mw.T, self._states.spinning.T, strict=True):
            self._cost += spinning * unit.running_cost(model.nodes.period[node], mw)
        others = (self._first.discharge_mw - self._first.charge_mw)[1:].sum(axis=0)
        self._given_mw = self._states.output_mw.sum(axis=1) + others[node]
        self._store = _unpriced_store(model, len(node))

    def best(self, position_mw: Floats, density: Floats) -> Splice | None:
        """The best splice for this position, once that is within its limits. None if the store has no schedule.

        A node may miss the offer, at what lowering that step would cost. An LP then lowers it.
        With risk aversion the outcomes keep this density while it is chosen, but its value is the true objective's.
        """
        model, node, weights = self.model, self._node, weights_at(self.model, density)
        position_mw = model.first_stage.cut_to_rise(np.clip(position_mw, model.low, model.high))
        need = need_of(model, weights, position_mw)
        least_mw = need.beyond_wind_mw[node] - self._given_mw
        earned = weights.revenue[node] * self._given_mw - weights.weight[node] * self._cost
        terms = Terms(
            earned, least_mw + need.spare_mw[node], least_mw, need.covering_price, need.missing_price
        )
        self._store.inputs.price[:], self._store.inputs.weight[:] = weights.revenue, weights.weight
        chosen, energy = np.zeros(model.size, np.int64), np.zeros(model.size)
        rows = np.zeros((len(node), 2), np.int64)
        if (value := kernels.best_states(self._store, self._states, terms, rows, energy, chosen)) < POSSIBLE:
            return None
        value, profit = value + float(weights.gain @ position_mw), np.zeros(0)
        if model.risky:
            operation = self._operation(chosen, energy)
            lacking_mw = need.beyond_wind_mw - operation.net_mw
            unused = np.clip(-lacking_mw / np.maximum(need.spare_mw, FEASIBLE_MW), 0.0, 1.0)
            farm_mw = model.farms.mw - need.losing_mw * np.where(need.is_bought, 1.0, unused)
            profit = outcome_profit(model, Decisions(position_mw, farm_mw, operation))
            value = float(worst_case(model, profit) @ profit)
            if not model.settlement.may_be_short:  # or else the profit has paid for it
                value -= float(need.missing_price @ np.maximum(lacking_mw, 0.0))
        return Splice(value, position_mw, density, profit, self._fields["mode"][chosen].T)

    def _operation(self, chosen: Ints, energy: Floats) -> Operation:
        """With these states of the units, and the first store at these levels. Only the units have a mode."""
        rules, first = self.model.stores[0].rules, self._first
        added = energy - rules.keep * np.append(energy, rules.lowest[0])[self.model.nodes.parent]
        return first._replace(
            **{name: values[chosen].T for name, values in self._fields.items()},
            charge_mw=np.vstack([np.maximum(added, 0.0) / rules.added_per_mw, first.charge_mw[1:]]),
            discharge_mw=np.vstack([np.maximum(-added, 0.0) / rules.drawn_per_mw, first.discharge_mw[1:]]),
            energy=np.vstack([energy, first.energy[1:]]),
        )


def _distinct_states(model: Model, output_mw: Floats, on: Bools, phase: Ints) -> tuple[States, Bools]:
    """From arrays by node, sample and unit. Also, by node and sample, where each state was first seen."""
    units = model.units
    oldest = np.array([(unit.status.min_up, len(unit.status.start_cost)) for unit in units], np.int64)
    initial = np.array([unit.status.initial for unit in units])
    age = np.where((initial == WAS_ON) | ((initial == FREE) & on), oldest[:, 0], -oldest[:, 1])
    distinct = np.empty(on.shape[:2], bool)
    kernels.find_states(model.nodes, output_mw, on, oldest, age, distinct)
    node, sample = np.nonzero(distinct)
    states = States(
        first=np.searchsorted(node, np.arange(model.size + 1)),
        output_mw=output_mw[distinct],
        spinning=phase[distinct] == SPINNING,
        age=age[distinct],
        age_before=age[model.nodes.parent[node], sample],
        limits_mw=np.array([(unit.output.up_mw, unit.output.down_mw, unit.output.stop_mw) for unit in units]),
    )
    return states, distinct


def _unpriced_store(model: Model, functions: int) -> PricedStore:
    """The first store, with room for so many value functions."""
    rules, size = model.stores[0].rules, model.size
    price, reward, weight = np.zeros((3, size))
    inputs = StoreInputs(price, reward, weight, np.zeros(size, bool), PaidBands.none(size))
    most = max(FEWEST_SEGMENTS, len(rules.end_energy))
    pool = SegmentPool.with_room(functions * most, most, rules.tolerance)
    modes = np.array([[CHARGING], [DISCHARGING]], np.int64).repeat(size, axis=1)
    return PricedStore(model.nodes, rules, inputs, modes, pool, Table.empty(0, 1, pool.tables))
