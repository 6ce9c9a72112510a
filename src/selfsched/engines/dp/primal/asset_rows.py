"""The units' and stores' columns, rows and costs in the dispatch LP, for one commitment."""

import numpy as np

from selfsched.core.arrays import Floats, Ints
from selfsched.engines.dp.assets.stores.model import CHARGING, DISCHARGING, StoreModel
from selfsched.engines.dp.assets.units.model import UnitModel
from selfsched.engines.dp.assets.units.rules import READY, SPINNING
from selfsched.engines.dp.model import Model
from selfsched.engines.dp.primal.operation import Operation, Ranges
from selfsched.engines.lp.builder import Builder, Term


class AssetRows:
    """Adds every asset to an LP, with its revenue and costs in the objective.

    Parameters
    ----------
    revenue, weight
        By node: the objective's money per MW of net output, and its weight on costs.
    held_gain
        By product and node, the objective's money per MW held.

    Attributes
    ----------
    net, cost, fixed_cost
        By node: the terms of net output, those of cost, and the cost that no column carries. The last is not in
        the LP's objective.
    held
        The columns of reserve, by product, asset and node.
    """

    def __init__(
        self,
        lp: Builder,
        model: Model,
        ranges: Ranges,
        *,
        revenue: Floats,
        weight: Floats,
        held_gain: Floats | float = 0.0,
    ) -> None:
        self._lp, self._model, self._ranges = lp, model, ranges
        self._revenue, self._weight, self._held_gain = revenue, weight, held_gain
        self.net: list[Term] = []
        self.cost: list[Term] = []
        self.fixed_cost = ranges.low.switch_cost.sum(axis=0)
        self.held = np.zeros(ranges.low.held_mw.shape, dtype=np.int64)
        self._outputs = np.zeros((len(model.units), model.size), dtype=np.int64)
        self._flows = np.zeros((3, len(model.stores), model.size), dtype=np.int64)
        self._cycle_rows: dict[int, Ints] = {}
        for row, unit in enumerate(model.units):
            self._add_unit(row, unit)
        for row, store in enumerate(model.stores):
            self._add_store(row, store)

    def paid(self, low: Floats, high: Floats | float, sign: float, cost: Floats | float) -> Ints:
        """Columns by node that add sign times themselves to net output, at a cost per unit."""
        columns = self._lp.columns(low, high, sign * self._revenue - self._weight * cost)
        self.cost.append((columns, cost))
        if sign:
            self.net.append((columns, sign))
        return columns

    def operation(self, values: Floats) -> Operation:
        """The operation at a point of the LP, with the modes of the ranges."""
        charge, discharge, energy = values[self._flows]
        return self._ranges.low._replace(
            output_mw=values[self._outputs],
            charge_mw=charge,
            discharge_mw=discharge,
            energy=energy,
            held_mw=values[self.held],
        )

    def cycle_multipliers(self, duals: Floats) -> Floats:
        """By store and node, the prices of its cycles per day, as `StoreDP.price_cycles` takes them."""
        multipliers = np.zeros(self._flows.shape[1:])
        for row, rows in self._cycle_rows.items():
            multipliers[row, self._model.stores[row].day_ends] = np.abs(duals[rows])
        return multipliers / self._model.probability

    def _add_unit(self, row: int, unit: UnitModel) -> None:
        lp, rules, (parent, period, _) = self._lp, unit.output, self._model.nodes
        low, high = self._ranges.low.output_mw[row], self._ranges.high.output_mw[row]
        spinning = self._ranges.low.phase[row] == SPINNING
        output = self._outputs[row] = self.paid(low, high, 1.0, 0.0)
        self.fixed_cost += spinning * rules.cost[period, 0]
        starts, widths = rules.breakpoints[:-1, None], np.diff(rules.breakpoints)[:, None]
        slopes = rules.slopes[period].T
        least, most = (np.minimum(np.maximum(mw - starts, 0.0), widths) for mw in (low, high))
        segments = lp.columns(least, most, -self._weight * slopes)
        self.cost += zip(segments, slopes, strict=True)
        # Every commitment has the same rows, so that one's basis can start the next. Those that do not apply are open.
        open_by = np.where(low < high, 0.0, np.inf)
        lp.rows([(output, 1.0), (segments, -1.0)], unit.unit.min_mw - open_by, unit.unit.min_mw + open_by)
        # The DP's own outputs bound each range, so start-up, shut-down and initial limits already hold.
        later = np.flatnonzero(parent >= 0)
        moves = (low < high)[later] | (low < high)[parent[later]]
        open_by = np.where(spinning[later] & spinning[parent[later]] & moves, 0.0, np.inf)
        ramp: list[Term] = [(output[later], 1.0), (output[parent[later]], -1.0)]
        lp.rows(ramp, -rules.down_mw - open_by, rules.up_mw + open_by)
        self._add_unit_reserve(row, unit)

    def _add_unit_reserve(self, row: int, unit: UnitModel) -> None:
        lp, period, rows, phase = (
            self._lp,
            self._model.nodes.period,
            unit.reserve_rows,
            self._ranges.low.phase[row],
        )
        spinning, output = phase == SPINNING, self._outputs[row]
        most = unit.products.most_mw[:, period] * (spinning + rows.offline[:, None] * (phase == READY))
        held = self.held[:, row] = lp.columns(0 * most, most, self._held_gain)
        if not unit.products.any:
            return
        ceiling = np.where(spinning, unit.output.limit_mw[period], rows.offline_mw[period])
        lp.rows([(held, rows.matrix[0, :, None]), (output, 1.0 * spinning)], upper=ceiling)
        lp.rows(
            [(held, rows.matrix[1, :, None]), (output, -1.0 * spinning)], upper=-unit.unit.min_mw * spinning
        )
        for as_fast, response_mw in zip(rows.matrix[2:], rows.response_mw, strict=True):
            lp.rows([(held, as_fast[:, None])], upper=response_mw)

    def _add_store(self, row: int, store: StoreModel) -> None:
        lp, rules, (low, high) = self._lp, store.rules, self._ranges[:2]
        parent, period, _ = self._model.nodes
        most = store.products.most_mw[:, period]
        held = self.held[:, len(self._outputs) + row] = lp.columns(0 * most, most, self._held_gain)
        charge = self._add_flow(row, CHARGING, held)
        discharge = self._add_flow(row, DISCHARGING, held)
        energy = lp.columns(low.energy[row], high.energy[row])
        self._flows[:, row] = charge, discharge, energy
        before, first = (energy[parent], 1.0 * (parent >= 0)), self._ranges.first_energy[row]
        flows: list[Term] = [(charge, -rules.added_per_mw), (discharge, rules.drawn_per_mw)]
        lp.rows(
            [(energy, 1.0), (before[0], -rules.keep * before[1]), *flows],
            rules.keep * first,
            rules.keep * first,
        )
        self._add_end_value(row, store)
        if store.limits_cycles:
            self._add_cycle_limit(row, store)
        up, down, share = (column[:, None] for column in store.products[:3])
        if self._ranges.relaxed:
            per_mw = [
                np.divide(1.0, mw, np.zeros(len(mw)), where=mw > 0)[period]
                for mw in (rules.charge_mw, rules.discharge_mw)
            ]
            calls = -share * (down * per_mw[0] + up * per_mw[1])
            lp.rows([(charge, per_mw[0]), (discharge, per_mw[1]), (held, calls)], upper=1.0)
        if not store.products.any:
            return
        called = share * (up - down)
        lp.rows([(discharge, 1.0), (charge, -1.0), (held, up - called)], upper=rules.discharge_mw[period])
        lp.rows([(discharge, -1.0), (charge, 1.0), (held, down + called)], upper=rules.charge_mw[period])
        for level, constant in ((before, first), ((energy, np.ones(len(energy))), 0.0)):
            lp.rows([level, (held, -up * store.sustain_mwh[:, None])], lower=-constant)
            lp.rows([level, (held, down * store.sustain_mwh[:, None])], upper=rules.usable - constant)

    def _add_flow(self, row: int, mode: int, held: Ints) -> Ints:
        """The mean flow in one direction. Its set point is closed, free, or at least the store's least flow."""
        store, ranges = self._model.stores[row], self._ranges
        rules, products = store.rules, store.products
        if mode == CHARGING:
            low, high, is_open = ranges.low.charge_mw[row], ranges.high.charge_mw[row], ranges.may_charge[row]
            sign, cost, least_mw, way = -1.0, rules.charge_cost, rules.least_charge_mw, products.down
        else:
            low, high, is_open = (
                ranges.low.discharge_mw[row],
                ranges.high.discharge_mw[row],
                ranges.may_discharge[row],
            )
            sign, cost, least_mw, way = 1.0, rules.discharge_cost, rules.least_discharge_mw, products.up
        if ranges.relaxed:
            least_mw = 0.0
        elif store.has_least_flow:
            is_open = ranges.low.mode[len(self._outputs) + row] == mode
        least, called = least_mw * is_open, way * products.share
        if not (products.any and called.any()):
            low = np.maximum(low, least) * is_open
            return self.paid(low, np.maximum(high, low) * is_open, sign, cost)
        flow = self.paid(low, high, sign, cost)
        self._lp.rows([(flow, 1.0), (held, -called[:, None])], least, np.where(is_open, np.inf, 0.0))
        return flow

    def _add_end_value(self, row: int, store: StoreModel) -> None:
        """The energy left fills the segments of a concave curve."""
        corners, money, is_leaf = store.rules.end_energy, store.rules.end_money, self._model.is_leaf
        energy, slopes = self._flows[2, row], np.diff(money) / np.diff(corners)
        self.fixed_cost -= is_leaf * money[0]
        if len(slopes) == 1:
            self.fixed_cost += is_leaf * slopes[0] * corners[0]
            terms: list[Term] = [(energy, -slopes[0] * is_leaf)]
        else:
            ranges = (operation.energy[row, is_leaf] for operation in self._ranges[:2])
            least, most = (
                np.clip(mwh - corners[:-1, None], 0.0, np.diff(corners)[:, None]) for mwh in ranges
            )
            segments = self._lp.columns(least, most)
            self._lp.rows([(energy[is_leaf], 1.0), (segments, -1.0)], corners[0], corners[0])
            leaf = np.maximum(np.cumsum(is_leaf) - 1, 0)
            terms = [
                (segment[leaf], -slope * is_leaf) for segment, slope in zip(segments, slopes, strict=True)
            ]
        self.cost += terms
        self._lp.earn([(columns, -self._weight * cost) for columns, cost in terms])

    def _add_cycle_limit(self, row: int, store: StoreModel) -> None:
        parent, node = self._model.nodes.parent, np.flatnonzero(store.day_ends)
        rows = self._cycle_rows[row] = self._lp.empty_rows(len(node), upper=store.allowed_mwh[node])
        while len(node):
            self._lp.add_to(rows, [(self._flows[1, row, node], store.period_hours)])
            same_day = (parent[node] >= 0) & ~store.day_ends[parent[node]]
            rows, node = rows[same_day], parent[node[same_day]]
