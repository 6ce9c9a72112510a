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
from selfsched.engines.dp.model import Model, Weights
from selfsched.engines.dp.primal.operation import Operation
from selfsched.engines.dp.primal.splice import kernels
from selfsched.engines.dp.primal.splice.kernels import States, Terms

FIXED_STEP_PRICE = 1000  # times its worth, for missing a step of the offer that cannot be lowered


class Splice(NamedTuple):
    """`modes` is by unit and node. `value` lacks a constant, so it only ranks the splices of the same samples."""

    value: float
    position_mw: Floats
    modes: Ints


class Samples:
    """The first store is planned anew. Any others keep the flows of the first operation."""

    def __init__(self, model: Model, operations: list[Operation], weights: Weights) -> None:
        self.model, self._weights, units = model, weights, model.units

        def by_node(name: str) -> np.ndarray:
            stacked = np.array([getattr(operation, name)[: len(units)] for operation in operations])
            return np.ascontiguousarray(stacked.transpose(2, 0, 1))

        self._states, distinct = _distinct_states(
            model, by_node("output_mw"), by_node("on"), by_node("phase")
        )
        node = self._node = np.nonzero(distinct)[0]
        self._modes, cost = by_node("mode")[distinct], by_node("switch_cost")[distinct].sum(axis=1)
        for unit, mw, spinning in zip(units, self._states.output_mw.T, self._states.spinning.T, strict=True):
            cost += spinning * unit.running_cost(model.nodes.period[node], mw)
        others = (operations[0].discharge_mw - operations[0].charge_mw)[1:].sum(axis=0)
        self._given_mw = self._states.output_mw.sum(axis=1) + others[node]
        self._earned = weights.revenue[node] * self._given_mw - weights.weight[node] * cost
        self._store = _priced_store(model, weights, len(node))

    def best(self, position_mw: Floats) -> Splice | None:
        """The best splice for this position, once that is within its limits. None if the store has no schedule.

        A node may miss the offer, at what lowering that step would cost. An LP then lowers it.
        """
        model, node, weights, farms = self.model, self._node, self._weights, self.model.farms
        position_mw = model.first_stage.cut_to_rise(np.clip(position_mw, model.low, model.high))
        owed = position_mw[model.first_stage.step_of_node]
        if model.import_mw > 0:
            owed = np.where(owed > 0, owed, -model.import_mw)
        margin = weights.revenue + farms.credit[:, None] * model.hours * weights.weight
        curtailed = farms.mw * (farms.curtailable[:, None] & (margin < 0))
        spare_mw = curtailed.sum(axis=0)
        loss = -(curtailed * margin).sum(axis=0) / np.maximum(spare_mw, FEASIBLE_MW)
        least_mw, stage = (owed - model.wind_mw)[node] - self._given_mw, model.first_stage
        missing = np.where(position_mw > model.low + FEASIBLE_MW, 1.0, FIXED_STEP_PRICE) * model.worth
        missing = np.minimum(missing[stage.step_of_node], model.hours * weights.weight * model.short_price)
        terms = Terms(self._earned, least_mw + spare_mw[node], least_mw, loss, missing)
        chosen, rows = np.zeros(model.size, np.int64), np.zeros((len(node), 2), np.int64)
        value = kernels.best_states(self._store, self._states, terms, rows, np.zeros(model.size), chosen)
        if value < POSSIBLE:
            return None
        return Splice(value + float(weights.gain @ position_mw), position_mw, self._modes[chosen].T)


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


def _priced_store(model: Model, weights: Weights, functions: int) -> PricedStore:
    """The first store at the market's prices, with room for so many value functions."""
    rules, size = model.stores[0].rules, model.size
    inputs = StoreInputs(
        weights.revenue, np.zeros(size), weights.weight, np.zeros(size, bool), PaidBands.none(size)
    )
    most = max(FEWEST_SEGMENTS, len(rules.end_energy))
    pool = SegmentPool.with_room(functions * most, most, rules.tolerance)
    modes = np.array([[CHARGING], [DISCHARGING]], np.int64).repeat(size, axis=1)
    return PricedStore(model.nodes, rules, inputs, modes, pool, Table.empty(0, 1, pool.tables))
